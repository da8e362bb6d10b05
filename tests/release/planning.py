"""The interfaces of `estimate`, `schedule` and `verify`, and the promise. Their figures may improve."""

import csv
import re

from tests.release.facts import keys
from tests.release.offline import output

FIELD = "--field --map map --seed 3"
SCHEDULE = "schedule field/counters --map field --day 2025-03-11"
_RATES = "--price-per-kwh 0.2 --currency EUR --co2-kg-per-kwh 0.25"


def _rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def _keys(rig, program, line):
    facts = keys(f"{line.split()[0]} --json ", rig.json(program, *line.split()))
    # Whether there is a warning, a note or a harmed team is up to the model.
    return (fact for fact in facts if not re.search(r"\.(warnings|notes|harmed_teams)\[\]", fact))


def planning(rig, programs):
    bpsctl, emulator = programs.bpsctl, programs.emulator
    output(rig, emulator, f"export {FIELD} --out field")
    yield from _keys(rig, bpsctl, f"estimate field/counters --map field --out report.html {_RATES}")
    yield from _keys(rig, bpsctl, f"{SCHEDULE} --trial --out new.csv")
    output(rig, bpsctl, f"{SCHEDULE} --format equipment --out units.csv")
    for name in ("new.csv", "units.csv"):
        yield from (
            f"{name}: column {i} is {key}" for i, key in enumerate(_rows(rig.folder / name)[0]) if i < 7
        )
        yield from (f"{name} has {key}" for key in _rows(rig.folder / name)[0])
    day = rig.json(emulator, "day", *FIELD.split(), "--schedule", "new.csv")
    yield from keys("day --field --json ", day)
    score = day["strategies"]["schedule"]
    yield f"a schedule saves: {score['saved_ratio'] > 0.03}"
    yield f"a schedule keeps the promise: {score['kept_ratio'] > 0.95}"
    yield from _stored_trial(rig, programs)
    for line in (
        "estimate field/counters",
        "estimate field/counters/2025-03-06.csv --map field",
        f"{SCHEDULE} --days 29 --out x.csv",
        f"{SCHEDULE} --team nobody --out x.csv",
        "schedule field/counters --map field --out x.csv",
        "verify field/counters --map field --on 2031-01-01",
        "verify field/counters --map field",
    ):
        yield f"{line} exits with {rig.run(bpsctl, *line.split()).returncode}"


def _stored_trial(rig, programs):
    """The release's own schedules go on air. With no standby, what sleeps is up to the file alone."""
    output(rig, programs.emulator, f"export {FIELD} --days 6 --schedule no-standby.csv --out timed")
    asleep = [r for r in _rows(rig.folder / "timed/counters/2025-03-11.csv") if not float(r["RRU.PrbTotDl"])]
    for name in sorted({row["equipment_id"] for row in asleep}):
        hours = sorted({row["time"][11:13] for row in asleep if row["equipment_id"] == name})
        yield f"no-standby.csv has {name} asleep at {' '.join(hours)}"
    output(rig, programs.emulator, f"export {FIELD} --days 11 --schedule trial.csv --out tried")
    line = (
        "verify tried/counters --map tried --on 2025-03-11,2025-03-13,2025-03-15 --from 2025-03-11 "
        f"--schedule trial.csv --out trial.html {_RATES}"
    )
    yield from _keys(rig, programs.bpsctl, line)
    yield f"trial.csv is proved to save: {rig.json(programs.bpsctl, *line.split())['saved_ratio_low'] > 0}"
