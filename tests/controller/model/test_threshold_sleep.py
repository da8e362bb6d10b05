"""The rules of sleep and of standby, on cases worked by hand. Carriers are 10 MHz wide, highest first."""

import numpy as np
import pytest

from controller.model.inventory import Equipment
from controller.model.shutdown import threshold_baseline
from controller.model.shutdown_player import ShutdownPlayer, woken
from controller.model.standby import Standby, cell_loads
from controller.model.threshold_sleep import Thresholds
from tests.tiny import tiny_map, with_equipment

NAN = np.nan
RADIO = tiny_map(
    [("M", "t", "macro", 20), ("s", "t", "micro", 1)], [(1, "M", {"M": 1e-9})], (2600, 1800, 800)
)


def baseline_at(levels, radio=RADIO):
    player = ShutdownPlayer(radio.network)
    player.configure(radio.network.uniform(), threshold_baseline(radio.network, Thresholds()))
    player.asleep = np.array(levels) == 0
    return player


def slept(levels, loads, radio=RADIO):
    """`loads` are those of the macro's and the micro's awake carriers."""
    player = baseline_at(levels, radio)
    player.sleep(np.array(loads)[:, None] * player.levels, np.ones(2, dtype=bool))
    return player.levels.tolist()


@pytest.mark.parametrize(
    ("macro", "load", "after"),
    [
        ([1, 1, 1], 0.13, [0, 1, 1]),  # two would have 19.5%
        ([1, 1, 1], 0.14, [1, 1, 1]),  # 21%
        ([1, 1, 1], 0.0, [0, 1, 1]),  # one a period
        ([0, 1, 1], 0.09, [0, 0, 1]),
        ([0, 1, 1], 0.11, [0, 1, 1]),
        ([0, 0, 1], 0.0, [0, 0, 1]),
    ],
)
def test_a_macro_sleeps_its_highest_carrier_if_the_rest_stay_under_off_and_keeps_its_lowest(
    macro, load, after
):
    assert slept([macro, [1, 1, 1]], [load, 0.9]) == [after, [1, 1, 1]]


@pytest.mark.parametrize(("load", "last"), [(0.09, 0), (0.11, 1)])
def test_a_micro_sleeps_its_last_if_its_macro_would_stay_under_off_with_both_loads(load, last):
    assert slept([[0, 1, 1], [0, 0, 1]], [0.15, load]) == [[0, 1, 1], [0, 0, last]]


def test_a_carrier_marked_to_stay_awake_is_passed_over():
    radio = with_equipment(RADIO, M=[Equipment(carrier_id="c0", stay_awake=True)])
    assert slept([[1, 1, 1], [1, 1, 1]], [0.0, 0.9], radio)[0] == [1, 0, 1]


def test_a_cells_load_weighs_its_awake_carriers_by_their_width():
    network = with_equipment(RADIO, M=[Equipment(carrier_id="c2", bandwidth_mhz=5)]).network
    levels = np.array([[0, 0.5, 1], [0, 0, 0]])
    assert cell_loads(network, levels, np.array([[0.9, 0.3, 0.6]] * 2)) == pytest.approx([0.4, 0])


@pytest.mark.parametrize(
    ("load", "after"),
    [(0.3, None), (0.31, [[0.7, 0, 1], [0, 0, 0]]), (0.9, [[0.7, 0, 1], [0, 0, 0.2]])],
)
def test_the_lowest_threshold_wakes_first_at_its_level_and_a_sleeping_cell_watches_its_macro(load, after):
    levels = np.array([[0.0, 0, 1], [0, 0, 0]])
    standby = Standby(
        np.array([[0.3, 0.5, NAN], [NAN, NAN, 0.8]]), np.array([[0.7, 1, NAN], [NAN, NAN, 0.2]])
    )
    found = woken(RADIO.network, levels, load * levels, standby)
    assert (found if found is None else found.tolist()) == after


def test_the_baseline_wakes_its_lowest_carrier_at_full_power_and_an_awake_micro_watches_itself():
    player = baseline_at([[0, 0, 1], [0, 0, 1]])
    assert player.wake(player.levels * [[0.41], [0.39]])
    assert player.levels.tolist() == [[0, 1, 1], [0, 0, 1]]
