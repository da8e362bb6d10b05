"""`tune` in the town, on seeds that were not used in building it, and its time on large networks."""

import csv
import math
import tempfile
import time

from controller.model.shutdown import Feature, threshold_baseline
from controller.model.threshold_sleep import Thresholds
from ran_emulator.field.history import write_counters
from ran_emulator.field.scoring import fixed
from ran_emulator.radio.scenario import Town
from ran_emulator.radio.town_plan import TownPlan
from tests.bench.field import SEEDS, print_means
from tests.bench.offline import run_watched
from tests.harness.layered import write
from tests.harness.programs import TODAY
from tests.harness.rig import Rig
from tests.harness.trials import Operator, hourly

TOWNS = {
    "900 m": Town(),
    "600 m": Town(site_distance_m=600),
    "1,300 m, 70% aggregating": Town(site_distance_m=1300, aggregating_share=0.7),
}
WAYS = {"group": {}, "coverage": {"feature": Feature.COVERAGE}, "sleep only": {"sleep_only": True}}


def town(_):
    """Five days are counted, and the sixth is scored."""
    for name, layout in TOWNS.items():
        rows = {}
        for seed in SEEDS:
            operator = Operator.in_town(layout, seed)
            counters = operator.live(0, 5).counters
            baseline = _one_pair_everywhere(operator.field.told.network)
            rows.setdefault("thresholds", []).append(operator.score(5, 1, strategy=baseline))
            for way in WAYS if layout == Town() else ["group"]:
                tuned = operator.tune(counters, **WAYS[way])
                row = operator.score(5, 1, strategy=fixed(tuned.sheet.levels, tuned.sheet.rules))
                expected = tuned.estimate.ways["schedule"]
                row["expected less saved"] = expected.saved_ratio - row["saved_ratio"]
                row["expected speed"] = expected.speed_change_ratio
                rows.setdefault(way, []).append(row)
        for way, each in rows.items():
            print_means(f"{name}, {way}", each)


def _one_pair_everywhere(network):
    """The `group` feature at 10 and 25%, with the highest band first."""
    rules = threshold_baseline(network, Thresholds(off=0.1, on=0.25))
    rules["sleep_below"] = 0.1
    return fixed(network.uniform(), rules)


def learning(_):
    """Five days at full power, five under the sheet, and three that score it and the next."""
    rows = {}
    for seed in SEEDS:
        operator = Operator.in_town(Town(), seed)
        first = operator.tune(operator.live(0, 5).counters).sheet
        counters, loaded = operator.before_and_under(first, 5)
        for name, sheet in (("first", first), ("second", operator.tune(counters, loaded=loaded).sheet)):
            strategy = fixed(sheet.levels, sheet.rules)
            worst = operator.hours_under_promise(10, 3, strategy).max()
            rows.setdefault(name, []).append(operator.score(10, 3, strategy=strategy) | {"worst team": worst})
    for name, each in rows.items():
        print_means(name, each)


def tune_time(_):
    """Two weeks of the town's counters, in copies that stand side by side."""
    operator = Operator.in_town(Town(), 1)
    network, counters = operator.field.told.network, operator.live(0, 14).counters
    for cells, series, positions in ((2_000, counters, True), (20_000, hourly(counters), False)):
        with tempfile.TemporaryDirectory() as folder, Rig(folder) as rig:
            TownPlan.of(Town(), 1).write_site_list(rig.folder / "town.csv")
            write_counters(network, [series], rig.folder / "town")
            count = _copy_town(rig.folder, cells, positions)
            began_s = time.perf_counter()
            _, peak_mb = run_watched(rig, TODAY.bpsctl, "tune", "kpi.csv", "--sites=sites.csv", "--out=out")
            print(f"{count:,} cells: {time.perf_counter() - began_s:.0f} s, {peak_mb:.0f} MB")


def _copy_town(folder, cells, positions):
    """Each copy has its number before its sites' names and eNodeB ids."""
    rows = list(csv.DictReader((folder / "town.csv").read_text().splitlines()))
    copies = range(1, 1 + math.ceil(cells / len(rows)))

    def copied(row, copy):
        place = {"latitude": 0.036 * (copy // 4), "longitude": 0.058 * (copy % 4)}
        named = {key: f"{copy}{row[key]}" for key in ("site_id", "cell_name")}
        named["enb_id"] = f"{copy}{row['enb_id'][1:]}"
        moved = {key: float(row[key]) + step for key, step in place.items() if positions}
        return {key: value for key, value in row.items() if key not in place} | named | moved

    write(folder / "sites.csv", [copied(row, copy) for copy in copies for row in rows])
    heading, *lines = next((folder / "town").iterdir()).read_text().splitlines(keepends=True)
    parts = [line.split(",", 2) for line in lines]
    with (folder / "kpi.csv").open("w") as file:
        file.write(heading)
        for copy in copies:
            file.writelines(f"{start},{length},{copy}{rest[1:]}" for start, length, rest in parts)
    return len(rows) * len(copies)
