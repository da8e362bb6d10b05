import numpy as np
import pytest

from controller.errors import UserError
from controller.io.formats.equipment_file import with_equipment, write_equipment
from controller.io.formats.map_folder import read_map, write_map
from controller.io.formats.plan_file import write_plan
from controller.model.inventory import Equipment
from controller.model.network import Network
from tests.tiny import two_teams

EQUIPMENT = (
    "cell_id,carrier_id,equipment_id,eci,earfcn,pci,max_power_w,bandwidth_mhz\n"
    "Café,low,=7-0,1792,6300,0,8,5\nCafé,high,007,,,,,\n"
)


@pytest.fixture
def equipped(small_map):
    (small_map / "equipment.csv").write_text(EQUIPMENT, "utf-8")
    return small_map


def test_each_row_of_a_plan_has_its_own_id_and_limits(equipped, tmp_path):
    network = read_map(equipped).network
    write_plan(network, network.uniform(), path := tmp_path / "plan.csv", "equipment")
    assert path.read_text("utf-8").splitlines()[1:] == [
        "Café,high,UNLOCKED,20000,,007,0.0",
        "Café,low,UNLOCKED,8000,,'=7-0,0.0",
        "s,low,UNLOCKED,1000,,,0.0",
    ]
    write_plan(network, network.uniform(0.5), path)
    assert "Café,low,0.5,4.0" in path.read_text("utf-8")


def test_equipment_survives_writing_and_reading(equipped, tmp_path):
    before = read_map(equipped)
    write_map(before, tmp_path / "copy")
    assert read_map(tmp_path / "copy").network.cells == before.network.cells
    low = before.network.cells[0].equipment[1]
    assert (low.eci, low.earfcn, low.pci) == (1792, 6300, 0)


def test_a_map_without_equipment_leaves_none_of_the_older_map(small_map):
    plain = read_map(small_map)
    (small_map / "equipment.csv").write_text(EQUIPMENT, "utf-8")
    write_map(plain, small_map)
    assert not (small_map / "equipment.csv").exists()


def test_a_plan_and_the_equipment_never_replace_each_other(equipped, caplog):
    radio_map, path = read_map(equipped), equipped / "equipment.csv"
    with pytest.raises(UserError, match="part of a radio map"):
        write_plan(radio_map.network, radio_map.network.uniform(), path, "equipment")
    path.unlink()
    write_plan(radio_map.network, radio_map.network.uniform(), path, "equipment")
    assert np.array_equal(read_map(equipped).network.max_power_w[0], [20, 20])
    assert "so it is not read" in caplog.text
    with pytest.raises(UserError, match="move it away"):
        write_map(radio_map, equipped)
    write_map(read_map(equipped), equipped)
    assert "UNLOCKED" in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Café,high", "z,high", "row 3: cell_id 'z' is not in cells.csv"),
        ("Café,high", "s,high", "row 3: carrier_id 'high' is not one of this cell's"),
        ("Café,high", "Café,low", "row 3: .* is repeated from row 2"),
        (",8,5", ",0,5", "row 2: max_power_w '0' is not between"),
        ("1792", "17.5", "row 2: eci: .*integer"),
        ("carrier_id", "carier", "row 1: no column for carrier_id"),
        pytest.param(EQUIPMENT, "", "is empty", id="empty"),
    ],
)
def test_wrong_equipment_is_refused_by_row_and_cause(equipped, old, new, message):
    (equipped / "equipment.csv").write_text(EQUIPMENT.replace(old, new), "utf-8")
    with pytest.raises(UserError, match=f"equipment.csv,? {message}"):
        read_map(equipped)


def test_radios_and_marks_survive_the_file(tmp_path):
    network = two_teams().network
    marked = Equipment(carrier_id="c0", radio_id="007", radio_shared=True, stay_awake=True)
    owned = [(marked,), (Equipment(carrier_id="c0", pci=1),), ()]
    cells = [
        cell.model_copy(update={"equipment": own}) for cell, own in zip(network.cells, owned, strict=True)
    ]
    write_equipment(Network(network.carriers, cells), tmp_path / "equipment.csv")
    assert (tmp_path / "equipment.csv").read_text().splitlines()[1] == "A,c0,,,,,,,007,yes,yes"
    assert list(with_equipment(network, tmp_path / "equipment.csv", None).cells) == cells
