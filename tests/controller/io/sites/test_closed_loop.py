"""A carrier's own power and bandwidth hold from the map, through the leaders, to the air and the displays."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from controller.daemons.leaders import leader_metrics
from controller.game.planner import plan
from controller.model.inventory import Equipment
from controller.model.network import Network
from controller.policies import POLICIES
from ran_emulator.live import ran_metrics
from ran_emulator.web.page_data import network_document
from tests.harness.world import World, small_map

pytestmark = pytest.mark.system

SITES = "site,cell_id,lat,lon,azimuth,earfcn,power_w,bandwidth_mhz\n" + "".join(
    f"{site},{site}{azimuth}-{earfcn},50,{lon},{azimuth},{earfcn},{power_w},{width_mhz}\n"
    for site, lon, wide_mhz in (("A", 8, 5), ("B", 8.008, 20))
    for azimuth in (90, 270)
    for earfcn, power_w, width_mhz in ((1300, 60, wide_mhz), (6300, 8, 10))
)
FULL_W = np.array([[60, 8]] * 4)


def samples(families, name):
    return [sample.value for family in families if family.name == name for sample in family.samples]


def test_a_lists_limits_reach_leaders_air_metrics_and_live_map(imported):
    radio_map = imported(SITES).radio_map
    world = World(radio_map, ran={"reports": {"noise_db": 0}}).settle()
    world.run(3)
    assert 0 < (on_air_w := world.levels * FULL_W).sum() < FULL_W.sum()

    for loop in world.loops():
        assert loop.team.network.bandwidth_mhz[:, 0].tolist() == [5, 5, 20, 20]
        # A wrong power or bandwidth at either end would put these 6 dB or more from the truth.
        learnt = loop.knowledge.snapshot().radio
        true = radio_map.subset(np.array([*map(radio_map.tile_ids.index, learnt.tile_ids)]))
        seen, real = ((m.gain * (m.heard == m.planned[:, None])).sum(axis=2) for m in (learnt, true))
        for c in range(2):
            assert abs(np.median(10 * np.log10(seen[c][seen[c] > 0] / real[c][seen[c] > 0]))) < 1

    idle = Mock(connected=1, received=0, sent=0, connections=0, overflowed=0)
    hosted = [
        SimpleNamespace(leader=n.machine, link=idle, store=None, errors=0) for n in world.leaders.values()
    ]
    shown = leader_metrics.collect(hosted, settings_valid=True)
    assert samples(shown, "bps_max_tx_power_watts") == FULL_W.ravel().tolist()
    assert samples(shown, "bps_tx_power_watts") == pytest.approx(on_air_w.ravel())
    truth = ran_metrics.collect(world.ran)
    assert samples(truth, "ran_radiated_watts") == pytest.approx([on_air_w.sum()])
    assert samples(truth, "ran_full_power_consumed_watts") == pytest.approx(
        [(86 + 34 + (0.59 + 4.1) * FULL_W).sum()]
    )
    assert [cell["full_w"] for cell in network_document(world.ran)["cells"]] == FULL_W.tolist()


@pytest.mark.parametrize("policy", POLICIES)
def test_limits_in_the_equipment_act_as_they_would_in_the_cells_and_carriers(policy):
    base = small_map(3)
    carriers, cells = base.network.carriers, base.network.cells
    narrow = [
        c.model_copy(update={"bandwidth_mhz": 5, "noise_dbm": c.noise_dbm - 10 * np.log10(2)})
        for c in carriers
    ]
    plain = Network(narrow, [cell.model_copy(update={"max_power_w": cell.max_power_w / 4}) for cell in cells])

    def equipped(cell):
        own = (
            Equipment(carrier_id=c.id, max_power_w=cell.max_power_w / 4, bandwidth_mhz=5) for c in carriers
        )
        return cell.model_copy(update={"equipment": tuple(own)})

    maps = [replace(base, network=network) for network in (plain, Network(carriers, map(equipped, cells)))]
    offline = [plan(each, POLICIES[policy]()).levels for each in maps]
    assert np.array_equal(*offline)
    live = [World(each, config={"policy": policy}).settle() for each in maps]
    assert np.array_equal(live[0].levels, live[1].levels)
    assert vars(live[1].figures()) == pytest.approx(vars(live[0].figures()))
