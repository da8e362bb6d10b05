from dataclasses import replace

import numpy as np
import pytest

from controller.errors import UserError
from controller.io.formats.map_folder import read_map
from controller.model.energy import consumed_w, with_watts
from controller.model.figures import figures_of, score, team_speeds_mbps
from controller.model.inventory import ONE_CELL, STRONGEST, Attachment, OwnWatts
from controller.model.radio_map import join
from controller.model.service import bits_per_hz, serve
from controller.model.traffic import deliver
from tests.tiny import tiny_map, two_teams


def test_one_cell_takes_every_carrier_from_the_cell_heard_best_on_any():
    radio = two_teams((2600, 800))
    levels = np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 1.0]])
    assert serve(radio, levels, STRONGEST).server[:, 0].tolist() == [0, 2]
    assert serve(radio, levels, ONE_CELL).server[:, 0].tolist() == [0, -1]
    biased = Attachment(rule="one-cell", micro_bias_db=21)
    assert serve(radio, levels, biased).server[:, 0].tolist() == [1, 1]


def test_a_tie_goes_to_the_first_cell_whichever_carrier_it_is_on():
    radio = tiny_map(
        [("A", "a", "macro", 20), ("B", "b", "macro", 20)], [(1, "A", {"A": 1e-11, "B": 1e-11})], (2600, 800)
    )
    for levels in (np.eye(2), 1 - np.eye(2)):
        assert serve(radio, levels, ONE_CELL).server.max() == 0


def test_a_lone_cell_is_a_processor_sharing_queue():
    """With many UEs that each want little, load is demand over capacity, and speed is the capacity left."""
    radio = tiny_map([("A", "a", "macro", 20)], [(20_000, "A", {"A": 1e-9})]).with_demand(0.001)
    figures = score(radio, radio.network.uniform(), ONE_CELL)
    assert figures.user_mbps == pytest.approx(39.6 - 20, rel=1e-3)
    assert figures.radiated_w == pytest.approx(20 * (0.1 + 0.9 * 20 / 39.6), rel=1e-3)
    assert figures.consumed_w == pytest.approx(260 + 4.7 * figures.radiated_w)


def flow_by_flow(radio, downloads, rng):
    """Each UE waits, then downloads a file of 1 Mbit on average. A cell is either sending or idle.

    Returns each cell's share of time spent sending, and each tile's volume over busy time.
    """
    snr, tiles = np.zeros((len(radio.ues), 2)), np.arange(len(radio.ues))
    np.add.at(snr, (tiles[:, None], radio.heard[0]), radio.snr()[0])
    cell = snr.argmax(axis=1)
    rate_mbps = [9 * bits_per_hz(snr[tiles, cell] / (1 + snr[tiles, 1 - cell] * x)) for x in (0.1, 1.0)]
    flows, busy_s, volume_mbit = np.zeros((3, len(tiles)))
    sending_s, total_s = np.zeros(2), 0.0
    for draw in rng.random(2 * downloads):
        crowd = np.bincount(cell, flows, 2)
        ends = np.where(crowd[1 - cell] > 0, rate_mbps[1], rate_mbps[0]) * flows / np.maximum(crowd[cell], 1)
        events = np.concatenate([(radio.ues - flows) * radio.demand_mbps, ends]).cumsum()
        step_s = 1 / events[-1]
        total_s, sending_s = total_s + step_s, sending_s + step_s * (crowd > 0)
        busy_s, volume_mbit = busy_s + step_s * flows, volume_mbit + step_s * ends
        ended, tile = divmod(events.searchsorted(draw * events[-1]), len(tiles))
        flows[tile] += -1 if ended else 1
    return sending_s / total_s, volume_mbit / busy_s


@pytest.mark.parametrize("ues", [15, 45])
def test_the_model_agrees_with_a_flow_by_flow_simulation(ues):
    radio = tiny_map(
        [("A", "a", "macro", 20), ("B", "b", "macro", 20)],
        [
            (2 * ues, "A", {"A": 1e-11, "B": 1e-13}),
            (ues, "A", {"A": 1e-12, "B": 2e-13}),
            (ues, "B", {"A": 1e-13, "B": 5e-12}),
            (ues, "B", {"A": 2e-13, "B": 6e-13}),
        ],
    ).with_demand(0.1)
    load, speed_mbps = flow_by_flow(radio, 20_000, np.random.default_rng(1))
    service = deliver(radio, radio.network.uniform(), ONE_CELL)
    assert service.load[:, 0] == pytest.approx(load, rel=0.06)
    assert service.throughput_mbps == pytest.approx(speed_mbps, rel=0.1)


@pytest.mark.parametrize(
    ("load", "macro", "micro", "expected"),
    [
        (1, 1, 1, (132.4, 2501, 0.640, 11.90, 1.49)),
        (1, 0.1, 0.1, (122.2, 255.5, 0.656, 10.77, 1.37)),
        (1, 0.1, 1, (122.2, 329.3, 0.338, 35.33, 20.48)),
        (0.5, 1, 1, (126.3, 1167, 0.231, 46.24, 30.94)),
        (0.1, 1, 1, (123.4, 527.2, 0.036, 69.31, 57.16)),
    ],
)
def test_it_matches_an_independent_implementation(map57, load, macro, micro, expected):
    radio, levels = replace(map57, ues=map57.ues * load).with_demand(0.1), map57.network.uniform(macro, micro)
    service = deliver(radio, levels, ONE_CELL)
    figures = figures_of(radio, levels, service)
    macro_load, slowest = service.load[radio.network.is_macro].mean(), team_speeds_mbps(radio, service).min()
    found = figures.consumed_w / 1000, figures.radiated_w, macro_load, figures.user_mbps, slowest
    assert found == pytest.approx(expected, rel=0.01, abs=5e-4)  # loads are given to three places


@pytest.fixture(scope="module")
def map57(shared_data):
    return read_map(shared_data / "map57")


def test_demand_follows_its_tiles():
    parts = two_teams().by_team()
    joined = join([parts["a"].with_demand(0.2), parts["b"]])
    assert joined.subset(np.array([2, 0])).demand_mbps.tolist() == [0.2, 0.2]
    assert join(list(parts.values())).demand_mbps is None


def test_own_watts_go_by_tier_and_then_by_cell():
    entries = OwnWatts(cell="B", idle_w=500), OwnWatts(tier="macro", asleep_w=10, idle_w=100, slope=2)
    network = with_watts(two_teams().network, entries)
    assert consumed_w(network, network.uniform(0.5, 1))[:, 0].tolist() == [120, 114.6, 520]
    assert consumed_w(network, network.uniform(0, 0))[:, 0].tolist() == [10, 78, 10]


@pytest.mark.parametrize(
    ("entry", "cause"), [({"cell": "Z"}, "no cell 'Z'"), ({"tier": "micro", "idle_w": 20}, "more asleep")]
)
def test_watts_that_cannot_be_are_refused(entry, cause):
    with pytest.raises(UserError, match=cause):
        with_watts(two_teams().network, (OwnWatts(**entry),))
