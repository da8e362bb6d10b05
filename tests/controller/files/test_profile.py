import pytest

from controller.errors import UserError
from controller.files.profile import read_profile


def read(tmp_path, rows):
    (tmp_path / "day.csv").write_text("\n".join(["Hour;Load", *rows]))
    return read_profile(tmp_path / "day.csv")


@pytest.mark.parametrize(
    "row",
    [
        lambda h: f"{h};{h}",
        lambda h: f"{h:02}:00;{h * 2.5} %".replace(".", ","),
        lambda h: f"{h % 12 or 12}:00:00 {'AP'[h // 12]}M;{h * 1000}",
    ],
)
def test_loads_come_in_order_of_hour_and_over_the_peak(tmp_path, row):
    assert read(tmp_path, map(row, reversed(range(24)))) == pytest.approx([h / 23 for h in range(24)])


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("", "no row for hour 23"),
        ("24;1", "row 25: hour '24' is not a whole hour"),
        ("23:30;1", "row 25: hour '23:30' is not a whole hour"),
        ("07:00;1", "row 25: Hour '07:00' is repeated from row 9"),
        ("23;-1", "row 25: load '-1' is not between"),
        ("23;0", "every load is 0"),
    ],
)
def test_a_wrong_profile_is_refused(tmp_path, last, message):
    with pytest.raises(UserError, match=f"(?i){message}"):
        read(tmp_path, [*(f"{h};0" for h in range(23)), last])
