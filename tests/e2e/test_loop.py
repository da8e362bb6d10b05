"""Separate processes on real Mosquitto."""

import json
import signal

import jsonschema
import pytest

from controller.wire.topics import address_of
from tests.e2e.network import Network, listening_to
from tests.harness.rig import ROOT, scrape, total, wait_for
from tests.schemas import FOLDER


def commanded_levels_are_outcomes(seen):
    """Each level commanded is on air already, or is the last that the team told its neighbours of."""
    on_air, last, trials, commands = {}, {}, 0, 0
    for topic, message in seen:
        _, _, team, kind, *_ = (*topic.split("/"), "")
        if kind == "air":
            on_air[team] = [list(row.values()) for row in message["levels"].values()]
        elif kind == "turn":
            last[team], trials = message, trials + (len(message["moves"]) > 4)
        elif kind == "set":
            commands += 1
            game = last[team]["game"]["number"]
            turns = (m for t, m in seen if t == f"bps/leader/{team}/turn" and m["game"]["number"] == game)
            outcome = max(turns, key=lambda turn: turn["done"])["moves"][-1]["levels"]
            for row, old, new in zip(message["levels"].values(), on_air[team], outcome, strict=True):
                assert all(level in pair for level, *pair in zip(row.values(), old, new, strict=True))
    return trials and commands


@pytest.mark.system
def test_triggers_fire_and_only_outcomes_go_on_air(rig):
    rig.mosquitto()
    with listening_to(rig) as listener:
        network = Network(rig).until_steady()

        def fires(trigger, *injection):
            before = network.total("bps_triggers_total", trigger=trigger)
            assert rig.run("ran-emulator", "inject", *injection).returncode == 0
            wait_for(lambda: network.total("bps_triggers_total", trigger=trigger) > before, what=trigger)
            network.wait_periods(8)
            return network.until_steady().powers()

        network.wait_periods(8)
        first, games = network.until_steady().powers(), network.total("bps_games_total")
        network.wait_periods(12)
        assert (network.powers(), network.total("bps_games_total")) == (first, games)

        here = fires("traffic", "crowd", "t00m", "--ues", "1500")
        rig.run("ran-emulator", "inject", "clear")
        there = fires("traffic", "crowd", "t04m", "--ues", "1500")
        assert first != here != there
        fires("propagation", "fade", "t02m", "--loss-db", "-8")
        assert rig.json("bpsctl", "reoptimize")["confirmed"]
        assert network.total("bps_triggers_total", trigger="operator") == 6

        network.shards[0].send_signal(signal.SIGTERM)
        assert network.shards[0].wait(60) == 0
        network.start_shard(0, BPS_TRIGGERS__INTERVAL_S="2")
        wait_for(lambda: total(scrape(network.ports[1]), "bps_triggers_total", trigger="schedule") >= 3)
        assert network.total("bps_internal_errors_total") == network.total("bps_messages_dropped_total") == 0

    assert commanded_levels_are_outcomes(listener.seen)
    for topic, message in dict(listener.seen).items():
        model = address_of("bps", topic).channel.model
        jsonschema.validate(message, json.loads((FOLDER / f"{model.__name__.lower()}.json").read_text()))


@pytest.mark.system
def test_an_operators_day(rig):
    rig.mosquitto()
    network = Network(rig).until_steady()

    def says(*arguments):
        done = rig.run("bpsctl", *arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "6 steady" in says("status")
    assert "started by startup" in says("status", "--team", "t00")
    assert "startup" in says("history")
    assert "worse: " in says("explain", "t00m")
    assert "pinned at 0.9" in says("pin", "t00m", "0.9", "--carrier", "cc3")
    assert network.powers()["t00m", "cc3"] == 18
    assert "t00m pinned" in says("status")
    says("unpin", "t00m")
    assert len(rig.json("bpsctl", "rollback", "--to", "full")["done"]) == 6
    assert set(network.powers().values()) == {1, 20}
    assert "nothing was applied" in says(
        "reoptimize", "--dry-run", "--out", "dry.csv", "--format", "equipment"
    )
    header, *rows = (rig.folder / "dry.csv").read_text().splitlines()
    assert header.endswith(
        "ReferenceSignalPower,equipment_id,team_id,team_mbps_now,team_mbps_planned,power_change_db"
    )
    assert len(rows) == len(network.powers())
    assert any(",UNLOCKED,2000," in row for row in rows)
    assert set(network.powers().values()) == {1, 20}
    held = rig.run("bpsctl", "reoptimize")
    assert (held.returncode, "rolled-back" in held.stderr) == (1, True)
    says("resume")
    assert "confirmed on air" in says("reoptimize")
    says("pause", "--team", "t01")
    assert rig.json("bpsctl", "reoptimize")["held"] == {"t01": "paused"}
    assert len(rig.json("bpsctl", "history", "--last", "2")["teams"]["t00"]) == 2
    assert "did you mean t00m" in rig.run("bpsctl", "explain", "t00mm").stderr
    assert "no cell" in rig.run("ran-emulator", "inject", "outage", "nowhere").stderr

    says("rollback", "--to", "full", "--team", "t00")
    rig.run("ran-emulator", "inject", "refuse", "t00m")
    says("resume")
    refused = rig.run("bpsctl", "reoptimize")
    assert (refused.returncode, "t00m did not obey" in refused.stderr) == (1, True)


@pytest.mark.system
def test_a_stand_in_ran_that_knows_only_the_docs(rig):
    script = ROOT / "tests" / "e2e" / "stand_in_ran.py"
    imports = [
        line.split()[1] for line in script.read_text().splitlines() if line.startswith(("import ", "from "))
    ]
    assert not [name for name in imports if name.startswith(("controller", "ran_emulator", "tests"))]
    rig.mosquitto()
    ran = rig.start("python", script, rig.port)
    rig.start("bpsctl", "leader", "--team", "north", "south", BPS_TIMING__STALE_PERIODS="50")
    wait_for(lambda: len(rig.log(ran).splitlines()) >= 2, what="two commands")
    assert rig.json("bpsctl", "reoptimize")["confirmed"]
    teams = rig.json("bpsctl", "status")["teams"]
    assert [team["estimate"]["unserved_ratio"] for team in teams.values()] == [0, 0]
    for team in teams.values():
        (setting,) = team["settings"]
        assert 0 < setting["applied"] < 1
        assert json.dumps({setting["cell_id"]: {"b3": setting["applied"]}}) in rig.log(ran)
