"""The counters of the field's first days, as an operator would export them."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime
from itertools import islice
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.game.traffic.flow import Flow
from controller.io.files.output import atomic_folder, write_csv
from controller.io.formats.schedule_file import read_schedule
from controller.io.formats.sheet_file import is_sheet, read_sheet
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.names import transmitters
from controller.model.cell_state import CellState
from controller.model.energy import consumed_w
from controller.model.inventory import DAY_S
from controller.model.network import Network
from controller.model.schedule import Schedule
from controller.progress import track
from ran_emulator.field.field import DAY_PERIODS, PERIOD_S, START_S, Field, date_of_day
from ran_emulator.field.scoring import play, scheduled
from ran_emulator.field.truth import camped_in
from ran_emulator.radio.counting import Counts
from ran_emulator.settings import RanSettings

_COUNTERS = "RRU.PrbTotDl", "RRC.ConnMean", "DRB.IPVolDl", "DRB.IPTimeDl", "PEE.Energy", "pmCellSleepTime"


def read_on_air(network: Network, path: Path, since: date | None, days: int) -> Schedule:
    """A schedule, or a parameter sheet that holds from the start of one of the field's first `days`."""
    if not is_sheet(path):
        if since:
            raise UserError(f"{path} is a schedule, which has its own times; leave out --since")
        return read_schedule(network, path, UTC)
    first, last = date_of_day(0), date_of_day(days - 1)
    if since and since > last:
        raise UserError(f"--since {since} is after the counters, which run from {first} to {last}")
    sheet = read_sheet(network, path)
    return Schedule(
        network, [START_S + ((since or first) - first).days * DAY_S], [(sheet.levels, sheet.rules)]
    )


def counted_days(
    field: Field, settings: RanSettings, on_air: Schedule | None = None
) -> Iterator[CounterSeries]:
    """One for each day. Without a schedule, all is at full power."""
    network = field.told.network
    days = settings.field.days
    strategy = scheduled(on_air or Schedule(network, [], []), START_S)
    flows = play(field.model, map(field.ues, range(days * DAY_PERIODS)), strategy)
    for day in track("Counting the days", range(days)):
        rng = np.random.default_rng([settings.seed, 6, day])
        yield counters_of(
            field.model.network, [*islice(flows, DAY_PERIODS)], day, settings.reports.counter_noise, rng
        )


def counters_of(
    network: Network, flows: list[Flow], first_day: int, noise: float, rng: np.random.Generator
) -> CounterSeries:
    """Each counter but that of UEs errs by the share `noise`."""
    counts = [Counts.of(camped_in(flow), flow.load).with_noise(noise, rng) for flow in flows]
    load, mbps, active, ues = np.where(network.has_carrier, np.swapaxes(counts, 0, 1), np.nan)
    watts = np.where(network.has_carrier, [consumed_w(network, flow.output) for flow in flows], np.nan)
    watts *= rng.lognormal(-(noise**2) / 2, noise, watts.shape)
    start_s = START_S + PERIOD_S * (first_day * DAY_PERIODS + np.arange(len(flows), dtype=float))
    speed_mbps = mbps / np.where(active > 0, active, np.nan)
    asleep = np.array([flow.output == 0 for flow in flows]) & network.has_carrier
    state = np.where(network.has_carrier, asleep * CellState.ASLEEP, CellState.UNKNOWN).astype(np.int8)
    arrays = load, ues, mbps * PERIOD_S, speed_mbps, watts * PERIOD_S / 3.6e6
    return CounterSeries(PERIOD_S, start_s, *arrays, state, asleep.astype(np.float32))


def write_counters(network: Network, days: Iterable[CounterSeries], folder: Path) -> None:
    """A file for each day, under the names of TS 32.425. Those of an earlier export go."""
    stale = [path.name for path in folder.glob("????-??-??.csv")]
    with atomic_folder(folder, stale) as draft:
        for counters in days:
            name = f"{datetime.fromtimestamp(counters.start_s[0], UTC).date()}.csv"
            write_csv(
                draft / name, ("time", "duration_s", "equipment_id", *_COUNTERS), _rows(network, counters)
            )


def _rows(network: Network, counters: CounterSeries) -> Iterator[list[str | float]]:
    ids = {at: str(each.equipment_id) for at, each in transmitters(network)}
    busy_ms = np.nan_to_num(1e3 * counters.volume_mbit / counters.speed_mbps)
    columns: tuple[np.ndarray, ...] = (
        100 * counters.load,
        counters.ues,
        1e3 * counters.volume_mbit,
        busy_ms,
        counters.energy_kwh,
    )
    columns += (counters.period_s * counters.asleep_share,)
    values = np.stack(columns, axis=3).reshape(len(busy_ms), -1, len(columns))[:, list(ids)].round(5)
    for start_s, rows in zip(counters.start_s.tolist(), values, strict=True):
        time = datetime.fromtimestamp(start_s, UTC).isoformat()
        for name, row in zip(ids.values(), rows.tolist(), strict=True):
            yield [time, round(counters.period_s), name, *row]
