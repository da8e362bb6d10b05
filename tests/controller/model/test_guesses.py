"""Nothing that goes on air counts on a guessed carrier, or touches one."""

import csv
import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from controller.cli.main import app
from controller.errors import UserError
from controller.io.formats.map_folder import write_map
from controller.model.guesses import without_guesses
from controller.model.inventory import Equipment
from controller.model.network import Network
from tests.tiny import tiny_map

DEVICE = """
[[devices]]
host = "127.0.0.1"
username = "bps"
password_file = "secret"
known_hosts_file = "hosts"
"""


def guessing(*guessed):
    """A micro and a macro, each of which could carry all the UEs on either carrier."""
    cells = [("m", "a", "micro", 1), ("A", "a", "macro", 20)]
    radio = tiny_map(cells, [(5, "m", {"m": 1e-8, "A": 1e-10}), (5, "A", {"A": 1e-10})], (2600, 800))
    equipped = []
    for cell in radio.network.cells:
        ids = {carrier: f"{cell.id}-{carrier}" for carrier in cell.carrier_ids}
        own = (Equipment(carrier_id=c, equipment_id=name, guessed=name in guessed) for c, name in ids.items())
        equipped.append(cell.model_copy(update={"equipment": tuple(own)}))
    return replace(radio, network=Network(radio.network.carriers, equipped))


def planned(tmp_path, radio, *flags):
    write_map(radio, tmp_path / "map")
    out = tmp_path / "plan.csv"
    command = ["plan", str(tmp_path / "map"), "--policy", "assured", "--json", "--out", str(out), *flags]
    document = json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)
    return document, list(csv.DictReader(out.read_text().splitlines()))


def test_a_guessed_cell_goes_and_its_tiles_stay():
    known = without_guesses(guessing("m-c0", "m-c1", "A-c1"))
    assert [(cell.id, cell.carrier_ids) for cell in known.network.cells] == [("A", ("c0",))]
    assert known.planned.tolist() == [0, 0]
    assert known.gain[..., 0].tolist() == [[1e-10, 1e-10], [0, 0]]


def test_no_carrier_sleeps_on_the_strength_of_a_guess(tmp_path):
    radio = guessing("m-c0", "m-c1", "A-c1")
    study, rows = planned(tmp_path, radio)
    assert next(row["level"] for row in rows if row["cell_id"] == "A") == "0.0"
    assert "only a study" in study["warnings"][0]
    document, rows = planned(tmp_path, radio, "--format", "equipment", "--start", str(tmp_path / "plan.csv"))
    assert [(row["equipment_id"], row["administrativeState"]) for row in rows] == [("A-c0", "UNLOCKED")]
    assert document["warnings"][0].startswith("3 of the map's 4 carriers are guessed: they get no row")


def test_a_map_of_guesses_gives_no_rows_and_claims_no_saving(tmp_path):
    radio = guessing("m-c0", "m-c1", "A-c0", "A-c1")
    document, rows = planned(tmp_path, radio, "--format", "equipment")
    assert rows == []
    assert document["consumed_w"] == document["max_power"]["consumed_w"]
    with pytest.raises(UserError, match="every carrier as guessed"):
        without_guesses(radio)


def test_the_gateway_has_no_leaf_for_a_guessed_carrier(tmp_path, monkeypatch):
    written = []

    async def run(service):
        devices = service.gateway.stations.devices
        written.extend(each.equipment_id for own in devices.values() for each in own)

    monkeypatch.setattr("controller.daemons.gateway_service.GatewayService.run", run)
    monkeypatch.setattr("controller.cli.gateway_command.start_logging", lambda level: None)
    monkeypatch.chdir(tmp_path)
    write_map(guessing("m-c0", "A-c1"), tmp_path / "map")
    (tmp_path / "secret").write_text("x")
    (tmp_path / "hosts").write_text("")
    (tmp_path / "bps.toml").write_text(DEVICE)
    command = "gateway --map map --folder . --config bps.toml"
    CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert written == ["m-c1", "A-c0"]
