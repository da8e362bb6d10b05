"""Today's programs do all that each recorded release did, with the files that it wrote."""

import json
import re
import tomllib
from collections import defaultdict

import pytest

from ran_emulator.equipment.server import find_programs
from tests.harness.programs import TODAY
from tests.harness.rig import MOSQUITTO, ROOT
from tests.release import offline
from tests.release.facts import lost
from tests.release.record import (
    BROKER_SURVEYS,
    DEVICE_SURVEYS,
    QUICK_SURVEYS,
    RECORDS,
    SURVEYS,
    files_for,
    releases,
    schemas_of,
    survey,
)
from tests.release.widening import narrowings

# A tile of the paper's network keeps only its strongest cells. Which of two equally faint ones stays is up
# to numpy's partition for the CPU at hand. That moves these figures in their sixth digit, and no level.
DEPENDS_ON_CPU = re.compile(
    r"export --seed 1: gains: (cell_id|gain_db) "
    r"|plan exported --policy \w+: \.(user_mbps|slowest_team_mbps|worst_speed_ratio) "
)
# Earlier releases worked a reference signal out as if each cell had one antenna port, which is up to 6 dB too
# high. These maps give neither a reference signal nor ports, so the column is now blank.
CORRECTED = re.compile(r"(equipment plan|plan map .* --format equipment): ReferenceSignalPower = ")


def recorded_surveys():
    """An earlier release has fewer. A list of facts whose survey has gone is an error."""
    by_name = {each.__name__: each for each in SURVEYS}
    runs = defaultdict(list)
    for path in sorted(RECORDS.glob("*/*.txt")):
        find_facts = by_name[path.stem]
        runs[find_facts, *files_for(find_facts, path.parent / "files").items()].append(path.parent.name)
    for (find_facts, *_), alike in runs.items():
        marks = () if find_facts in QUICK_SURVEYS else pytest.mark.system
        yield pytest.param(alike, find_facts, marks=marks, id="-".join([find_facts.__name__, *alike]))


@pytest.mark.parametrize(("alike", "find_facts"), list(recorded_surveys()))
def test_nothing_is_lost(bare_rig, need, alike, find_facts):
    if find_facts in BROKER_SURVEYS + DEVICE_SURVEYS:
        need(MOSQUITTO, "mosquitto")
    if find_facts in DEVICE_SURVEYS:
        need(find_programs(), "netconfd, sshd or libnss-wrapper")
    found = survey(find_facts, bare_rig, TODAY, RECORDS / alike[0] / "files")
    for release in alike:
        recorded = (RECORDS / release / f"{find_facts.__name__}.txt").read_text().splitlines()
        assert len(recorded) > 5
        held = [fact for fact in recorded if not (DEPENDS_ON_CPU.match(fact) or CORRECTED.match(fact))]
        gone = lost(held, found)
        assert not gone, "\n".join([f"these held in {release}:", *gone])


@pytest.mark.parametrize("release", releases())
def test_schemas_only_widen(release):
    recorded, today = json.loads((RECORDS / release / "schemas.json").read_text()), schemas_of(TODAY)
    assert recorded.keys() <= today.keys()
    assert [each for name in recorded for each in narrowings(recorded[name], today[name], name)] == []


def test_both_commands_tell_their_version(bare_rig):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    for program in (TODAY.bpsctl, TODAY.emulator):
        assert offline.output(bare_rig, program, "--version") == f"{program.name} {version}\n"
