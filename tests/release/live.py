"""What the programs do in a running network. The rig's folder has the stored files."""

import json
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

from tests.e2e.network import QUICK, listening_to
from tests.harness.rig import free_port, scrape, total, wait_for
from tests.release.facts import keys, values
from tests.release.offline import output

TEAMS = ["t00", "t01", "t02", "t03"]
_FIXED_LABELS = ("outcome", "trigger", "reason", "verdict", "statistic")
# With tiles this large, one that a pin leaves unserved would set off the guard.
_SETTINGS = QUICK | {"BPS_TRIGGERS__INTERVAL_S": "0", "BPS_GUARD__MAX_LOSS": "1"}


class Daemon:
    def __init__(self, rig, program, line, **env):
        self.port = free_port()
        self.process = rig.start(program, *line.split(), "--port", self.port, **_SETTINGS | env)

    def total(self, name, **labels):
        assert self.process.poll() is None, "it has stopped"
        return total(scrape(self.port), name, **labels)

    def until_played(self, teams):
        def played():
            rounds = scrape(self.port).get("bps_game_rounds", [])
            return self.total("bps_state", state="steady") == teams == sum(s.value > 0 for s in rounds)

        wait_for(played, 240, f"the first plans of {teams} teams")  # a release compiles first

    def until_measuring(self, teams):
        wait_for(
            lambda: len(scrape(self.port).get("bps_energy_saved_joules", [])) == teams,
            what=f"the speeds of {teams} teams",
        )

    def get(self, path):
        with urllib.request.urlopen(f"http://127.0.0.1:{self.port}{path}", timeout=30) as response:
            return response.headers.get_content_type(), response.read().decode()

    def stop(self):
        self.process.terminate()
        assert self.process.wait() == 0


def served(name, daemon, paths):
    for path in paths:
        yield f"{name} serves {path} as {daemon.get(path)[0]}"
    for family in text_string_to_metric_families(daemon.get("/metrics")[1]):
        for sample in family.samples if not family.name.startswith("process_") else ():
            yield f"{sample.name}: {family.type} by {', '.join(sorted(sample.labels))}"
            for label in sample.labels.keys() & _FIXED_LABELS if not sample.name.endswith("_info") else ():
                yield f"{sample.name}: {label} {sample.labels[label]}"


def session(rig, programs):
    """Every command that needs a network, and all that the network serves and sends meanwhile."""
    rig.mosquitto()
    with listening_to(rig) as listener:
        ran = Daemon(rig, programs.emulator, "run --map map --attachment strongest")
        leaders = Daemon(rig, programs.bpsctl, "leader --policy cooperative")
        leaders.until_played(len(TEAMS))
        for program, line in (
            *(
                (programs.bpsctl, line)
                for line in ("status", "history", "explain t00m", "rollback --to full")
            ),
            *(
                (programs.bpsctl, line)
                for line in ("resume", "pin t00m 0.7", "unpin t00m", "pause --team t01")
            ),
            *((programs.bpsctl, line) for line in ("reoptimize", "access --out keys")),
            (programs.emulator, "inject fade t00m --loss-db 1 --for 1"),
        ):
            report = json.loads(output(rig, program, f"{line} --json"))
            # Whether a later game moves anything is chance; the history has the first, which does.
            facts = keys(f"{line} --json ", report)
            yield from (fact for fact in facts if line == "history" or ".changes[]" not in fact)
        for line in ("reoptimize --team t01", "explain no-such-cell"):
            yield f"{line} exits with {rig.run(programs.bpsctl, *line.split()).returncode}"
        yield from served("leader", leaders, ("/metrics", "/healthz"))
        yield from served("run", ran, ("/metrics", "/healthz", "/"))
    yield from (f"sent {topic}" for topic, _ in listener.seen if topic.count("/") < 4 and "t0" not in topic)
    for level in ("tiles", "report", "air", "ack", "lease", "set", "turn", "digest", "reply"):
        yield from (f"sent {topic}" for topic, _ in listener.seen if topic.endswith(f"/t00/{level}"))
    leaders.stop()
    ran.stop()
    alone = {"BPS_BROKER": "", "RAN_BROKER": ""}
    report = output(rig, programs.emulator, "demo --once --map map --json", **alone | QUICK)
    yield from keys("demo --json ", json.loads(report))


def state(rig, programs):
    """What leaders find in the stored state. They start after the RAN's only report, so learn nothing."""
    rig.mosquitto()
    ran = Daemon(rig, programs.emulator, "run --map map", RAN_REPORTS__PERIOD_S="3600")
    wait_for(lambda: ran.total("ran_report_periods_total"))
    # Alone at first, while all is at full power, so that its estimate rests only on the stored gains.
    first = Daemon(rig, programs.bpsctl, "leader --state-dir state --team t01")
    wait_for(lambda: first.total("bps_leading"))
    estimate = rig.json(programs.bpsctl, "status", "--team", "t01")["teams"]["t01"]["estimate"]
    yield from values("t01 estimates", estimate)
    leaders = Daemon(rig, programs.bpsctl, "leader --state-dir state --team t00 t02 t03")
    wait_for(lambda: leaders.total("bps_leading") == 3)
    stored = json.loads((rig.folder / "history.json").read_text())["teams"]
    for team, games in rig.json(programs.bpsctl, "history")["teams"].items():
        yield from values(f"history of {team}", games[: len(stored[team])])
    wait_for(lambda: not leaders.total("bps_state", state="applying"))
    teams = rig.json(programs.bpsctl, "status")["teams"]
    yield from (f"{team} is {teams[team]['state']}" for team in ("t01", "t02"))
    yield from values("t02 holds", [s["wanted"] for s in teams["t02"]["settings"]])
    pins = ((s["cell_id"], s["carrier_id"]) for s in teams["t00"]["settings"] if s["note"] == "pinned")
    yield f"pinned: {list(pins)}"
    rig.json(programs.bpsctl, "rollback", "--team", "t03")
    previous = rig.json(programs.bpsctl, "status", "--team", "t03")["teams"]["t03"]["settings"]
    yield from values("t03 goes back to", [s["applied"] for s in previous])
    yield f"files set aside: {sum(d.total('bps_stores_set_aside_total') for d in (first, leaders)):g}"
