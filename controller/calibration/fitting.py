"""A map, fitted to days of counters: each cell's traffic, efficiency and watts."""

from dataclasses import dataclass, replace

import numpy as np

from controller.errors import UserError
from controller.game.traffic.flow import FlowModel
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.survey import marked
from controller.model.arrays import Bools, Floats, Ints
from controller.model.efficiency import EFFICIENCY_RANGE, CellKpis, efficiency_ratio, throughput_bias_of
from controller.model.energy import earth_terms, no_output_w
from controller.model.inventory import DEFAULT_DEMAND_MBPS, ONE_CELL, Watts
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.model.service import USABLE_BANDWIDTH
from controller.model.traffic import activity
from controller.text import listed

# Typical errors past which a forecast is poor. Real cells' load, a day ahead, is off by about a quarter.
POOR_ERRORS = {"load": 0.45, "speed": 0.35, "energy": 0.10}
POOR_BIASES = {"load": 0.25, "speed": 0.25, "energy": 0.05}
_SAMPLES = 13  # periods; not a divisor of a day, so that they fall at different hours
_ROUNDS = 4
_USUAL_BITS_PER_HZ = 1.5  # only a first guess, where load is all that is counted


@dataclass(frozen=True, eq=False)
class Fitted:
    """The planned cell of a tile is the one that serves it at full power, and its `ues` its share of that."""

    model: FlowModel
    start_s: Floats  # [period]
    period_s: float
    cell_ues: Floats  # [period, cell] NaN where it was not counted
    levels: Floats  # [period, cell, carrier] 0 where a carrier seems to have slept, and otherwise 1
    throughput_bias: Floats  # [cell] of a macro's counted speed, that the fitted model does not explain
    has_speeds: bool  # whether efficiency rests on counters
    has_watts: bool
    load_bias_ratio: float = 0.0  # by how much the fitted load is above the counted

    @property
    def radio(self) -> RadioMap:
        return self.model.radio

    def on_tiles(self, cell_ues: Floats) -> Floats:
        """[..., tile] from [..., cell]"""
        ues: Floats = self.radio.ues * np.nan_to_num(cell_ues)[..., self.radio.planned]
        return ues


def kpis_of(counters: CounterSeries, network: Network) -> CellKpis:
    def by_cell(values: Floats) -> Floats:
        return np.where(np.isnan(values).all(axis=2), np.nan, np.nansum(values, axis=2))

    mbps = counters.volume_mbit / counters.period_s
    active = np.where(mbps == 0, 0.0, mbps / np.where(counters.speed_mbps > 0, counters.speed_mbps, np.nan))
    load = np.where(network.has_carrier, counters.load, np.nan)
    is_timed = (np.isnan(active) == np.isnan(mbps)).all(axis=2)
    return CellKpis(by_cell(counters.ues), by_cell(mbps), np.where(is_timed, by_cell(active), np.nan), load)


def levels_in(counters: CounterSeries, network: Network) -> Floats:
    """A carrier slept if it was counted, and had nothing while others of its cell had traffic.

    So did a micro that had nothing at all, but has traffic at other times.
    """
    seen = counters.traffic_seen()
    slept = (seen == 0) & (seen > 0).any(axis=2, keepdims=True)
    by_cell = np.fmax.reduce(seen, axis=2, keepdims=True)
    slept |= (by_cell == 0) & (by_cell > 0).any(axis=0) & ~network.is_macro[:, None]
    return np.where(slept, 0.0, network.uniform())


def cell_ues_of(carried: CellKpis, radio: RadioMap, demand_mbps: float) -> Floats:
    """[period, cell] as many UEs of the usual demand as would make its traffic."""
    by_volume = carried.mbps / demand_mbps + np.nan_to_num(carried.active)
    busy_mhz = USABLE_BANDWIDTH * carried.busy_mhz(radio.network.bandwidth_mhz)
    ues = np.where(np.isnan(by_volume), carried.ues, by_volume)
    return np.where(np.isnan(ues), busy_mhz * _USUAL_BITS_PER_HZ / demand_mbps, ues)


def fit(radio: RadioMap, counters: CounterSeries, import_log: ImportLog) -> Fitted:
    """What it assumes is added to `import_log`. A cell that was never counted keeps full power."""
    radio = radio.doubted()
    network = radio.network
    carried = kpis_of(counters, network)
    demand_mbps = counters.demand_mbps() or DEFAULT_DEMAND_MBPS
    cell_ues = cell_ues_of(carried, radio, demand_mbps)
    is_counted = np.asarray(np.isfinite(cell_ues).any(axis=0))
    if not (np.nan_to_num(cell_ues) > 0).any():
        raise UserError("the counters give no UEs, volume or load; name one with --column")
    if not is_counted.all():
        cells = listed([network.cells[cell].id for cell in np.flatnonzero(~is_counted).tolist()])
        import_log.assume(f"cells with no counters have no traffic, and keep full power: {cells}")
    levels = levels_in(counters, network)
    metered = _with_metered_watts(network, counters, levels)
    if metered:
        import_log.assume("sleep saves no more than the watts' model says, even where the meters read higher")
    else:
        import_log.assume("watts are the model's, since the counters give no energy")
    radio = replace(radio, network=marked(metered or network, ~is_counted)).with_demand(demand_mbps)
    radio = _with_shares(radio, is_counted)
    fitted = Fitted(
        FlowModel.of(radio, ONE_CELL),
        counters.start_s,
        counters.period_s,
        cell_ues,
        levels,
        np.ones(len(network.cells)),
        False,
        bool(metered),
    )
    fitted = _calibrated(fitted, carried)
    if not fitted.has_speeds:
        import_log.assume("the link rate is the model's, since the counters give no volume with time or load")
    return fitted


def _home(radio: RadioMap) -> Ints:
    return FlowModel.of(radio, ONE_CELL).carry(radio.network.uniform(), np.zeros(len(radio.ues))).server


def _with_shares(radio: RadioMap, is_counted: Bools) -> RadioMap:
    """A counted cell that wins no tile on the map has one in truth: a copy of that which it loses least."""
    cells = len(is_counted)
    radio = replace(radio, ues=radio.ues + 1e-3)
    received_w = radio.received_w(radio.network.uniform())
    lead = received_w / np.maximum(received_w.max(axis=(0, 2), keepdims=True), 1e-30)
    lacking = np.setdiff1d(np.intersect1d(np.flatnonzero(is_counted), radio.cells_heard), _home(radio))
    leads = [(lead * (radio.heard == cell)).max(axis=(0, 2)) for cell in lacking]
    copies = np.array([each.argmax() for each in leads], dtype=np.int64)
    radio = radio.subset(np.append(np.arange(len(radio.ues)), copies))
    for back, (cell, each) in enumerate(zip(lacking[::-1], leads[::-1], strict=True), 1):
        radio.gain[:, -back][radio.heard[:, -back] == cell] *= 2 / each.max()
    home = _home(radio)
    ues = radio.ues * (home >= 0)
    totals = np.bincount(home + 1, ues, cells + 1)[home + 1]
    return replace(radio, ues=ues / np.maximum(totals, 1e-9), planned=home)


def _calibrated(fitted: Fitted, carried: CellKpis) -> Fitted:
    """Cells load each other, so this takes a few rounds. Where only load is counted, it sets the traffic."""
    network = fitted.radio.network
    periods = np.unique(np.linspace(0, len(fitted.start_s) - 1, _SAMPLES).astype(int))
    counted = CellKpis(*(each[periods] for each in carried))
    only_load = np.isnan(carried.mbps).all(axis=0) & np.isnan(carried.ues).all(axis=0)
    efficiency = np.ones(len(network.cells))
    for _ in range(_ROUNDS):
        ues = fitted.on_tiles(fitted.cell_ues[periods])
        flows = map(fitted.model.carry, fitted.levels[periods], ues)
        modelled = CellKpis(*map(np.array, zip(*(flow.kpis() for flow in flows), strict=True)))
        # Without volume, what the model makes of the counted UEs stands in for it.
        mbps = np.where(np.isnan(counted.mbps), modelled.mbps, counted.mbps)
        ratio = efficiency_ratio(counted._replace(mbps=mbps), modelled, network.bandwidth_mhz)
        efficiency = np.where(only_load, np.nan, np.clip(efficiency * ratio, *EFFICIENCY_RANGE))
        fitted = replace(
            fitted,
            model=FlowModel.of(replace(fitted.radio, efficiency=efficiency), ONE_CELL),
            cell_ues=fitted.cell_ues / np.where(only_load, np.nan_to_num(ratio, nan=1.0), 1.0),
            has_speeds=bool(np.isfinite(efficiency).any()),
        )
    return replace(
        fitted,
        throughput_bias=np.where(network.is_macro, throughput_bias_of(counted, modelled), 1.0),
        load_bias_ratio=_load_bias_ratio(counted.load, modelled.load),
    )


def _load_bias_ratio(counted: Floats, modelled: Floats) -> float:
    total = np.nansum(counted)
    return float(modelled[np.isfinite(counted)].sum() / total - 1) if total else 0.0


def _with_metered_watts(network: Network, counters: CounterSeries, levels: Floats) -> Network | None:
    """Site by site, the model's fixed watts and those that go with load are each scaled to the meters."""
    metered_w = counters.energy_kwh * 3.6e6 / counters.period_s
    if not (metered_w > 0).any():
        return None
    asleep_w, idle_w, slope_w = earth_terms(network)
    fixed_w = np.array([no_output_w(network, each) for each in levels])
    varying_w = slope_w * levels * activity(np.nan_to_num(counters.load))
    site = network.site
    cells = list(network.cells)
    for own in (np.flatnonzero(site == each) for each in range(site.max() + 1)):
        is_read = metered_w[:, own] > 0
        read_w, *parts_w = (
            np.where(is_read, w[:, own], 0).sum(axis=(1, 2)) for w in (metered_w, fixed_w, varying_w)
        )
        if not read_w.any():
            continue
        fixed, varying = np.linalg.lstsq(np.column_stack(parts_w), read_w)[0]
        if min(fixed, varying) <= 0:
            fixed = varying = read_w.sum() / np.sum(parts_w)
        for i in own.tolist():
            awake_w = min(float(fixed * idle_w[i, 0]), 1e5)
            update = {
                "idle_w": awake_w,
                "asleep_w": awake_w - min(fixed, 1.0) * float(idle_w[i, 0] - asleep_w[i, 0]),
                "slope": min(float(varying * slope_w[i, 0] / network.max_power_w[i, 0]), 1000),
            }
            cells[i] = cells[i].model_copy(
                update={"watts": (cells[i].watts or Watts()).model_copy(update=update)}
            )
    return Network(network.carriers, cells, network.rate)
