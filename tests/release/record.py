"""`python -m tests.release.record COMMIT` adds a release to those that the tests hold.

The commit's own programs write a user's files. Then each survey notes what those programs do with them.
"""

import gzip
import json
import shutil
import sys
import tempfile
from pathlib import Path

from tests.harness.programs import released
from tests.harness.rig import Rig, wait_for
from tests.release import assured, gateway, live, offline, planning
from tests.release.offline import output

RECORDS = Path(__file__).parent / "records"
INPUTS = Path(__file__).parent / "inputs"
_OPERATOR = {"LOGNAME": "ada"}  # orders are stored with the name of whoever gave them
QUICK_SURVEYS = (offline.settings, offline.topics)
SLOW_SURVEYS = (
    *(offline.commands, offline.maps, offline.plans, offline.equipment, offline.large_plans),
    *(offline.studies, offline.imports, assured.assured_plans, planning.planning),
)
BROKER_SURVEYS = (live.session, live.state, assured.assured_state, assured.standby)
DEVICE_SURVEYS = (gateway.gateway_state, gateway.gateway_counters, gateway.gateway_ledger, gateway.rehearsal)
SURVEYS = (*QUICK_SURVEYS, *SLOW_SURVEYS, *BROKER_SURVEYS, *DEVICE_SURVEYS)

# The stored files that a survey is given, if not all. Releases in which these are the same share one run.
_READS = {
    offline.commands: (),
    offline.topics: (),
    offline.large_plans: ("scenarios", "map", "imported", "printed.toml"),
    offline.studies: ("map", "profile.csv", "sites.csv"),
    live.session: ("map",),
    assured.assured_plans: ("map", "measured"),
    gateway.rehearsal: ("equipped",),
}


def releases():
    return sorted(path.name for path in RECORDS.iterdir())


def files_for(find_facts, files):
    """The content of each stored file that it reads, by its relative path."""
    paths = (path.relative_to(files) for path in sorted(files.rglob("*")) if path.is_file())
    return {
        path: (files / path).read_bytes()
        for path in paths
        if path.parts[0] in _READS.get(find_facts, path.parts)
    }


def survey(find_facts, rig, programs, files):
    for path, content in files_for(find_facts, files).items():
        (rig.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (rig.folder / path).write_bytes(content)
    return set(find_facts(rig, programs))


def schemas_of(programs):
    return {p.stem: json.loads(p.read_text()) for p in sorted((programs.source / "docs/schemas").iterdir())}


def _write_settings(rig, programs):
    """Every number differs from its default, so that one that is ignored shows."""
    with (rig.folder / "variables.env").open("a") as file:
        for section, settings in rig.json(programs.bpsctl, "config").items():
            for name, value in settings.items() if isinstance(settings, dict) else ():
                if type(value) in (int, float):
                    file.write(f"BPS_{section}__{name}={type(value)(round(0.9 * value, 6))}\n".upper())
    printed = output(rig, programs.bpsctl, "config variables.env", BPS_BROKER="")
    (rig.folder / "printed.toml").write_text(printed)
    shutil.copy(programs.source / "config" / "controller.toml", rig.folder / "sample.toml")


def _write_state(rig, programs):
    """t00 has a pin, t01 is paused, t02 is rolled back, and t03 has a previous plan."""
    rig.mosquitto()
    live.Daemon(rig, programs.emulator, "run --map map")
    leaders = live.Daemon(rig, programs.bpsctl, "leader --state-dir state")
    leaders.until_played(len(live.TEAMS))
    for line in (
        *("pin t00m 0.7 --carrier cc2", "pin t02m 0.9", "pin t03m 0.9", "reoptimize"),
        *("pause --team t01", "unpin t02m", "unpin t03m", "reoptimize", "rollback --team t02"),
    ):
        output(rig, programs.bpsctl, line)
    (rig.folder / "history.json").write_text(json.dumps(rig.json(programs.bpsctl, "history")) + "\n")
    leaders.stop()


def _write_assured_state(rig, programs):
    """All have learnt their traffic and saved energy. Then t00 gets a pin, t01 a pause and t02 a rollback."""
    rig.mosquitto()
    live.Daemon(rig, programs.emulator, assured.EMULATOR)
    leaders = live.Daemon(rig, programs.bpsctl, assured.LEADER, BPS_WEAR__MAX_CHANGES_PER_DAY="100")
    leaders.until_played(len(live.TEAMS))
    wait_for(lambda: leaders.total("bps_energy_saved_joules", team="t01") > 1000, what="a saving")
    for line in (
        "pin t00m 0.7 --carrier cc2 --reason survey",
        "pin t03m 0.9",
        "unpin t03m",
        "pause --team t01 --reason concert",
        "rollback --to full --team t02 --reason complaints",
    ):
        output(rig, programs.bpsctl, line)
    leaders.stop()


def _write_rehearsal(rig, programs):
    """The gateway's state, one period of the equipment's files, and maps that are measured from reports."""
    output(rig, programs.emulator, "rehearse --map equipped --keep rehearsal", BPS_CONFIG="fixed-levels.toml")
    (rig.folder / "rehearsal" / "gateway.toml").unlink()  # it names that run's keys and ports
    files = sorted((rig.folder / "rehearsal" / "files").iterdir(), key=lambda path: path.stat().st_mtime_ns)
    in_a_period = 3  # the reports of two eNBs, and their counters
    for path in files[in_a_period:]:
        path.unlink()
    for path in files[:in_a_period]:
        if path.suffix == ".xml":
            path.with_suffix(".xml.gz").write_bytes(gzip.compress(path.read_bytes()))
            path.unlink()
    output(rig, programs.bpsctl, "import-reports rehearsal/files --map rehearsal/map --out measured")
    output(rig, programs.bpsctl, "import-reports reports.csv --map rehearsal/map --out barely-measured")


def _write_schedules(rig, programs):
    output(rig, programs.emulator, f"export {planning.FIELD} --out field")
    output(rig, programs.bpsctl, f"{planning.SCHEDULE} --trial --out trial.csv")
    output(rig, programs.bpsctl, f"{planning.SCHEDULE} --no-standby --format equipment --out no-standby.csv")
    shutil.rmtree(rig.folder / "field")


def write_files(programs, folder):
    shutil.copytree(INPUTS, folder)
    shutil.copytree(programs.source / "config" / "scenarios", folder / "scenarios")
    with Rig(folder) as rig:
        rig.env |= _OPERATOR
        output(rig, programs.emulator, "export --config ran.toml --out map")
        output(rig, programs.emulator, "import-sites sites.csv --tile-m 400 --micros 1 --out imported")
        output(rig, programs.emulator, "import-sites equipped-sites.csv --tile-m 400 --out equipped")
        output(rig, programs.bpsctl, "plan map --out plan.csv")
        output(rig, programs.bpsctl, "access --map map --out keys")
        _write_settings(rig, programs)
        _write_schedules(rig, programs)
        _write_rehearsal(rig, programs)
        _write_state(rig, programs)
    with Rig(folder) as rig:
        rig.env |= _OPERATOR
        _write_assured_state(rig, programs)
    with Rig(folder) as rig:
        gateway.write_ledger(rig, programs)
    (folder / "keys" / "broker" / "acl").rename(folder / "acl")
    shutil.rmtree(folder / "keys")
    for path in (folder / "mosquitto.conf", *folder.glob("*.log"), *folder.glob("*/*.png")):
        path.unlink()


def record(commit):
    if (RECORDS / commit).exists():
        sys.exit(f"{commit} is recorded already, and a record never changes")
    programs = released(commit) or sys.exit(f"git has no commit {commit!r}")
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / "record"
        write_files(programs, draft / "files")
        (draft / "schemas.json").write_text(json.dumps(schemas_of(programs)) + "\n")
        for find_facts in SURVEYS:
            with tempfile.TemporaryDirectory() as folder, Rig(folder) as rig:
                facts = survey(find_facts, rig, programs, draft / "files")
            (draft / f"{find_facts.__name__}.txt").write_text("\n".join(sorted(facts)) + "\n")
            print(f"{find_facts.__name__}: {len(facts)} facts")
        shutil.copytree(draft, RECORDS / commit)


if __name__ == "__main__":
    record(
        sys.argv[1] if len(sys.argv) == 2 else sys.exit("name the release: make release-record COMMIT=...")
    )
