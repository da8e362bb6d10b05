from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from lxml import etree
from pydantic import ValidationError

from controller.errors import UserError
from controller.gateway import gateway_state
from controller.gateway.gateway import Gateway
from controller.gateway.leaves import assign
from controller.gateway.power_history import PowerHistory
from controller.gateway.subtrees import tree, values_in
from controller.model.network import Network
from tests.controller.io.measurements.samples import NETWORK
from tests.harness.device import SimulatedDevice, steps_of, visitor_of
from tests.harness.equipment_world import settings_for

CELL = np.array([1])  # A, whose carriers are 7-0 and 7-1


class Bench:
    def __init__(self, netconf=(), confirms=True, found=(), **gateway):
        self.settings = settings_for({"write": True, **gateway}, netconf)
        ((self.device, own),) = assign(NETWORK, self.settings.devices).items()
        self.high = own[2]
        self.simulated = SimulatedDevice(own, confirms)
        self.engineer(**dict(found))
        self.saved = None
        self.disk_works = True
        self.is_new = False
        self.start()

    def start(self):
        """Or start again, as after a crash."""
        self.gateway = Gateway(NETWORK, self.settings, self.settings.measurements, "boot")
        self.stations = self.gateway.stations
        self.mail = self.gateway.mail
        self.stations.held[:] = False
        self.stations.ledger.is_new = self.is_new
        if self.saved:
            assert gateway_state.restore_power(self.gateway, self.saved)
        self.visitor = visitor_of(self.simulated, self.stations, self.save)
        return self.visit()

    def save(self):
        if self.disk_works:
            self.saved = gateway_state.export_power(self.gateway)
        return self.disk_works

    def engineer(self, **values):
        return self.simulated.edit({self.high.leaves[role]: value for role, value in values.items()})

    def visit(self):
        written = []
        self.simulated.on_write = lambda edits: written.extend(edits.values())
        list(steps_of(self.visitor))
        return written

    @property
    def holds(self):
        return tuple(self.simulated.running[leaf] for leaf in (self.high.power, self.high.state))

    def order(self, level, how="order"):
        getattr(self.stations, how)(CELL, np.array([[level, 1.0]]))
        return self.visit()

    @property
    def level(self):
        return self.stations.levels[1, 0]


def test_the_preset_edits_3gpps_leaves_and_reads_them_back():
    high = Bench().high
    config = tree("config", {high.power: "600", high.state: "LOCKED"})
    function = config.find("{urn:3gpp:sa5:_3gpp-common-managed-element}ManagedElement/{*}GNBDUFunction")
    carrier = function.find("{urn:3gpp:sa5:_3gpp-nr-nrm-nrnetwork-nrsectorcarrier}NRSectorCarrier")
    assert [*carrier.itertext()] == ["7-0", "600"]
    assert function.findtext("{*}NRCellDU/{*}attributes/{*}administrativeState") == "LOCKED"
    reply = etree.fromstring(etree.tostring(config))
    assert values_in(reply, [high.power, high.state]) == {high.power: "600", high.state: "LOCKED"}


@pytest.mark.parametrize(("unit", "value"), [("mW", "1800"), ("rs-dBm", "5"), ("rs-0.1dBm", "48")])
def test_the_nearest_step_counts_as_the_level_asked_for(unit, value):
    bench = Bench({"unit": unit})
    assert (bench.order(0.3), bench.level) == ([value], 0.3)
    assert bench.stations.history.latest[2] == pytest.approx(0.3, rel=0.06)


@pytest.mark.parametrize("unit", ["mW", "rs-dBm", "rs-0.1dBm"])
def test_no_level_is_rounded_above_the_limit(unit):
    high = Bench({"unit": unit}).high
    for full_w in np.geomspace(0.01, 200, 200):
        each = replace(high, full_w=full_w)
        assert 0.79 < each.decode(each.encode(1.0)) <= 1 + 1e-9


def test_only_what_is_read_back_is_on_air():
    bench = Bench()
    bench.stations.order(CELL, np.array([[0.2, 1.0]]))
    assert bench.level == 1
    bench.stations.on_read(bench.device, bench.simulated.running | {bench.high.power: "3000"})
    assert bench.level == 0.5
    assert bench.stations.capped(bench.device) == ["7-0"]


@pytest.mark.parametrize("setting", [{"write": False}, {"teams": ["B"]}])
def test_without_leave_it_says_what_it_would_write(setting):
    bench = Bench(**setting)
    assert (bench.order(0.1), bench.order(0.1), bench.level, bench.stations.refused[1]) == ([], [], 1, True)
    assert [log.text for log in bench.mail.logs] == [
        "read-only: would write configuredMaxTxPower = 600 for 7-0"
    ]


def test_a_cell_too_little_known_is_not_turned_down_even_if_a_leader_asks():
    bench = Bench()
    bench.stations.held[1] = True
    assert (bench.order(0.5), bench.stations.refused[1], bench.order(0.5, "fall_back")) == ([], True, [])


def test_a_carrier_drains_for_a_bounded_time_and_then_locks():
    bench = Bench(drain_s=60)
    assert (bench.order(0, "drain"), bench.level, bench.stations.draining[1, 0]) == (
        ["SHUTTINGDOWN"],
        1,
        True,
    )
    bench.mail.now_s = 59
    assert (bench.order(0, "drain"), bench.stations.has_news(bench.device)) == ([], False)
    bench.mail.now_s = 60
    assert bench.stations.has_news(bench.device)
    assert (bench.visit(), bench.level, bench.stations.draining.any()) == (["LOCKED"], 0, False)
    assert (bench.order(0.5), bench.level) == (["3000", "UNLOCKED"], 0.5)


@pytest.mark.parametrize(("level", "state"), [(1, "UNLOCKED"), (0, "LOCKED")])
def test_an_order_ends_a_drain_at_once(level, state):
    bench = Bench()
    bench.order(0, "drain")
    assert bench.order(level) == [state]


def test_someone_elses_lock_is_never_lifted():
    bench = Bench()
    bench.order(0), bench.order(1), bench.visit()
    assert bench.engineer(state="LOCKED")
    bench.visit()
    assert (bench.order(1), bench.order(1, "fall_back"), bench.level) == ([], [], 0)
    assert bench.stations.refused[1]


def test_a_lost_device_is_down_and_gets_the_watchdogs_order_when_it_returns():
    bench = Bench(confirms=False)
    bench.order(0.1)
    bench.stations.on_read(bench.device, {})
    assert bench.stations.down.all()
    bench.stations.order(CELL, bench.stations.levels[CELL])  # a leader repeats the 0 that it was told
    assert (bench.visit(), bench.visit(), bench.level) == ([], [], 0.1)
    bench.stations.on_read(bench.device, {})
    assert bench.order(1, "fall_back") == ["6000"]


BOTH_KINDS = pytest.mark.parametrize("confirms", [True, False])


@BOTH_KINDS
def test_a_power_found_lowered_is_a_ceiling_for_leader_and_watchdog(confirms):
    bench = Bench(confirms=confirms, found={"power": "600"})
    assert (bench.order(1), bench.stations.refused[1], bench.order(1, "fall_back")) == ([], True, [])
    assert (bench.level, bench.stations.ceilings[1, 0]) == (0.1, 0.1)
    assert (bench.order(0.05), bench.order(0.5), bench.simulated.holder) == (["300"], ["600"], None)


def test_a_power_lowered_during_a_plan_is_the_new_ceiling():
    bench = Bench(confirms=False)
    bench.order(0.5)
    assert bench.engineer(power="100")
    assert (bench.visit(), bench.order(0.5), bench.order(1), bench.start()) == ([], [], [], [])


@pytest.mark.parametrize(
    ("unit", "found"), [("rs-0.1dBm", "70"), ("rs-dBm", "7"), ("mW", "5999"), ("mW", "9000")]
)
def test_what_is_given_back_is_what_was_found_whatever_the_map_says(unit, found):
    bench = Bench({"unit": unit}, found={"power": found})
    bench.order(0.1)
    assert float(bench.holds[0]) < float(found)
    bench.order(1)
    assert (bench.holds, bench.simulated.before, bench.simulated.holder) == ((found, "UNLOCKED"), None, None)


def test_a_lock_after_the_device_rolled_back_is_not_ours():
    bench = Bench()
    bench.order(0)
    assert not bench.engineer(state="LOCKED")
    bench.simulated.drop_session()
    assert bench.engineer(state="LOCKED")
    assert (bench.visit(), bench.visit(), bench.order(1), bench.start(), bench.order(1)) == ([],) * 5


@BOTH_KINDS
def test_a_lock_after_our_sleep_was_refused_is_not_ours(confirms):
    bench = Bench(confirms=confirms)
    bench.simulated.holder = "engineer"
    assert (bench.order(0), bench.stations.refused[1]) == ([], True)
    assert bench.engineer(state="LOCKED")
    bench.simulated.holder = None
    assert (bench.visit(), bench.order(1), bench.holds[1]) == ([], [], "LOCKED")


@BOTH_KINDS
@pytest.mark.parametrize("edit", [{"power": "100"}, {"state": "LOCKED"}])
@pytest.mark.parametrize("steps", range(1, 20))
def test_an_edit_that_the_device_takes_at_any_moment_of_a_visit_stays(confirms, edit, steps):
    bench = Bench(confirms=confirms)
    bench.stations.order(CELL, np.array([[0.5, 1.0]]))
    visit = steps_of(bench.visitor)
    list(islice(visit, steps))
    taken = bench.engineer(**edit)
    list(visit)
    bench.order(1)
    expected = {"power": "6000", "state": "UNLOCKED"} | (edit if taken else {})
    assert bench.holds == tuple(expected.values())


@BOTH_KINDS
def test_a_restart_with_no_leader_gives_back_all_but_a_lock_that_outlived_it_and_lets_go(confirms):
    bench = Bench(confirms=confirms, found={"power": "5000"})
    bench.order(0.3), bench.order(0)
    bench.start()
    assert (bench.holds, bench.simulated.holder) == (("5000", "UNLOCKED" if confirms else "LOCKED"), None)


def test_our_lock_on_a_carrier_that_someone_then_worked_on_is_theirs():
    bench = Bench(confirms=False)
    bench.order(0)
    assert not bench.engineer(state="LOCKED")
    bench.simulated.drop_session()
    assert bench.engineer(power="100")
    assert (bench.start(), bench.holds) == ([], ("100", "LOCKED"))


def test_a_change_that_gets_past_the_lock_is_not_left_for_a_rollback_to_undo():
    bench = Bench()
    bench.order(0.5)
    other = bench.simulated.own[0]
    bench.simulated.running = bench.simulated.running | {other.state: "LOCKED"}
    bench.visit()
    bench.simulated.drop_session()
    assert (bench.holds, bench.simulated.running[other.state]) == (("6000", "UNLOCKED"), "LOCKED")


def test_a_carrier_listed_by_its_eci_belongs_to_the_device_of_its_enb():
    cell = NETWORK.cells[1]
    by_eci = [
        e.model_copy(update={"equipment_id": str(1024000 + i), "eci": 1024000 + i})
        for i, e in enumerate(cell.equipment)
    ]
    network = Network(NETWORK.carriers, [cell.model_copy(update={"equipment": tuple(by_eci)})])
    (own,) = assign(network, settings_for(devices=[{"host": "a", "equipment": ["4000-*"]}]).devices).values()
    assert {each.equipment_id for each in own} == {"1024000", "1024001"}


def test_power_is_unknown_between_two_read_backs_that_differ():
    history = PowerHistory(1)
    for unix_s, level in ((10, 1.0), (20, 1.0), (30, 0.5), (40, 0.5)):
        history.note(0, level, unix_s)
    spans = [(0, 20, "1.0"), (20, 30, "nan"), (30, 50, "0.5")]
    assert [(a, b, str(levels[0])) for a, b, levels in history.spans(0, 50)] == spans
    history.forget_before(35)
    assert [(a, b, levels[0]) for a, b, levels in history.spans(35, 50)] == [(35, 50, 0.5)]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"devices": [{"host": "a", "equipment": ["7-*", "8-*"]}]}, "no device has equipment '9-0'"),
        ({"devices": [{"host": "a"}, {"host": "b"}]}, "device b has none"),
        ({"netconf": {"power_path": "/me:cell[id={enb}]/power"}}, "the same for two"),
        ({"netconf": {"power_path": "/me:cell[id={cell}]/power"}}, "{cell} is none of"),
        ({"netconf": {"power_path": "/x:cell[id={eci}]/power"}}, "needs a prefix"),
        ({"netconf": {"known_hosts_file": None}}, "needs username, known_hosts_file"),
        ({"netconf": {"confirm_s": 60}}, "three times poll_s"),
        ({"gateway": {"teams": ["Z"]}}, "no team 'Z'"),
    ],
)
def test_settings_that_cannot_work_are_refused_at_the_start(settings, cause):
    with pytest.raises((UserError, ValidationError), match=cause):  # noqa: PT012
        settings = settings_for(**settings)
        Gateway(NETWORK, settings, settings.measurements, "boot")
