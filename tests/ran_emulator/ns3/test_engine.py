"""Against ns-3 itself, on the smallest networks that show each thing."""

import asyncio
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from controller.daemons.lifetime import first_of
from controller.errors import UserError
from controller.io.formats.map_folder import write_map
from controller.io.formats.plan_file import read_plan
from controller.leader.commanding.rollout import steps_down
from controller.model.inventory import ONE_CELL, Equipment
from controller.model.network import Network
from controller.model.service import serve
from controller.wire.codec import encode
from controller.wire.ran import Command, Lease, Wake
from controller.wire.topics import AIR, COMMAND, LEASE, Address
from ran_emulator.ns3.compiler import library
from ran_emulator.ns3.drop import draw
from ran_emulator.ns3.lte import Lte
from ran_emulator.ns3.ns3_ran import Ns3Ran
from ran_emulator.ns3.trials import outages_s, standing
from ran_emulator.settings import RanSettings
from tests.harness.rig import BIN
from tests.tiny import tiny_map


@pytest.fixture
def ns3(need):
    need(library(), "ns-3")


def macro_and_micro(ues=1):
    """Over the noise, the three tiles get 30 and 0 dB, 20 and 26 dB, and 10 and 37 dB."""
    gains = [(5e-11, 1e-12), (5e-12, 4e-10), (5e-13, 5e-9)]
    tiles = [(ues, cell, {"M": m, "s": s}) for cell, (m, s) in zip("Mss", gains, strict=True)]
    return tiny_map([("M", "t", "macro", 20), ("s", "t", "micro", 1)], tiles, (1800, 800))


def test_without_ns3_one_line_says_what_to_install(bare_rig):
    done = bare_rig.run("ran-emulator", "demo", "--engine", "ns3", "--rings", "0", PATH=str(BIN))
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "apt install g++ libns3-dev" in done.stderr


@pytest.mark.system
def test_reports_give_the_true_rsrp_of_the_period_before_and_a_dead_program_is_named(ns3):
    drop = draw(macro_and_micro(), 3, 1)
    levels = np.array([[1.0, 0.5], [0.2, 0.0]])
    with closing(Lte(drop, ONE_CELL, levels)) as lte:
        lte.run()
        lte.run()
        lte.order(levels * 0.8)
        rsrp_mw = drop.gain * levels * drop.radio.network.max_power_w * 1e3 / 600
        assert np.array_equal(lte.run().rsrp, np.floor(10 * np.log10(rsrp_mw + 1e-30) + 141).clip(0))
        assert np.array_equal(lte.reported_under, levels)
        lte._pipe._process.kill()
        with pytest.raises(UserError, match="ns-3 stopped"):
            lte.run()


@pytest.mark.system
def test_a_ue_aggregates_carriers_of_any_width_and_gets_about_the_models_rate(ns3):
    radio_map = macro_and_micro()
    macro, micro = radio_map.network.cells
    macro = macro.model_copy(update={"equipment": (Equipment(carrier_id="c0", bandwidth_mhz=5),)})
    radio_map = replace(radio_map, network=Network(radio_map.network.carriers, [macro, micro]))
    full = radio_map.network.uniform()
    delivered = standing(draw(radio_map, 3, 1), ONE_CELL, full, 0.4).throughput_mbps
    assert delivered[0] == pytest.approx(1.5 * 35.16, rel=0.01)  # 48 blocks at MCS 28 carry 35,160 bits
    assert delivered / serve(radio_map, full, ONE_CELL).throughput_mbps == pytest.approx([0.8] * 3, abs=0.2)


@pytest.mark.system
def test_downloads_carry_the_demand_and_no_more(ns3):
    radio_map = macro_and_micro(100).with_demand(0.1)
    service = standing(draw(radio_map, 3, 1), ONE_CELL, radio_map.network.uniform(), 8)
    assert service.active @ service.throughput_mbps == pytest.approx(30, rel=0.3)
    assert 0.05 < service.load[0, 0] < 0.3


@pytest.mark.system
def test_a_micro_that_sleeps_at_once_drops_its_ues_and_one_that_goes_gracefully_drops_none(ns3):
    drop = draw(macro_and_micro(), 3, 1)
    full, plan = drop.radio.network.uniform(), drop.radio.network.uniform(1, 0)
    assert (outages_s(drop, ONE_CELL, [plan], False) > 0).tolist() == (drop.tile > 0).tolist()
    assert not outages_s(drop, ONE_CELL, steps_down(full, plan, 2, (0, 0.1, 1)), True).any()


@pytest.mark.system
def test_leaders_learn_from_ns3_and_put_a_plan_on_its_air_without_dropping_anyone(ns3, bare_rig):
    radio_map = macro_and_micro()
    write_map(radio_map, bare_rig.folder / "map")
    del bare_rig.env["RAN_BROKER"], bare_rig.env["BPS_BROKER"]
    arguments = "demo", "--engine", "ns3", "--map", "map", "--policy", "cooperative", "--once"
    settings = {"BPS_GRACEFUL__ENABLED": "true", "BPS_GRACEFUL__STEP_S": "0", "RAN_TRAFFIC__DAY_S": "0"}
    found = bare_rig.json("ran-emulator", *arguments, "--out", "plan.csv", **settings)
    assert (read_plan(radio_map.network, bare_rig.folder / "plan.csv") == 0).any()
    assert found["consumed_w"] < 0.8 * found["max_power"]["consumed_w"]
    assert (found["unserved_ratio"], found["link_failures"]) == (0, 0)
    assert found["p5_mbps"] > 1


@pytest.mark.system
async def test_a_carrier_on_standby_wakes_on_the_load_in_ns3_and_shows_in_air(ns3):
    settings = RanSettings(stations={"standby": True}, ns3={"ues": 3})
    ran = Ns3Ran(macro_and_micro(100).with_demand(0.1), settings, ONE_CELL, "boot", [1.0] * 24)

    def air():
        return [message for address, message in ran.mail.outgoing if address.channel is AIR][-1]

    async def until(levels):
        while air().levels != levels:
            ran.on_tick()
            await asyncio.sleep(0.05)

    asleep = {cell: {"c0": 0.0, "c1": 1.0} for cell in "Ms"}
    standby = {"M": {"c0": Wake(wake_at_load=0.05, level=0.5)}, "s": {"c0": Wake(wake_at_load=0.99, level=1)}}
    ran.on_message(Address(LEASE, "t"), encode(Lease(holder="h", beat=1)), False)
    command = Command(lease=air().lease, seq=1, levels=asleep, standby=standby, drain=True)
    ran.on_message(Address(COMMAND, "t"), encode(command), False)
    await asyncio.wait_for(first_of(ran.simulate(), until(asleep | {"M": {"c0": 0.5, "c1": 1.0}})), 120)
    assert (ran.stations.wakes, ran.link_failures) == (1, 0)
