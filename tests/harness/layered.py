"""A site list and hourly counters of layered sectors, where speed is capacity times the free PRBs."""

import csv
from datetime import UTC, datetime, timedelta

import numpy as np

from controller.inputs.reading import read_inputs, read_sites
from controller.settings.schema import Settings

START = datetime(2025, 3, 3, tzinfo=UTC)  # a Monday
# By band: its EARFCN, MHz, watts, capacity in Mb/s and share of the traffic.
BANDS = {
    "L800": (6300, 10, 40, 16, 0.15),
    "L1800": (1300, 20, 80, 40, 0.5),
    "L2600": (3350, 20, 80, 36, 0.35),
}
DAY = 0.52 - 0.48 * np.cos(2 * np.pi * (np.arange(24) - 4) / 24)  # over the peak


def name_of(site, band, sector):
    return f"S{site}_{band}_{sector}"


def write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def site_rows(sites=1, positions=True, **more):
    """`more` are further columns, each a function of the site and the band."""
    return [
        {"site_id": f"S{site}", "cell_id": name_of(site, band, sector), "azimuth": 120 * sector - 120}
        | {"earfcn": earfcn, "bandwidth_mhz": mhz, "power_w": watts}
        | ({"latitude": 50 + 0.007 * (site // 3), "longitude": 8 + 0.011 * (site % 3)} if positions else {})
        | {column: value(site, band) for column, value in more.items()}
        for site in range(sites)
        for sector in (1, 2, 3)
        for band, (earfcn, mhz, watts, *_) in BANDS.items()
    ]


def counter_rows(sites=1, days=3, peak_mbps=30, asleep=lambda band, hour: False, moved_cost=1.0, noise=0.02):
    """A sleeper's traffic goes to the awake cells, and there takes `moved_cost` times the PRBs."""
    rng = np.random.default_rng(1)
    rows = []
    for hour in range(24 * days):
        for site, sector in ((site, sector) for site in range(sites) for sector in (1, 2, 3)):
            total_mbps = peak_mbps * DAY[hour % 24] * rng.lognormal(0, 0.1)
            awake_share = sum(each[4] for band, each in BANDS.items() if not asleep(band, hour % 24))
            for band, (_, _, watts, capacity_mbps, share) in BANDS.items():
                is_asleep = asleep(band, hour % 24)
                mbps = total_mbps * share / awake_share * (not is_asleep)
                work = mbps * (awake_share + (1 - awake_share) * moved_cost)
                load = min(work / capacity_mbps, 0.95)
                idle_w = 86 + 0.59 * watts
                drawn_w = idle_w / 2 if is_asleep else idle_w + (34 + 4.1 * watts) * load
                errors = rng.lognormal(0, noise, 2)
                rows.append({
                    "time": (START + timedelta(hours=hour)).isoformat(),
                    "equipment_id": name_of(site, band, sector),
                    "RRU.PrbTotDl": 100 * load * errors[0],
                    "DRB.IPVolDl": mbps * 3.6e6,
                    "DRB.IPTimeDl": load / (1 - load) * 3.6e6 * errors[1],
                    "PEE.Energy": drawn_w / 1e3,
                    "pmCellSleepTime": 3600 * is_asleep,
                    "pmCellDowntimeMan": 0,
                })  # fmt: skip
    return rows


def inputs_of(folder, sites=None, counters=None, settings=None):
    settings = settings or Settings()
    listed = read_sites(None, write(folder / "sites.csv", sites or site_rows()), settings)
    return read_inputs([write(folder / "counters.csv", counters or counter_rows())], listed, settings)
