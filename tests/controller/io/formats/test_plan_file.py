import json
from datetime import UTC

import numpy as np
import pytest

from controller.errors import UserError
from controller.io.formats.cell_names import equipment_ids
from controller.io.formats.map_folder import read_map
from controller.io.formats.plan_file import read_plan, write_plan
from controller.io.formats.schedule_file import write_schedule
from controller.model.inventory import Equipment
from controller.model.network import Network
from controller.model.schedule import Schedule
from controller.model.shutdown import no_shutdown

LEVELS = np.array([[0.0, 0.3], [0.0, 1.0]])


@pytest.fixture
def network(small_map):
    return read_map(small_map).network


def test_levels_have_a_row_for_each_carrier_that_a_cell_has(network, tmp_path):
    write_plan(network, LEVELS, path := tmp_path / "plan.csv")
    assert path.read_text("utf-8").splitlines() == [
        "cell_id,carrier_id,level,power_w",
        "Café,high,0.0,0.0",
        "Café,low,0.3,6.0",
        "s,low,1.0,1.0",
    ]
    assert np.array_equal(read_plan(network, path), LEVELS)


def test_equipment_takes_milliwatts_and_a_change_in_db(network, tmp_path):
    write_plan(network, LEVELS, path := tmp_path / "plan.csv", "equipment")
    assert path.read_text("utf-8").splitlines() == [
        "cell_id,carrier_id,administrativeState,configuredMaxTxPower,ReferenceSignalPower,equipment_id,"
        "power_change_db",
        "Café,high,LOCKED,0,,,",
        "Café,low,UNLOCKED,6000,,,-5.23",
        "s,low,UNLOCKED,1000,,,0.0",
    ]


@pytest.mark.parametrize(
    ("given", "full", "halved", "locked"),
    [
        ({"configured_power_w": 40, "rs_power_dbm": 9.2}, "40000,9.2", "20000,6.2", "0,"),
        ({"configured_power_w": 40, "rs_power_dbm": 18, "ports": 2}, "40000,18", "20000,15", "0,"),
        ({"configured_power_w": 40, "ports": 2}, "40000,15.2", "20000,12.2", "0,"),
        ({"configured_power_w": 40}, "40000,", "20000,", "0,"),
        ({"configured_power_w": 1.1508}, "1150,", "575,", "0,"),
        ({"rs_power_dbm": 10, "ports": 2}, "12000,10", "6000,7", "0,"),
        ({"rs_power_dbm": 0}, ",0", ",-3", ","),
        ({"power_assumed": True, "ports": 2}, ",", ",", ","),
    ],
)
def test_power_is_changed_from_the_value_found_and_put_back(network, tmp_path, given, full, halved, locked):
    cell = network.cells[1].model_copy(update={"equipment": (Equipment(carrier_id="low", **given),)})
    network = Network(network.carriers, [cell])
    levels = [network.uniform(level, level) for level in (0.5, 0, 1)]
    steps = [(each, no_shutdown(each.shape)) for each in levels]
    write_schedule(Schedule(network, [0, 900, 1800], steps), path := tmp_path / "out.csv", UTC, in_units=True)
    assert [line.partition(",low,")[2] for line in path.read_text().splitlines()[1:]] == [
        f"UNLOCKED,{halved},-3.01,,",
        f"LOCKED,{locked},,,",
        f"UNLOCKED,{full},0.0,,",
    ]
    write_plan(network, levels[2], path, "equipment")
    assert path.read_text().endswith(f"UNLOCKED,{full},,0.0\n")


def test_an_id_that_a_sectors_carriers_share_names_each_apart_in_a_schedule(network):
    equipment = tuple(Equipment(carrier_id=name, equipment_id="A") for name in ("high", "low"))
    network = Network(network.carriers, [network.cells[0].model_copy(update={"equipment": equipment})])
    assert equipment_ids(network) == {(0, 0): "A/high", (0, 1): "A/low"}


def test_geojson_is_chosen_by_suffix_and_puts_longitude_first(network, tmp_path):
    write_plan(network, LEVELS, path := tmp_path / "plan.geojson")
    features = json.loads(path.read_text())["features"]
    assert features[1]["geometry"] == {"type": "Point", "coordinates": [-0.1, 50.8]}
    assert features[1]["properties"]["power_w"] == 6
    assert features[2]["geometry"] is None


def test_geojson_without_positions_is_refused(network, tmp_path):
    network = Network(network.carriers, network.cells[1:])
    with pytest.raises(UserError, match="needs latitude and longitude"):
        write_plan(network, network.uniform(), tmp_path / "plan.geojson")
    assert not (tmp_path / "plan.geojson").exists()


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("", "no row for cell 's' on 'low'"),
        ("z,low,1", "row 4: cell_id 'z' is not in the network"),
        ("s,high,1", "row 4: carrier_id 'high' is not one of this cell's"),
        ("s,low,20", "row 4: level '20' is not between 0 and 1"),
        ("Café,low,1", "row 4: .* is repeated from row 3"),
    ],
)
def test_a_wrong_plan_is_refused(network, tmp_path, last, message):
    (path := tmp_path / "plan.csv").write_text(
        f"cell_id,carrier_id,level\nCafé,high,0\nCafé,low,1\n{last}", "utf-8"
    )
    with pytest.raises(UserError, match=message):
        read_plan(network, path)
