import pytest

from controller.errors import UserError
from controller.io.formats.profile_file import read_profile


def read(tmp_path, rows):
    (tmp_path / "day.csv").write_text("\n".join(["Hour;Load", *rows]))
    return read_profile(tmp_path / "day.csv")


@pytest.mark.parametrize(
    "row",
    [
        lambda h: f"{h};{h}",
        lambda h: f"{h:02}:00;{h * 2.5} %".replace(".", ","),
        lambda h: f"{h % 12 or 12}:00:00 {'AP'[h // 12]}M;{h * 1000}",
        lambda h: f"3/9/2021 {h}:00;{h}",
        lambda h: f"2021-03-09T{h:02}:00:00.000+01:00;{h}",
        lambda h: f"09-Mar-21, {h % 12 or 12}:30 {'ap'[h // 12]}m;{h}",
        lambda h: f"2021/3/9 {h}:00;{h}" if h else "2021/3/9;0",
        lambda h: f"{44264 + h / 24:.5f};{h}",
    ],
)
def test_loads_come_in_order_of_hour_and_over_the_peak(tmp_path, row):
    assert read(tmp_path, map(row, reversed(range(24)))) == pytest.approx([h / 23 for h in range(24)])


def test_days_and_short_periods_are_averaged(tmp_path):
    rows = [f"{day}.3.2021 {h}:{m:02};{day * h + m}" for day in (1, 3) for h in range(24) for m in (0, 30)]
    assert read(tmp_path, rows) == pytest.approx([(2 * h + 15) / 61 for h in range(24)])


def test_a_few_gaps_and_a_total_are_left_out_and_listed(tmp_path, caplog):
    assert read(tmp_path, ["0:15;NIL", *(f"{h}:00;5" for h in range(24)), "Total;120"]).tolist() == [1] * 24
    assert "row 2, 27" in caplog.text


def test_a_long_period_holds_until_the_next(tmp_path):
    assert (
        read(tmp_path, ["2:00;1", "10:00;2", "18:00;4"]).tolist()
        == [1] * 2 + [0.25] * 8 + [0.5] * 8 + [1] * 6
    )


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("", "no row for hour 23"),
        ("24;1", "row 25: hour '24' is not a time"),
        ("23:70;1", "row 25: hour '23:70' is not a time"),
        ("07:00;1", "row 25: Hour '07:00' is repeated from row 9"),
        ("23;-1", "row 25: load '-1' is not between"),
        ("23;0", "every load is 0"),
    ],
)
def test_a_wrong_profile_is_refused(tmp_path, last, message):
    with pytest.raises(UserError, match=f"(?i){message}"):
        read(tmp_path, [*(f"{h};0" for h in range(23)), last])


def test_a_missing_column_is_told_with_the_headings_that_would_do(tmp_path):
    (tmp_path / "day.csv").write_text("time,rx,tx\n00:00,5,1\n")
    with pytest.raises(UserError, match=r"no column for load among .*'rx'.* one of load, traffic"):
        read_profile(tmp_path / "day.csv")
