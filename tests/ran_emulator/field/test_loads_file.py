import numpy as np
import pytest

from controller.errors import UserError
from ran_emulator.field.loads_file import read_loads

DAY = [f"{0.1 + hour / 100:.2f}" for hour in range(24)]


@pytest.fixture
def read(tmp_path):
    def write_and_read(*rows, first_hour=0, separator=","):
        header = ["cell", *map(str, range(first_hour, first_hour + len(rows[0])))]
        lines = [header, *([f"c{i}", *row] for i, row in enumerate(rows))]
        (tmp_path / "loads.csv").write_text("\n".join(map(separator.join, lines)))
        return read_loads(tmp_path / "loads.csv")

    return write_and_read


def test_a_gap_takes_its_hour_on_other_days_or_else_its_neighbours(read, caplog):
    row = [*DAY, *["0.5"] * 24, *DAY[:12]]
    row[3] = "NIL"
    row[20] = row[44] = ""
    loads = read(row, ["0"] * 60, [""] * 60)
    assert loads.shape == (72, 1)
    assert loads[[0, 3, 20, 71], 0] == pytest.approx([0.1, (0.5 + 0.13) / 2, 0.4, (0.33 + 0.5) / 2])
    assert "filled 15 gaps in 72" in caplog.text


def test_percent_signs_and_decimal_commas_mean_the_same(read):
    plain = read(DAY)
    assert read([f"{10 + hour} %" for hour in range(24)]) == pytest.approx(plain)
    assert read([text.replace(".", ",") for text in DAY], separator=";") == pytest.approx(plain)


@pytest.mark.parametrize(
    ("row", "first_hour", "cause"),
    [
        (DAY[:20], 0, "no column for 20.*a column for each hour"),
        (DAY, 1, "no column for 0"),
        (["17", *DAY[1:]], 0, "row 2: hour 0 '17' is not between 0 and 1; it is a share"),
        (["-0.1", *DAY[1:]], 0, "row 2: hour 0 '-0.1' is not between 0 and 1; it is a share"),
        (["busy", *DAY[1:]], 0, "row 2: hour 0 'busy' is not a number"),
        (["0"] * 24, 0, "no cell has any load"),
        (DAY * 101, 0, "at most 100 days"),
    ],
)
def test_a_bad_file_names_its_cause(read, row, first_hour, cause):
    with pytest.raises(UserError, match=cause):
        read(row, first_hour=first_hour)


def test_the_reference_file_is_read_as_it_is(shared_data):
    path = shared_data / "traffic/itu_hourly_load.csv"
    given = np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:].T
    loads = read_loads(path)
    assert loads.shape == (144, 535)
    assert np.isfinite(loads).all()
    assert np.array_equal(loads[np.isfinite(given)], given[np.isfinite(given)])
