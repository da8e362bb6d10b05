"""What `assured` promises, saves and keeps. Its levels and its model of traffic are free to improve."""

from tests.e2e.network import listening_to
from tests.harness.rig import wait_for
from tests.release.facts import at_least, keys, values
from tests.release.live import Daemon, served
from tests.release.offline import output

EMULATOR = "run --map map --attachment one-cell --demand-mbps 0.1"
LEADER = "leader --policy assured --state-dir assured-state"


def _planned(rig, programs, flags):
    return rig.json(programs.bpsctl, "plan", *flags.split(), "--policy", "assured")


def _promise(flags, plan):
    yield from keys("plan --json ", plan)
    yield f"plan {flags} keeps the promise: {plan['worst_promise_ratio'] >= 1}"
    yield f"plan {flags} drops nobody: {plan['unserved_ratio'] <= plan['max_power']['unserved_ratio']}"


def assured_plans(rig, programs):
    """The saving is held on the paper's 57 teams only: on four, one carrier is worth several points."""
    for flags in ("map", "measured"):
        yield from _promise(flags, _planned(rig, programs, flags))
    output(rig, programs.emulator, "export --seed 1 --out paper")
    for flags in ("paper", "paper --demand-mbps 0.03"):
        plan = _planned(rig, programs, flags)
        yield from _promise(flags, plan)
        yield at_least(f"plan {flags} saves", 1 - plan["consumed_w"] / plan["max_power"]["consumed_w"])


def assured_state(rig, programs):
    """What leaders find in the stored state, and all that they then show."""
    rig.mosquitto()
    ran = Daemon(rig, programs.emulator, EMULATOR)
    # t01 is paused, and alone at first. With all at full power, it adds nothing to what it had saved.
    first = Daemon(rig, programs.bpsctl, f"{LEADER} --team t01")
    first.until_measuring(1)
    yield from values("t01 had saved joules", first.total("bps_energy_saved_joules"))
    others = Daemon(rig, programs.bpsctl, f"{LEADER} --team t00 t02 t03")
    others.until_measuring(3)
    wait_for(lambda: others.total("bps_state", state="rolled-back"), what="the stored rollback")
    yield from values("orders", rig.json(programs.bpsctl, "history")["orders"])
    status = rig.json(programs.bpsctl, "status")
    for team in ("t01", "t02"):
        order = status["teams"][team]["held_by"]
        yield f"{team} is held by {order['by']}'s {order['action']}: {order['reason']}"
    for setting in status["teams"]["t00"]["settings"]:
        if setting["pin"] is not None:
            yield f"{setting['cell_id']} is pinned at {setting['pin']} on {setting['carrier_id']}"
    # What the last game moved, if anything, is chance.
    yield from (fact for fact in keys("status --json ", status) if ".last_game" not in fact)
    yield from served("leader", first, ())
    yield from served("run", ran, ())
    for name in ("stores_set_aside", "store_errors"):
        yield f"{name}: {first.total(f'bps_{name}_total') + others.total(f'bps_{name}_total'):g}"


def standby(rig, programs):
    """A RAN that offers standby is sent it, in the form that adapters know."""
    rig.mosquitto()
    with listening_to(rig) as listener:

        def with_standby(level):
            return [
                each
                for topic, each in listener.seen
                if topic.endswith(level) and each and each.get("standby")
            ]

        ran = Daemon(rig, programs.emulator, f"{EMULATOR} --demand-mbps 0.02", RAN_STATIONS__STANDBY="true")
        leaders = Daemon(rig, programs.bpsctl, "leader --policy assured")
        command = wait_for(lambda: with_standby("/set"), what="a command with standby")[0]
        yield f"the inventory offers standby: {with_standby('/inventory')[0]['standby']}"
        for cell, carriers in command["standby"].items():
            for carrier, terms in carriers.items():
                yield from keys("standby ", terms)
                yield f"a carrier on standby is commanded to {command['levels'][cell][carrier]:g}"
        leaders.until_measuring(4)
        yield from (
            fact
            for each in (leaders, ran)
            for fact in served("", each, ())
            if "wake" in fact or "standby" in fact
        )
