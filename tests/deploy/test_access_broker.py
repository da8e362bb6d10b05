"""The generated users on real Mosquitto, with team ids that mean something in a topic or an ACL."""

import json
import queue
import signal
from contextlib import contextmanager

import psutil
import pytest
import trustme
from paho.mqtt.client import CallbackAPIVersion, Client

from controller.wire.topics import escape
from tests.harness.rig import MOSQUITTO, Rig, free_port, scrape, total, wait_for

pytestmark = pytest.mark.system

TEAMS = ["a/+ #", "roster", "say \"hi\": '%u'"]
ODD, PLAIN = escape(TEAMS[0]), TEAMS[1]
GUARDED = ["allow_anonymous false", "password_file keys/broker/passwords", "acl_file keys/broker/acl"]


def login(user, prefix="BPS"):
    role = "leaders" if user.startswith("leader-") else "people" if "." in user else user
    return {f"{prefix}_MQTT__USERNAME": user, f"{prefix}_MQTT__PASSWORD_FILE": f"keys/{role}/{user}"}


def write_row_of_cells(folder):
    """Three macros that all hear each other, so that their leaders must talk."""
    quoted = ['"' + team.replace('"', '""') + '"' for team in TEAMS]
    tables = {
        "carriers": ["carrier_id,freq_mhz,bandwidth_mhz,noise_dbm", "c,800,10,-95"],
        "cells": ["cell_id,team_id,tier,x_m,y_m,max_power_w"]
        + [f"m{i},{team},macro,{500 * i},0,20" for i, team in enumerate(quoted)],
        "tiles": ["tile_id,x_m,y_m,ues"] + [f"z{i},{500 * i},50,100" for i in range(3)],
        "gains": ["tile_id,cell_id,carrier_id,gain_db"]
        + [f"z{z},m{i},c,{-90 - 10 * abs(z - i)}" for z in range(3) for i in range(3)],
    }
    folder.mkdir()
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")


@pytest.fixture(scope="module")
def network(tmp_path_factory, need):
    """Brought up as docs/how-to/security.md says for a RAN whose inventory is known only from the broker."""
    need(MOSQUITTO, "mosquitto")
    with Rig(tmp_path_factory.mktemp("access")) as rig:
        write_row_of_cells(rig.folder / "map")
        rig.env |= {"BPS_LOG_LEVEL": "debug", "RAN_LOG_LEVEL": "debug", "RAN_REPORTS__PERIOD_S": "0.3"}
        rig.env |= {"RAN_TRAFFIC__DAY_S": "0", "RAN_TRAFFIC__HOTSPOTS": "0", "RAN_ATTACHMENT": "strongest"}
        rig.json("bpsctl", "access", "--out", "keys", "--no-teams", "--operator", "früh", "--viewer", "wall")
        broker = rig.mosquitto(*GUARDED)
        rig.ran_port = free_port()
        ran = rig.start("ran-emulator", "run", "--map", "map", "--port", rig.ran_port, **login("ran", "RAN"))
        wait_for(lambda: "on air" in rig.log(ran), what="the RAN")
        rig.env |= login("operator")
        assert len(rig.json("bpsctl", "access", "--out", "keys")["new_passwords"]) == len(TEAMS)
        broker.send_signal(signal.SIGHUP)
        rig.leader_port = free_port()
        flags = "--policy", "cooperative", "--port", rig.leader_port
        rig.start("bpsctl", "leader", *flags, **login("leader-{team}"))
        wait_for(lambda: total(scrape(rig.leader_port), "bps_games_total") >= len(TEAMS), what="a game")
        yield rig


@contextmanager
def connected(rig, user):
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set(user, (rig.folder / login(user)["BPS_MQTT__PASSWORD_FILE"]).read_text())
    client.inbox = queue.Queue()
    client.on_message = lambda _client, _data, message: client.inbox.put(message)
    client.connect("127.0.0.1", rig.port)
    client.loop_start()
    wait_for(client.is_connected, what=f"a connection as {user}")
    yield client
    client.disconnect()
    client.loop_stop()


def publish(rig, user, topic, **message):
    with connected(rig, user) as client:
        client.publish(topic, json.dumps(message), qos=1).wait_for_publish(30)


def air(rig, team):
    with connected(rig, f"leader-{PLAIN}") as client:
        client.subscribe(f"bps/ran/{team}/air")
        return json.loads(client.inbox.get(timeout=30).payload)


def last_words(rig, client):
    assert client.wait(120) == 1
    (line,) = (line for line in rig.log(client).splitlines() if not line.endswith(" s so far"))  # progress
    return line


def test_the_rights_are_enough_for_a_game_and_an_injection(network):
    result = network.json("bpsctl", "reoptimize")
    assert result["confirmed"]
    assert {team: game["missing"] for team, game in result["teams"].items()} == {team: [] for team in TEAMS}
    assert network.json("ran-emulator", "inject", "clear", **login("operator", "RAN"))["kind"] == "clear"


def test_a_map_gives_the_same_users_as_the_broker(network):
    again = network.json("bpsctl", "access", "--out", "keys", "--map", "map")
    assert (len(again["users"]), again["new_passwords"], again["removed"]) == (5 + len(TEAMS), [], [])


def test_only_a_teams_leader_commands_it(network):
    """The forbidden commands have the highest seq: had one got through, the last would count as stale."""
    before = air(network, ODD)
    for user, step, level in (
        *((other, 2000, 0.0) for other in (f"leader-{PLAIN}", "leader-@roster", "operator", "ran")),
        (f"leader-{ODD}", 1000, 0.7),
    ):
        command = {"lease": before["lease"], "seq": before["seq"] + step, "levels": {"m0": {"c": level}}}
        publish(network, user, f"bps/leader/{ODD}/set", **command)
    wait_for(lambda: air(network, ODD)["seq"] >= before["seq"] + 1000, what="the leader's own command")
    assert air(network, ODD)["seq"] < before["seq"] + 2000


def test_only_the_operator_sends_requests(network):
    for i, user in enumerate((f"leader-{PLAIN}", "leader-@roster", "ran")):
        publish(network, user, "bps/operator/request", id=f"r{i}", action="pause", teams=TEAMS[1:])
    publish(network, "operator", "bps/operator/request", id="allowed", action="pause", teams=TEAMS[2:])
    states = {team: s["state"] for team, s in network.json("bpsctl", "status")["teams"].items()}
    assert [team for team in TEAMS if states[team] == "paused"] == TEAMS[2:]
    network.json("bpsctl", "resume")


def test_a_named_operator_acts_under_its_own_name_and_no_other_can(network):
    assert network.json("bpsctl", "pause", **login("operator.früh"))["done"] == sorted(TEAMS)
    assert "früh" in network.run("bpsctl", "history", **login("viewer.wall")).stdout
    network.json("bpsctl", "resume")
    assert network.json("ran-emulator", "inject", "clear", **login("operator.früh", "RAN"))["kind"] == "clear"
    topic = f"bps/operator/{escape('früh')}/request"
    with connected(network, f"leader-{PLAIN}") as listener:
        listener.subscribe([(topic, 1), (f"bps/ran/{PLAIN}/air", 1)])
        listener.inbox.get(timeout=30)
        for user in ("operator", "viewer.wall", f"leader-{PLAIN}", "ran", "operator.früh"):
            publish(network, user, topic, sender=user)
        while (message := listener.inbox.get(timeout=30)).topic != topic:
            pass
    assert json.loads(message.payload)["sender"] == "operator.früh"


def test_a_viewer_sees_all_and_changes_nothing_even_without_bpsctl(network):
    viewer = login("viewer.wall")
    assert network.json("bpsctl", "explain", "m0", **viewer)["options"]
    assert "read-only" in network.run("bpsctl", "pause", **viewer).stderr
    with connected(network, f"leader-{PLAIN}") as listener:
        listener.subscribe([("bps/operator/#", 1), ("bps/viewer/#", 1), (f"bps/ran/{PLAIN}/air", 1)])
        listener.inbox.get(timeout=30)
        for topic in (
            "operator/request",
            "operator/wall/request",
            "operator/-/orders",
            "viewer/wall/request",
        ):
            publish(network, "viewer.wall", f"bps/{topic}", id="from-a-viewer", action="pause")
        while b"from-a-viewer" not in (message := listener.inbox.get(timeout=30)).payload:
            pass
    assert message.topic == "bps/viewer/wall/request"
    states = [team["state"] for team in network.json("bpsctl", "status", **viewer)["teams"].values()]
    assert len(states) == len(TEAMS)
    assert "paused" not in states


def test_only_the_ran_reports(network):
    topic = f"bps/ran/{PLAIN}/report"
    with connected(network, f"leader-{PLAIN}") as listener:
        listener.subscribe(topic)
        listener.inbox.get(timeout=30)
        for user in (f"leader-{PLAIN}", "operator", "ran"):
            publish(network, user, topic, sender=user)
        while "sender" not in (report := json.loads(listener.inbox.get(timeout=30).payload)):
            pass
    assert report["sender"] == "ran"


def test_a_leader_reads_only_its_own_reports_and_tiles(network):
    with connected(network, f"leader-{ODD}") as client:
        client.subscribe("#")
        heard = []
        while heard.count(f"bps/ran/{ODD}/report") < 3:
            heard.append(client.inbox.get(timeout=30).topic)
    private = {topic for topic in heard if topic.endswith(("/report", "/tiles", "/lease", "/set"))}
    private.discard(f"bps/leader/{ODD}/lease")  # its own, if a renewal happens to come
    assert private == {f"bps/ran/{ODD}/report", f"bps/ran/{ODD}/tiles"}


def test_a_client_that_is_not_let_in_says_why(network):
    daemon = {"BPS_MQTT__CONNECT_TIMEOUT_S": "0", "BPS_LOG_LEVEL": "warning"}
    as_plain, wrong = login(f"leader-{PLAIN}"), {"BPS_MQTT__PASSWORD_FILE": "keys/ran/ran"}
    cases = [
        (["status"], dict.fromkeys(as_plain, ""), "refuses a client with no user name"),
        (["status"], wrong, "refuses user 'operator'"),
        (["status"], {"BPS_MQTT__PASSWORD_FILE": "keys/none"}, "keys/none: No such file"),
        (["pause"], as_plain, "does not let user 'leader-roster' publish under bps/operator/"),
        (["leader"], daemon | login("leader-{team}") | wrong, "refuses user 'leader-@roster'"),
        (["leader", "--team", TEAMS[0]], daemon | as_plain, f"publish under bps/leader/{ODD}/"),
    ]
    clients = [network.start("bpsctl", *command, **env) for command, env, _ in cases]
    for client, (_, _, cause) in zip(clients, cases, strict=True):
        assert cause in last_words(network, client)


def test_no_password_is_ever_shown(network):
    passwords = [path.read_text() for path in network.folder.glob("keys/[lopr]*/*")]
    by_variable = {"BPS_MQTT__PASSWORD_FILE": "", "BPS_MQTT__PASSWORD": passwords[0] + "x"}
    runs = [network.run("bpsctl", command, **by_variable) for command in ("config", "status")]
    assert [done.returncode for done in runs] == [0, 1]
    shown = "".join([*map(network.log, network.processes), *(done.stdout + done.stderr for done in runs)])
    assert [password for password in passwords if password in shown] == []


def test_the_daemons_listen_on_loopback_by_default(network):
    sockets = [s for p in network.processes[1:3] for s in psutil.Process(p.pid).net_connections()]
    assert {tuple(s.laddr) for s in sockets if s.status == psutil.CONN_LISTEN} == {
        ("127.0.0.1", network.ran_port),
        ("127.0.0.1", network.leader_port),
    }


def test_tls_with_client_certificates_in_place_of_passwords(rig):
    write_row_of_cells(rig.folder / "map")
    authority, stranger = trustme.CA(), trustme.CA()
    authority.cert_pem.write_to_path(rig.folder / "ca.pem")
    stranger.cert_pem.write_to_path(rig.folder / "other-ca.pem")
    for name, issuer in (("broker", authority), ("operator", authority), ("ran", authority), ("x", stranger)):
        issued = issuer.issue_cert("127.0.0.1", common_name=name)
        issued.private_key_and_cert_chain_pem.write_to_path(rig.folder / f"{name}.pem")
    rig.json("bpsctl", "access", "--out", "keys", "--map", "map")
    rig.mosquitto(
        *("cafile ca.pem", "certfile broker.pem", "keyfile broker.pem", "acl_file keys/broker/acl"),
        *("require_certificate true", "use_identity_as_username true"),
    )
    plain_url = rig.url
    rig.use_broker(rig.url.replace("mqtt:", "mqtts:"))
    tls = {"RAN_MQTT__CA_FILE": "ca.pem", "RAN_MQTT__CERT_FILE": "ran.pem"}
    ran = rig.start("ran-emulator", "run", "--map", "map", **tls)
    wait_for(lambda: "on air" in rig.log(ran), what="the RAN")
    operator = tls | {"RAN_MQTT__CERT_FILE": "operator.pem", "RAN_MQTT__CONNECT_TIMEOUT_S": "0.5"}
    assert rig.json("ran-emulator", "inject", "outage", "m0", **operator)["cell_id"] == "m0"

    cases = [
        ({"RAN_MQTT__CERT_FILE": "ran.pem"}, "the holder of ran.pem publish under bps/operator/"),
        ({"RAN_MQTT__CERT_FILE": "x.pem"}, "TLS"),
        ({"RAN_MQTT__CERT_FILE": ""}, "TLS"),
        ({"RAN_MQTT__CA_FILE": "other-ca.pem"}, "certificate verify failed"),
        ({"RAN_BROKER": rig.url.replace("127.0.0.1", "localhost")}, "certificate verify failed"),
        ({"RAN_MQTT__CERT_FILE": "ca.pem"}, "cannot use ca.pem as a client certificate"),
        ({"RAN_BROKER": plain_url, "RAN_MQTT__CA_FILE": "", "RAN_MQTT__CERT_FILE": ""}, "TLS"),
    ]
    clients = [rig.start("ran-emulator", "inject", "clear", **operator | change) for change, _ in cases]
    for client, (_, cause) in zip(clients, cases, strict=True):
        assert cause in last_words(rig, client)
