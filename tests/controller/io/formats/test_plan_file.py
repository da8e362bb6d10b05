import json

import numpy as np
import pytest

from controller.errors import UserError
from controller.io.formats.map_folder import read_map
from controller.io.formats.plan_file import read_plan, write_plan
from controller.model.network import Network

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


def test_equipment_takes_milliwatts_and_dbm_for_each_resource_element(network, tmp_path):
    write_plan(network, LEVELS, path := tmp_path / "plan.csv", "equipment")
    # 6 W over 600 subcarriers is 10 dBm; 1 W is 2.2 dBm.
    assert path.read_text("utf-8").splitlines() == [
        "cell_id,carrier_id,administrativeState,configuredMaxTxPower,ReferenceSignalPower,equipment_id",
        "Café,high,LOCKED,0,,",
        "Café,low,UNLOCKED,6000,10,",
        "s,low,UNLOCKED,1000,2,",
    ]


def test_rounding_never_asks_for_more_than_the_amplifier_has(network, tmp_path):
    network = Network(network.carriers, [network.cells[1].model_copy(update={"max_power_w": 1.1508})])
    write_plan(network, network.uniform(), path := tmp_path / "plan.csv", "equipment")
    assert path.read_text().endswith("1150,2,\n")  # 2.8 dBm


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
