"""Standby through the equipment's own sleep feature. Thresholds are 3GPP's, in hundredths of a percent."""

from itertools import islice

import numpy as np
import pytest
from lxml import etree
from pydantic import ValidationError

from controller.gateway.gateway import Gateway
from controller.gateway.leaves import assign
from controller.gateway.sleep_thresholds import rests_of
from controller.gateway.subtrees import NETCONF, entries_in, tree, values_in
from controller.gateway.visit import EditRefused
from controller.model.standby import Standby
from controller.wire.ran import Inventory
from tests.controller.gateway.test_stations import BOTH_KINDS, CELL, Bench
from tests.controller.io.measurements.samples import NETWORK
from tests.harness.device import steps_of
from tests.harness.equipment_world import settings_for
from tests.harness.world import small_map

FOUND = {"power": "6000", "state": "UNLOCKED", "wake": "9000", "sleep": "7000", "switch": "false"}
RESTING = FOUND | {"power": "3000", "wake": "6000", "sleep": "1500", "switch": "true"}
THEIRS = {"wake": "4000", "sleep": "2000", "switch": "true"}


class StandbyBench(Bench):
    def __init__(self, **options):
        super().__init__({"standby": "3gpp"}, **options)
        self.gateway.on_connect()
        self.stations.held[:] = False

    def arm(self, wake_at_load=0.6):
        self.stations.arm(CELL, Standby(np.array([[wake_at_load, np.nan]]), np.array([[0.5, np.nan]])))

    def rest(self, wake_at_load=0.6):
        self.arm(wake_at_load)
        return super().order(0, "drain")

    def order(self, level, how="order"):
        self.stations.arm(CELL, None)
        return super().order(level, how)

    def fall_asleep(self):
        self.simulated.asleep = {self.high.at}
        return self.visit()

    @property
    def holds(self):
        return {role: self.simulated.running[leaf] for role, leaf in self.high.leaves.items()}

    def offers(self):
        self.gateway.on_tick()
        inventory = [m for _, m in self.mail.outgoing if isinstance(m, Inventory)][-1]
        assert inventory.standby == inventory.sleeps_again
        return bool(inventory.standby)

    def remarks(self):
        return [text for text in self.stations.features.remarks(self.simulated.own).values() if text]


@BOTH_KINDS
def test_a_carrier_on_standby_is_never_locked_and_is_on_air_as_the_equipment_says(confirms):
    bench = StandbyBench(confirms=confirms)
    assert bench.rest() == ["3000", "6000", "1500", "true"]  # the switch comes last
    assert (bench.level, bench.stations.refused[1], bench.stations.draining.any()) == (0.5, False, False)
    assert (bench.fall_asleep(), bench.level, bench.stations.history.latest[2]) == ([], 0, 0)
    assert (bench.rest(), bench.holds, bench.remarks()) == ([], RESTING, [])
    bench.simulated.asleep = set()
    assert (bench.visit(), bench.level, bench.stations.ceilings[1, 0]) == ([], 0.5, 1)
    bench.order(1)
    assert (bench.holds, bench.simulated.before, bench.simulated.holder) == (FOUND, None, None)


@BOTH_KINDS
def test_a_restart_gives_the_feature_back_and_may_use_it_again(confirms):
    bench = StandbyBench(confirms=confirms)
    bench.rest()
    bench.save()
    bench.start()
    assert bench.holds == FOUND
    bench.rest()
    assert bench.holds == RESTING


@pytest.mark.parametrize("how", ["roll_back", "drop_session"])
def test_a_device_that_rolls_back_is_not_taken_for_an_engineer(how):
    bench = StandbyBench()
    bench.rest()
    getattr(bench.simulated, how)()
    bench.visit(), bench.visit(), bench.rest()
    assert bench.holds == RESTING


def test_a_carrier_goes_from_standby_to_a_lock_without_waking_and_back():
    bench = StandbyBench()
    bench.rest(), bench.fall_asleep(), bench.order(0, "drain")
    assert (bench.holds, bench.level) == (FOUND | {"power": "3000", "state": "LOCKED"}, 0)
    bench.rest()
    assert bench.holds == RESTING


@pytest.mark.parametrize(
    ("found", "written"),
    [
        ({"wake": "4000"}, {"wake": "4000", "sleep": "1000"}),
        ({"sleep": "500"}, {"sleep": "500"}),
        ({"wake": "0"}, {"wake": "0", "sleep": "7000", "switch": "false"}),
        ({"sleep": "0"}, {"wake": "9000", "sleep": "0", "switch": "false"}),
    ],
)
def test_the_thresholds_that_are_found_are_ceilings(found, written):
    bench = StandbyBench(found=found)
    bench.rest()
    assert (bench.holds, bench.stations.refused[1]) == (RESTING | written, False)
    assert bench.remarks() == ["the thresholds found on 7-0 are below the plan's, so they save less"]


@BOTH_KINDS
def test_a_feature_that_is_found_on_stays_on_and_its_sleep_is_not_fought(confirms):
    bench = StandbyBench(confirms=confirms, found=THEIRS)
    assert (bench.fall_asleep(), bench.level, bench.stations.history.latest[2]) == ([], 1, 0)
    assert (bench.order(0.5), bench.level, bench.stations.refused[1]) == (["3000"], 0.5, False)
    assert bench.remarks() == ["found the sleep feature on for 7-0; it stays on"]
    assert (bench.rest(0.3), bench.level) == (["3000", "750"], 0)
    bench.order(1)
    assert (bench.holds, bench.level) == (FOUND | THEIRS, 1)


def test_a_threshold_that_an_engineer_sets_during_a_plan_is_the_new_ceiling():
    bench = StandbyBench(confirms=False)
    bench.rest()
    assert bench.engineer(wake="2000")
    bench.visit()
    assert bench.holds == FOUND | {"wake": "2000"}
    bench.rest()
    assert bench.holds == RESTING | {"wake": "2000", "sleep": "500"}


def test_an_engineers_lock_on_a_carrier_on_standby_stays():
    bench = StandbyBench(confirms=False)
    bench.rest()
    assert bench.engineer(state="LOCKED")
    bench.visit(), bench.rest()
    assert (bench.holds, bench.stations.ceilings[1, 0]) == (FOUND | {"state": "LOCKED"}, 0)


@pytest.mark.parametrize("while_down", [False, True])
def test_a_feature_that_an_engineer_switches_off_stays_off_until_someone_switches_it_on(while_down):
    bench = StandbyBench(confirms=False)
    bench.rest()
    assert bench.engineer(switch="false")
    if not while_down:
        bench.visit()
    bench.start(), bench.rest()
    assert (bench.holds, bench.level) == (FOUND | {"power": "3000"}, 0.5)
    assert bench.remarks() == ["someone switched the sleep feature off for 7-0; it stays off"]
    assert bench.engineer(switch="true")
    bench.visit(), bench.rest()
    assert bench.holds == RESTING


def test_that_their_own_feature_was_switched_off_is_stored_with_confirmed_commit_too():
    bench = StandbyBench(found=THEIRS)
    assert bench.engineer(switch="false")
    bench.visit(), bench.start(), bench.rest()
    assert bench.holds["switch"] == "false"


@BOTH_KINDS
@pytest.mark.parametrize("edit", [{"wake": "100"}, {"sleep": "100"}, THEIRS])
@pytest.mark.parametrize("steps", range(1, 20))
def test_an_edit_of_the_feature_at_any_moment_of_a_visit_stays(confirms, edit, steps):
    bench = StandbyBench(confirms=confirms)
    bench.arm()
    bench.stations.order(CELL, np.array([[0, 1.0]]))
    visit = steps_of(bench.visitor)
    list(islice(visit, steps))
    was_on = bench.holds["switch"] == "true"  # to switch it on again leaves no trace
    taken = bench.engineer(**edit)
    list(visit)
    bench.order(1)
    assert bench.holds == FOUND | (edit if taken else {}) | ({"switch": "false"} if was_on else {})


def test_read_only_it_says_what_it_would_write_and_advisers_get_standby():
    bench = StandbyBench(write=False)
    assert (bench.rest(), bench.offers()) == ([], True)
    assert bench.mail.logs[-1].text.endswith("LoadParameters = 1500 and desSwitch = true for 7-0")


@pytest.mark.parametrize(("teams", "trouble"), [([], "netconf.standby is none for b"), (["A"], "")])
def test_standby_is_offered_only_if_every_device_that_may_be_written_to_has_it(teams, trouble):
    devices = [{"host": "a", "equipment": ["7-*"], "standby": "3gpp"}, {"host": "b"}]
    settings = settings_for({"teams": teams}, devices=devices)
    gateway = Gateway(NETWORK, settings, settings.measurements, "boot")
    gateway.on_connect()
    gateway.on_tick()
    (inventory,) = (message for _, message in gateway.mail.outgoing if isinstance(message, Inventory))
    assert inventory.standby == (None if trouble else True)
    said = f"no standby is offered, so leaders plan with more room: {trouble}"
    assert [log.text for log in gateway.mail.logs] == [said] * bool(trouble)


@pytest.mark.parametrize("spoilt", [{"wake": None}, {"switch": "AUTO"}, {"sleep": "low"}])
def test_standby_ends_when_a_leaf_goes_missing_but_only_after_all_has_woken(spoilt):
    bench = StandbyBench(confirms=False)
    bench.rest(), bench.fall_asleep()
    other = bench.simulated.own[0]
    changed = bench.simulated.running | {other.leaves[role]: value for role, value in spoilt.items()}
    bench.simulated.running = {leaf: value for leaf, value in changed.items() if value}
    bench.simulated.holder = "engineer"
    bench.visit()
    assert (bench.level, bench.offers()) == (0, True)
    assert "leaves are missing on a" in bench.mail.logs[-1].text
    bench.simulated.holder = None
    bench.visit()
    assert (bench.holds, bench.level, bench.offers()) == (FOUND | {"power": "3000"}, 0.5, False)


def test_a_macros_lowest_carrier_needs_no_feature():
    bench = StandbyBench()
    low = bench.simulated.own[3]
    bench.simulated.running = {k: v for k, v in bench.simulated.running.items() if k not in low.feature}
    bench.visit()
    assert (bench.offers(), bench.stations.down.any()) == (True, False)


def test_a_device_that_keeps_refusing_the_feature_loses_standby_and_nothing_is_locked():
    bench = StandbyBench()

    def refuse(edits):
        if bench.high.feature.wake in edits:
            raise EditRefused("no licence")

    bench.arm()
    bench.stations.order(CELL, np.array([[0, 1.0]]))
    bench.simulated.on_write = refuse
    for is_offered in (True, True, False):
        list(steps_of(bench.visitor))
        assert (bench.holds, bench.offers()) == (FOUND, is_offered)
    assert "refused by a" in bench.mail.logs[-1].text
    list(steps_of(bench.visitor))
    assert (bench.holds, bench.level) == (FOUND | {"power": "3000"}, 0.5)


def test_a_carrier_sleeps_only_at_a_load_that_those_left_awake_could_take():
    network = small_map(3).network
    cells = network.teams["t00"]
    levels = np.array([[0, 0, 1], [0, 1, 1], [0, 0, 0]], dtype=float)
    wake_at = np.array([[0.4, 0.6, np.nan], [0.9, np.nan, np.nan], [np.nan, 0.8, 0.8]])
    rests = rests_of(network, cells, levels, Standby(wake_at, wake_at * 0 + 1))
    found = {at: rest.sleep_at_load / rest.wake_at_load for at, rest in rests.items()}
    assert found == pytest.approx({0: 1 / 4, 1: 4 / 9, 3: 4 / 9, 7: 1 / 4, 8: 1 / 4})


def test_the_preset_replaces_3gpps_list_entry_and_keeps_its_duration():
    high = StandbyBench().high
    wake = high.feature.wake
    reply = tree("data", {wake: None, high.feature.switch: None})
    namespace = "{urn:3gpp:sa5:_3gpp-nr-nrm-desmanagementfunction}"
    cell = reply.find("{*}ManagedElement/{*}GNBCUCPFunction/{urn:3gpp:sa5:_3gpp-nr-nrm-nrcellcu}NRCellCU")
    (entry, switch) = cell.find(f"{namespace}DESManagementFunction/{namespace}attributes")
    assert (entry.tag, len(entry)) == (f"{namespace}intraRatEsDeactivationCandidateCellsLoadParameters", 0)
    assert switch.tag == f"{namespace}desSwitch"
    for name, text in (("loadThreshold", "9000"), ("timeDuration", "30")):
        etree.SubElement(entry, namespace + name).text = text
    assert values_in(reply, [wake]) == {wake: "9000"}
    edit = tree("config", {wake: "5500"}, entries_in(reply, [wake]))
    done = [(each.get(f"{{{NETCONF}}}operation"), *each.itertext()) for each in edit.iter(entry.tag)]
    assert done == [("delete", "9000"), ("create", "5500", "30")]
    entry.addnext(etree.fromstring(etree.tostring(entry)))
    assert values_in(reply, [wake]) == {}


def test_a_path_that_is_given_takes_the_place_of_the_presets():
    netconf = {"standby": "3gpp", "standby_wake_path": "/me:cell[id={eci}]/wakeAbove", "standby_unit": "%"}
    ((high, *_),) = assign(NETWORK, settings_for(netconf=netconf).devices).values()
    assert (high.feature.wake[-1].name, high.feature.switch[-1].name) == ("wakeAbove", "desSwitch")
    assert high.full_load == 100


@pytest.mark.parametrize(
    ("netconf", "cause"),
    [
        ({"standby": "own"}, "needs standby_switch_path, .*standby_unit"),
        ({"standby": "3gpp", "standby_switch_path": "/x:cell[id={eci}]/on"}, "needs a prefix"),
        ({"standby_switch_path": "/me:cell[id={eci}]/list[on=*]"}, "ends a threshold's path"),
        ({"standby_wake_path": "/me:cell[id=*]/above"}, "ends a threshold's path"),
        ({"standby_on": "false"}, "must differ"),
    ],
)
def test_standby_settings_that_cannot_work_are_refused(netconf, cause):
    with pytest.raises(ValidationError, match=cause):
        settings_for(netconf=netconf)
