from dataclasses import replace

import numpy as np
import pytest

from controller.leader.learning.drift import traffic_drift
from controller.leader.learning.knowledge import FLOOR_UES, Knowledge
from controller.policies.bps import Bps
from controller.wire.ran import Report, Tile, Tiles
from tests.sim.world import World
from tests.tiny import two_teams


class Feed:
    def __init__(self):
        self.network, self.period = two_teams().network, 0
        self.knowledge = Knowledge(
            self.network, "a", Tiles(tiles=[Tile(id="z", x_m=0, y_m=0, cell_id="A")]), Bps()
        )

    def __call__(self, rsrp, level=1.0, ues=20, times=9):
        for _ in range(times):
            self.period += 1
            report = Report(
                cell_id="A",
                boot="b",
                period=self.period,
                revision=0,
                levels={cell: {"c0": level} for cell in rsrp},
                ues={"z": ues},
                samples=[{"tile_id": "z", "carrier_id": "c0", "cqi": 9, "rsrp": rsrp}] if rsrp else [],
            )
            self.knowledge.learn(report, self.network.uniform(0, 0), 0.0)
        return self.knowledge.snapshot()


def test_gain_is_rsrp_over_the_power_on_air():
    # Step 50 is -90.5 dBm; 2 W over 600 subcarriers is 5.23 dBm.
    assert Feed()({"A": 50}, level=0.1).gains_db.tolist() == [-95.7]


def test_a_carrier_that_is_off_keeps_its_gain():
    feed = Feed()
    heard = feed({"A": 50, "B": 40})
    assert feed({"A": 50}).gains_db.tolist() == heard.gains_db.tolist()


def test_silence_is_empty_ground_only_where_there_is_service():
    served, marginal = Feed(), Feed()
    marginal.knowledge.marginal[:] = True
    for feed, expected in ((served, FLOOR_UES), (marginal, 20)):
        feed({"A": 50})
        assert feed({}, ues=0).radio.ues.tolist() == [expected]


@pytest.mark.parametrize("mean", [0.7, 3, 14, 100])
def test_poisson_noise_is_not_a_change_in_traffic(mean):
    rng, snapshot = np.random.default_rng(1), Feed()({"A": 50})

    def draw(scale=1):
        return replace(snapshot, ues=np.median(rng.poisson(scale * mean, (43, 5)), axis=1))

    assert max(traffic_drift(draw(), draw()) for _ in range(200)) < 0.25
    assert traffic_drift(draw(), draw(3)) > 0.25


def test_what_is_learnt_from_reports_is_the_true_map_within_the_noise():
    world = World().settle()
    world.run(20)
    learnt, truth = world.loop("t00").knowledge.snapshot().radio, world.map.by_team()["t00"]
    assert learnt.ues.tolist() == truth.ues.tolist()
    true_gain = (truth.gain[:, :, None] * (truth.heard[:, :, None] == learnt.heard[..., None])).sum(axis=3)
    error_db = 10 * np.log10(learnt.gain[learnt.gain > 0] / true_gain[learnt.gain > 0])
    assert abs(error_db.mean()) < 0.3
    assert 0.05 < error_db.std() < 0.8
