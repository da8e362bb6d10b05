import csv
from dataclasses import replace

import numpy as np
import pytest

from controller.errors import UserError
from controller.io.formats import map_folder as files
from controller.io.formats.map_folder import MAP_FILES, read_map, write_map
from controller.model.figures import score
from controller.model.inventory import PLANNED


def test_what_a_map_leaves_out_is_derived(small_map):
    radio_map = read_map(small_map)
    assert radio_map.planned.tolist() == [0, 1, -1]
    assert [cell.carrier_ids for cell in radio_map.network.cells] == [("high", "low"), ("low",)]
    assert radio_map.gain[1, 1] == pytest.approx([1e-10, 10**-9.025], rel=1e-9, abs=0)
    assert radio_map.network.cells[1].latitude is None


def test_a_map_survives_writing_and_reading(small_map, tmp_path):
    before = read_map(small_map)
    write_map(before, tmp_path / "new" / "copy")
    after = read_map(tmp_path / "new" / "copy")
    assert (after.network.cells, after.network.carriers) == (before.network.cells, before.network.carriers)
    for name in ("tile_ids", "tile_xy_m", "ues", "planned", "heard", "gain"):
        assert np.array_equal(getattr(after, name), getattr(before, name)), name


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("gains.csv", "0,s,", "0,z,", "row 4: cell_id 'z' is not in cells.csv"),
        ("gains.csv", "-90\n", "90\n", "row 3: gain_db '90' is no gain.*path loss"),
        ("gains.csv", "gain_db", "path_loss_db", "row 1: no column for gain_db.*change its sign"),
        ("gains.csv", "1,s,", "0,s,", "row 6: .* is repeated from row 4"),
        ("tiles.csv", "5,Café", "5,z", "row 2: cell_id 'z' is not in cells.csv"),
        ("tiles.csv", "2.5", "-2", "row 3: ues '-2' is not between"),
        ("tiles.csv", "2,9000,0,1", "Total,100,0,7.5", "row 4: this is a total"),
        ("cells.csv", "micro", "mini", "row 3: tier 'mini' is neither"),
        ("cells.csv", "50.8", "95", "row 2: latitude '95' .* off the globe"),
        ("cells.csv", ",-0.1", ",", "row 2: longitude is empty"),
        ("carriers.csv", "high", "low", "row 3: carrier_id 'low' is repeated from row 2"),
        ("carriers.csv", "2600", "2.6", "row 3: freq_mhz '2.6' is not between"),
    ],
)
def test_a_wrong_map_is_refused_by_file_row_and_cause(small_map, name, old, new, message):
    path = small_map / name
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(UserError, match=f"{name}, {message}"):
        read_map(small_map)


@pytest.mark.parametrize(
    ("listed", "message"), [("high", "gains.csv, row 4: carrier_id 'low'"), ("mid", "row 3: carrier 'mid'")]
)
def test_listed_carriers_must_agree_with_the_other_files(small_map, listed, message):
    header = "cell_id,team_id,tier,x_m,y_m,max_power_w,carriers"
    (small_map / "cells.csv").write_text(
        f"{header}\nCafé,t,macro,0,0,20,\ns,t,micro,1,0,1,{listed}\n", "utf-8"
    )
    with pytest.raises(UserError, match=message):
        read_map(small_map)


def test_a_map_too_large_to_hold_is_refused(small_map, monkeypatch):
    monkeypatch.setattr(files, "MAX_SLOTS", 11)
    with pytest.raises(UserError, match=r"hears 2 cells.*strongest cells"):
        read_map(small_map)


def test_writing_replaces_a_map_and_nothing_else(small_map):
    (small_map / "notes.txt").write_text("mine")
    write_map(replace(read_map(small_map), ues=np.array([7.0, 8, 9])), small_map)
    assert read_map(small_map).ues.tolist() == [7, 8, 9]
    assert {path.name for path in small_map.iterdir()} == {*MAP_FILES, "notes.txt"}


def test_a_file_that_only_shares_a_name_with_a_part_is_kept(small_map, tmp_path):
    (tmp_path / "cells.csv").write_text("mine")
    with pytest.raises(UserError, match=r"holds cells\.csv but is no radio map"):
        write_map(read_map(small_map), tmp_path)
    assert (tmp_path / "cells.csv").read_text() == "mine"


def test_a_failed_write_leaves_everything_as_it_was(small_map, tmp_path):
    def everything():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before, broken = everything(), replace(read_map(small_map), tile_ids=("a", "b", "c "))
    for path in (small_map, tmp_path / "new" / "map"):
        with pytest.raises(UserError, match="'c ' would not read back"):
            write_map(broken, path)
    assert everything() == before


def test_the_reference_map_scores_as_published(shared_data):
    radio_map = read_map(shared_data / "map57")
    figures = score(radio_map, radio_map.network.uniform(), PLANNED)
    assert (round(figures.utility, 1), figures.radiated_w) == (136.4, 4104)
    with (shared_data / "map57" / "gains.csv").open() as file:
        assert np.count_nonzero(radio_map.gain) == len(list(csv.DictReader(file)))


def test_outside_interference_is_stored_and_leaves_with_the_map_that_had_it(small_map, tmp_path):
    plain = read_map(small_map)
    assert plain.faint_w is None
    (small_map / "outside_interference.csv").write_text("tile_id,carrier_id,power_dbm\n1,low,-60\n")
    write_map(read_map(small_map), tmp_path / "copy")
    assert read_map(tmp_path / "copy").faint_w * 1e9 == pytest.approx(np.array([[0, 0, 0], [0, 1, 0]]))
    write_map(plain, tmp_path / "copy")
    assert read_map(tmp_path / "copy").faint_w is None
