"""What was measured becomes a radio map at its busy hour: on the reports' tiles, or else on the map's own."""

import math
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from controller.errors import UserError
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.measured import Measured
from controller.io.measurements.pm_batch import HOUR_S
from controller.io.measurements.report_digest import ReportDigest, hours_of
from controller.io.measurements.survey import FREQUENCY_SLOPE_DB, marked
from controller.io.measurements.ue_distribution import allocate_on_map, by_cell
from controller.io.measurements.unheard import UNLISTED_DB
from controller.model.arrays import Floats
from controller.model.inventory import DEFAULT_DEMAND_MBPS, MEASURED_ERROR_DB, ONE_CELL
from controller.model.radio_map import RadioMap
from controller.text import listed, shown


@dataclass(frozen=True, eq=False)
class MeasuredMap:
    radio_map: RadioMap
    profile: Floats | None  # [hour] traffic over the busiest hour's


def map_of(
    measured: Measured,
    modelled: RadioMap,
    least_reports: int,
    zone: tzinfo,
    on_air: Floats | None = None,
    total_ues: float | None = None,
) -> MeasuredMap:
    """What it assumes is added to the import log of `measured`."""
    import_log = measured.import_log
    counters = measured.counters
    reports = measured.reports
    if not reports and not import_log.totals["counter_records"]:
        raise nothing_usable(import_log)
    if on_air is None:
        import_log.assume("every cell was at full power; if not, give the plan with --on-air")
    if reports:
        radio_map, hourly = _on_reports(reports, counters, least_reports, zone, import_log)
    else:
        assert counters
        levels = modelled.network.uniform() if on_air is None else on_air
        radio_map, hourly = _on_own_gains(modelled, counters, levels, zone, import_log)
    ues = radio_map.ues
    if total_ues is not None:
        ues = ues * total_ues / (ues.sum() or math.inf)
        import_log.assume(
            f"there are {total_ues:,.0f} UEs in all, as --ues says; the rest gives only their spread"
        )
    whole_day = np.isfinite(hourly).all(axis=0)  # cells with gaps would dent the profile
    profile = hourly[:, whole_day].sum(axis=1)
    if not profile.any() and np.isfinite(hourly).any():
        import_log.note("The files do not cover all 24 hours, so they give no day's profile")
    return MeasuredMap(
        replace(radio_map, ues=ues.round(4), source_ids=modelled.source_ids),
        profile / profile.max() if profile.any() else None,
    )


def _on_reports(
    reports: ReportDigest,
    counters: CounterSeries | None,
    least_reports: int,
    zone: tzinfo,
    import_log: ImportLog,
) -> tuple[RadioMap, Floats]:
    """The map, and the traffic [hour, transmitter]."""
    import_log.assume(
        f"where a carrier was not measured, path loss goes by {FREQUENCY_SLOPE_DB:g} log10 of the frequency"
    )
    import_log.assume(
        f"the likeliest cells that a report leaves out are {UNLISTED_DB:g} dB below its strongest"
    )
    import_log.assume("there are UEs only where reports were made; a drive test misses most of them")
    hourly = reports.hourly_ues()
    if counters and (counters.ues > 0).any():
        ues, hourly = _busy_hour(counters, counters.ues, zone, import_log)
    elif (hourly > 0).any():
        interval_s = reports.intervals_s.most_common(1)[0][0]
        import_log.assume(f"a connected UE reports every {interval_s:g} s; if not, give counters or --ues")
        ues = _at_peak(hourly, "reports", zone, import_log)
    else:
        import_log.assume("each report is one UE; if not, give counters or --ues")
        ues = reports.ue_distribution.reports
    radio_map = reports.survey.radio_map(least_reports)
    ues = reports.ue_distribution.allocate(ues, len(radio_map.ues))
    return replace(radio_map, ues=ues, gain_error_db=MEASURED_ERROR_DB), hourly


def _on_own_gains(
    modelled: RadioMap, counters: CounterSeries, levels: Floats, zone: tzinfo, import_log: ImportLog
) -> tuple[RadioMap, Floats]:
    """The map, and the traffic [hour, transmitter]. A cell with no count, or no tile, keeps full power."""
    network = modelled.network
    import_log.assume("the map's own tiles and gains are right, since no report could be used")
    if np.isfinite(counters.ues).any():
        busy, hourly = _busy_hour(counters, counters.ues, zone, import_log)
    elif np.isfinite(counters.volume_mbit).any():
        import_log.assume(
            f"each UE takes {DEFAULT_DEMAND_MBPS:g} Mb/s, since the counters give volume but no UEs"
        )
        by_volume = counters.volume_mbit / (counters.period_s * DEFAULT_DEMAND_MBPS)
        busy, hourly = _busy_hour(counters, by_volume, zone, import_log)
    elif np.isfinite(counters.load).any():
        import_log.assume("the map's own UEs are right, since the counters give neither UEs nor volume")
        uncounted = np.isnan(counters.load).all(axis=(0, 2))
        return replace(modelled, network=marked(network, np.asarray(uncounted))), _hourly(
            counters, counters.load, zone
        )
    else:
        cause = "without reports, the counters must give UEs, volume or load; name one with --column"
        raise UserError("; ".join([cause, *map(str, import_log.warnings)]))
    ues = by_cell(busy, network)
    partly = (np.isnan(busy).reshape(network.has_carrier.shape) & network.has_carrier).any(axis=1) & (
        ues >= 0
    )
    if partly.any():
        cells = listed([network.cells[cell].id for cell in np.flatnonzero(partly).tolist()])
        import_log.assume(f"a carrier without counters has no UEs; these cells have one: {cells}")
    held = np.isnan(ues) | ~np.isin(np.arange(len(ues)), modelled.planned)
    on_tiles = allocate_on_map(modelled, ues, levels, ONE_CELL)
    return replace(modelled, network=marked(network, held), ues=on_tiles), hourly


def _busy_hour(
    counters: CounterSeries, ues: Floats, zone: tzinfo, import_log: ImportLog
) -> tuple[Floats, Floats]:
    """`ues` [transmitter] at the busiest hour, and [hour, transmitter] at each."""
    hourly = _hourly(counters, ues, zone)
    if counters.period_s <= HOUR_S:
        return _at_peak(hourly, "counters", zone, import_log), hourly
    import_log.assume(
        f"UEs are the counters' means over {counters.period_s / HOUR_S:g} hours, which show no busiest hour; "
        "a plan for them is too low at the peak, so give hourly counters or --ues"
    )
    return _mean(ues), hourly


def _at_peak(hourly: Floats, source: str, zone: tzinfo, import_log: ImportLog) -> Floats:
    """[transmitter] An hour is judged as if the cells that it lacks had their means."""
    counted = np.isfinite(hourly)
    filled = np.where(counted, hourly, _mean(hourly))
    hour = int(np.where(counted.any(axis=1), np.nansum(filled, axis=1), -1).argmax())
    import_log.assume(
        f"UEs are those that the {source} give for their busiest hour, from {hour:02}:00 {zone}"
    )
    ues: Floats = hourly[hour]
    return ues


def _hourly(counters: CounterSeries, values: Floats, zone: tzinfo) -> Floats:
    """[hour, transmitter] the mean over the days; all NaN if the periods are longer than an hour."""
    hours = hours_of(counters.start_s + counters.period_s / 2, zone)
    return np.array([_mean(values[(hours == hour) & (counters.period_s <= HOUR_S)]) for hour in range(24)])


def _mean(values: Floats) -> Floats:
    """[transmitter] over the first axis; NaN where there is no value."""
    count = np.isfinite(values).sum(axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)).ravel()


def nothing_usable(import_log: ImportLog) -> UserError:
    causes = [
        f"no report or counter could be used; the files hold {', '.join(import_log.losses()) or 'none'}"
    ]
    if unknown := import_log.commonest_unknown("cells"):
        causes.append(f"check the map's equipment.csv for {listed([*map(shown, unknown)], 3)}")
    return UserError(
        "; ".join([*causes, *import_log.left_out[:3], *map(str, import_log.warnings), *import_log.notes[:3]])
    )
