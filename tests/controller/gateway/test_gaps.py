"""What the gateway does after a kill, a lost session or a full disk, and what it tells the operator."""

from itertools import islice

import numpy as np
import pytest

from controller.wire.codec import encode
from controller.wire.ran import Air
from controller.wire.requests import Orders, Request, Unlock
from controller.wire.topics import ORDERS, UNLOCK, Address
from tests.controller.gateway.test_sleep_features import FOUND, StandbyBench
from tests.controller.gateway.test_stations import BOTH_KINDS, CELL, Bench
from tests.harness.device import steps_of

EVERY_STEP = pytest.mark.parametrize("steps", range(1, 20))


def air(bench):
    bench.gateway.on_tick()
    bench.gateway.on_connect()
    bench.stations.held[:] = False
    return [sent.message for sent in bench.mail.outgoing if is_air_of_a(sent)][-1]


def is_air_of_a(sent):
    return isinstance(sent.message, Air) and sent.address.team == "A"


def remarks(bench):
    return [(remark.kind, remark.text) for remark in air(bench).remarks or ()]


def kinds(bench):
    return [kind for kind, _ in remarks(bench)]


def order_stop(bench):
    stop = Request(id="stop", action="rollback", to="full", serial=1)
    bench.gateway.on_message(Address(ORDERS, "-"), encode(Orders(orders=(stop,))), True)
    bench.gateway.on_tick()


def is_stopped(bench):
    order_stop(bench)
    bench.visit()
    return air(bench).stopped == "stop"


def unlock(bench, boot="boot", retained=False):
    bench.gateway.on_message(Address(UNLOCK, "ann"), encode(Unlock(boot=boot, cell_id="A")), retained)
    return bench.visit()


def kill_after(bench, steps):
    visit = steps_of(bench.visitor)
    list(islice(visit, steps))
    visit.close()
    bench.start()


def left_locked(gap="kill"):
    bench = Bench(confirms=False)
    bench.order(0)
    if gap == "kill":
        bench.start()
    else:
        bench.simulated.drop_session()
        bench.visit(), bench.visit()
    return bench


@pytest.mark.parametrize("gap", ["kill", "lost session"])
def test_after_a_gap_a_lock_stays_and_is_named_until_an_operator_lifts_it(gap):
    bench = left_locked(gap)
    assert (bench.simulated.holder, bench.stations.ceilings[1, 0], kinds(bench)) == (None, 0, ["left-locked"])
    assert (unlock(bench), bench.level, kinds(bench)) == (["UNLOCKED"], 1, [])
    assert "ann asked to unlock 7-0" in [log.text for log in bench.mail.logs]


def test_no_leader_watchdog_stop_or_restart_lifts_a_lock_that_was_left():
    bench = left_locked()
    assert (bench.order(1), bench.order(1, "fall_back"), is_stopped(bench), bench.start()) == (
        [],
        [],
        False,
        [],
    )
    assert (bench.holds[1], kinds(bench)) == ("LOCKED", ["left-locked"])


def test_a_gap_counts_even_if_the_carrier_cannot_be_read_just_after_it():
    bench = Bench(confirms=False)
    bench.order(0)
    bench.simulated.drop_session()
    power = bench.simulated.running.pop(bench.high.power)
    bench.visit(), bench.visit()
    bench.simulated.running[bench.high.power] = power
    assert (bench.visit(), bench.order(1), kinds(bench)) == ([], [], ["left-locked"])


def test_a_drain_that_ends_in_the_gap_is_a_lock_that_was_left():
    bench = Bench(confirms=False)
    bench.order(0, "drain")
    bench.simulated.running[bench.high.state] = "LOCKED"
    assert (bench.start(), kinds(bench), unlock(bench)) == ([], ["left-locked"], ["UNLOCKED"])


@pytest.mark.parametrize("word", [{"boot": "earlier"}, {"retained": True}])
def test_an_old_word_to_unlock_is_dropped(word):
    bench = left_locked()
    assert (unlock(bench, **word), bench.mail.dropped.total()) == ([], 1)


def test_a_word_to_unlock_is_not_kept_for_when_the_engineer_has_let_go():
    bench = left_locked()
    bench.simulated.holder = "engineer"
    assert unlock(bench) == []
    assert remarks(bench)[0][1].endswith("its device refuses: lock denied")
    bench.simulated.holder = None
    assert (bench.visit(), bench.holds[1]) == ([], "LOCKED")


@pytest.mark.parametrize("edits", [[{"power": "100"}], [{"state": "UNLOCKED"}, {"state": "LOCKED"}]])
def test_not_even_an_operator_lifts_a_lock_that_is_seen_to_be_an_engineers(edits):
    bench = left_locked()
    for edit in edits:
        assert bench.engineer(**edit)
        bench.visit()
    assert (kinds(bench), unlock(bench), bench.holds[1]) == ([], [], "LOCKED")


@BOTH_KINDS
def test_a_lock_in_the_first_format_of_the_state_is_never_lifted_unasked(confirms):
    bench = Bench(confirms=confirms, found={"state": "LOCKED", "power": "100"})
    bench.save()
    del bench.saved["taken"]
    bench.saved["locked_by_us"] = np.array(["7-0"])
    assert (bench.start(), bench.order(1), kinds(bench)) == ([], [], [] if confirms else ["left-locked"])


def test_the_second_format_of_the_state_gives_power_back_and_leaves_the_lock():
    bench = Bench(confirms=False, found={"state": "LOCKED", "power": "600"})
    bench.save()
    bench.saved["taken"] = np.array([["7-0", "power", "5000", "600"], ["7-0", "state", "UNLOCKED", "LOCKED"]])
    assert (bench.start(), kinds(bench)) == (["5000"], ["left-locked"])


@BOTH_KINDS
@EVERY_STEP
@pytest.mark.parametrize(("before", "after"), [(1, 0.1), (0.1, 0.5), (0.1, 1), (0.1, 0), (0, 1)])
def test_after_a_kill_at_any_moment_of_an_edit_all_is_back_or_named(confirms, steps, before, after):
    bench = Bench(confirms=confirms)
    bench.save()
    bench.order(before)
    bench.stations.order(CELL, np.array([[after, 1.0]]))
    kill_after(bench, steps)
    assert bench.holds == ("6000", "LOCKED" if kinds(bench) == ["left-locked"] else "UNLOCKED")
    unlock(bench)
    assert (bench.holds, is_stopped(bench), bench.saved["taken"].size) == (("6000", "UNLOCKED"), True, 0)


@EVERY_STEP
@pytest.mark.parametrize("is_ending", [False, True])
def test_after_a_kill_at_any_moment_the_sleep_feature_is_back_and_usable(steps, is_ending):
    bench = StandbyBench(confirms=False)
    bench.arm()
    if is_ending:
        bench.rest()
        bench.stations.arm(CELL, None)
    bench.stations.order(CELL, np.array([[is_ending, 1.0]]))
    kill_after(bench, steps)
    assert (bench.holds, bench.stations.ledger.kept_off) == (FOUND, set())


@BOTH_KINDS
def test_while_the_ledger_cannot_be_saved_all_goes_back_and_nothing_is_taken(confirms):
    bench = Bench(confirms=confirms)
    bench.order(0.5)
    bench.disk_works = False
    assert (bench.order(0), bench.stations.refused[1], bench.order(0.1)) == (["6000"], True, [])
    assert (bench.simulated.before, bench.simulated.holder) == (None, None)
    bench.disk_works = True
    assert (bench.visit(), bench.saved["taken"].size, bench.order(0.1)) == ([], 0, ["600"])


def test_a_ledger_that_a_full_disk_left_stale_lifts_no_engineers_lock():
    bench = Bench(confirms=False)
    bench.order(0)
    bench.disk_works = False
    assert (is_stopped(bench), bench.engineer(state="LOCKED")) == (True, True)
    assert (bench.start(), bench.order(1), bench.holds[1]) == ([], [], "LOCKED")


@BOTH_KINDS
@EVERY_STEP
def test_a_stop_is_not_done_while_a_lock_is_on_its_way_to_the_device(confirms, steps):
    bench = Bench(confirms=confirms)
    bench.stations.order(CELL, np.array([[0, 1.0]]))
    visit = steps_of(bench.visitor)
    list(islice(visit, steps))
    order_stop(bench)
    was_done = air(bench).stopped == "stop"
    list(visit)
    assert not (was_done and bench.holds[1] == "LOCKED")
    assert (is_stopped(bench), bench.holds[1]) == (True, "UNLOCKED")


def test_a_stop_is_not_done_while_a_sleep_feature_is_ours_though_the_levels_are_full():
    bench = StandbyBench(confirms=False)
    bench.rest()
    assert bench.engineer(power="6000")
    bench.simulated.holder = "engineer"
    assert (is_stopped(bench), bench.level) == (False, 1)
    assert remarks(bench) == [("not-restored", "its device refuses: lock denied")]
    bench.simulated.holder = None
    assert (is_stopped(bench), remarks(bench), bench.holds) == (True, [], FOUND)


def test_a_stop_is_not_done_while_the_device_still_holds_the_last_sessions_commit():
    bench = Bench()
    bench.order(0.5)
    simulated = bench.simulated
    simulated.drop_session = lambda: None
    bench.start()
    assert (is_stopped(bench), kinds(bench)) == (False, ["not-restored"])
    simulated.holder = None
    simulated.roll_back()
    assert (is_stopped(bench), bench.holds) == (True, ("6000", "UNLOCKED"))


@pytest.mark.parametrize(
    ("confirms", "is_new", "kind"),
    [(False, True, "not-restored"), (False, False, "own-sleep"), (True, True, "own-sleep")],
)
def test_a_feature_that_is_found_on_is_named_and_with_a_lost_ledger_fails_a_stop(confirms, is_new, kind):
    bench = StandbyBench(confirms=confirms, found={"switch": "true"})
    bench.is_new = is_new
    bench.start()
    assert (is_stopped(bench), kinds(bench)) == (kind == "own-sleep", [kind])
    assert bench.engineer(switch="false")
    assert (is_stopped(bench), kinds(bench)) == (True, [])
