"""The sector model, fitted to days of counters, and to a map if there is one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from controller.calibration.baseline import as_counted
from controller.calibration.cell_series import CellSeries
from controller.calibration.coupling import co_sited, coupled
from controller.calibration.forecast import Clock
from controller.calibration.layers import sectors_of
from controller.calibration.learning import learnt_from_changes
from controller.calibration.rates import gain_offset_db, usual_shares, with_rates
from controller.calibration.watts import Meters, with_metered_watts, with_modelled_watts
from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Bools, Floats, from_db
from controller.model.cell_state import in_service
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.policies.plan_config import PlanConfig
from controller.progress import progress
from controller.sector_model.replay import STEP_S, Days
from controller.sector_model.sectors import Sectors

# Typical errors of one cell in one period, with its traffic known, past which the fit is poor.
POOR_FIT = {"load": 0.3, "speed": 0.35}


@dataclass(frozen=True, eq=False)
class Fitted:
    """It has the cells that were in service at some time."""

    sectors: Sectors
    radio: RadioMap | None
    meters: Meters
    series: CellSeries
    clock: Clock
    days: Days

    def on(self, counters: CounterSeries, config: PlanConfig, levels: Floats | None = None) -> "Fitted":
        """The same model, on other days."""
        series = CellSeries.of(counters, self.sectors, levels)
        clock = Clock.of(series.start_s, config)
        return replace(self, series=series, clock=clock, days=as_counted(self.sectors, series, clock).days)

    def only(self, periods: Bools) -> "Fitted":
        clock = Clock(*(each[periods] for each in vars(self.clock).values()))
        return replace(self, series=self.series.only(periods), clock=clock, days=self.days.only(periods))

    @property
    def errors(self) -> dict[str, float]:
        """Of what was counted: all that the model missed before it was corrected, over all that there was."""
        traffic, series = self.days.traffic, self.series
        found = {}
        if (is_known := series.is_sound & (series.load > 0)).any():
            found["load"] = float(
                np.abs(traffic["load_residual"][is_known]).sum() / series.load[is_known].sum()
            )
        if (is_known := series.is_sound & (series.active > 0)).any():
            misses = np.abs(np.log1p(traffic["time_residual"][is_known]))
            found["speed"] = float(np.average(misses, weights=series.mbps[is_known]))
        return found

    @property
    def assumptions(self) -> Iterator[str]:
        """Each follows "Assumed that"."""
        aggregating = self.sectors.behaviour.aggregating
        source = (
            "as the cells' speeds suggest" if len(self.errors) == 2 else "since the counters do not show it"
        )
        yield f"{aggregating:.0%} of UEs aggregate their sector's cells, {source}"
        if not self.radio:
            yield "a sleeping cell's traffic stays in its sector, since no neighbours are known"
        if "load" not in self.errors:
            yield "each cell has a usual capacity for its bandwidth, since the counters give no load"
        if not self.meters.has_seen_sleep.any():
            yield "the watts that sleep saves are as modelled, since no meter has seen enough sleep"
        if self.series.period_s > STEP_S:
            yield "traffic is steady within each period of the counters, so short peaks are not seen"

    @property
    def poor(self) -> dict[str, float]:
        return {name: error for name, error in self.errors.items() if error > POOR_FIT[name]}


def counted_cells(network: Network, counters: CounterSeries) -> Bools:
    """[sector, carrier] those that were in service, and counted their traffic, at some time."""
    return np.asarray(
        network.has_carrier & (in_service(counters.state) & ~np.isnan(counters.traffic_seen())).any(axis=0)
    )


@progress("Fitting the model")
def fit(
    network: Network,
    radio: RadioMap | None,
    counters: CounterSeries,
    config: PlanConfig,
    levels: Floats | None = None,
    cells: Bools | None = None,
) -> Fitted:
    """`levels` [period, sector, carrier] are those that were on air, if not full power.

    `cells` [sector, carrier] are those to model, if not just those that these counters have.
    """
    sectors = sectors_of(network, counted_cells(network, counters) if cells is None else cells)
    series = CellSeries.of(counters, sectors, levels)
    sectors = with_rates(_with_neighbours(sectors, radio, series), series)
    if sectors.behaviour.is_pooled:
        sectors = _pooled(sectors)
    sectors, meters = with_metered_watts(with_modelled_watts(sectors), series)
    clock = Clock.of(series.start_s, config)
    sectors = learnt_from_changes(sectors, series, clock)
    return Fitted(sectors, radio, meters, series, clock, as_counted(sectors, series, clock).days)


def _with_neighbours(sectors: Sectors, radio: RadioMap | None, series: CellSeries) -> Sectors:
    if radio is None:
        return co_sited(sectors)
    share = usual_shares(sectors, series)
    found = coupled(sectors, radio, share)
    if offset_db := gain_offset_db(found, series):
        return coupled(sectors, replace(radio, gain=radio.gain * from_db(offset_db)), share)
    return found


def _pooled(sectors: Sectors) -> Sectors:
    """A UE stays with its sector, whatever the capacity cells do."""
    border_per_db = sectors.cells["border_per_db"] * sectors.cells["is_coverage"]
    pooled = sectors.with_cells(moved_cost=1.0, pushed_per_db=0.0, border_per_db=border_per_db)
    return replace(pooled, behaviour=sectors.behaviour._replace(spill=0.0))
