"""How well the earlier days forecast the counters of the last ones."""

from dataclasses import dataclass, replace

import numpy as np

from controller.calibration.baseline import as_counted
from controller.calibration.fitting import Fitted
from controller.calibration.forecast import forecast
from controller.model.arrays import Floats
from controller.sector_model.replay import Replay
from controller.sector_model.sectors import summed_by

# Typical errors past which a forecast is poor. Real cells' load, a day ahead, is off by about a quarter.
_POOR_ERRORS = {"load": 0.45, "speed": 0.35, "energy": 0.10}
_POOR_BIASES = {"load": 0.25, "speed": 0.25, "energy": 0.05}


@dataclass(frozen=True, eq=False)
class ForecastError:
    """All are [place, period], and NaN together. A place is a sector, a team or a site."""

    quantity: str
    counted: Floats
    forecast: Floats
    modelled: Floats  # for the traffic that came, before the model is corrected to the counters

    @property
    def error_ratio(self) -> float:
        """Of one place in one period: all the misses together, over all that was counted."""
        return self._error_of(self.forecast)

    @property
    def model_error_ratio(self) -> float:
        """What is left of that once the traffic is known."""
        return self._error_of(self.modelled)

    def _error_of(self, values: Floats) -> float:
        return float(np.nansum(np.abs(values - self.counted)) / np.nansum(self.counted))

    @property
    def bias_ratio(self) -> float:
        """Of the whole network over all the days; above 0 if the forecast was too high."""
        return float(np.nansum(self.forecast) / np.nansum(self.counted) - 1)

    @property
    def is_poor(self) -> bool:
        return (
            abs(self.bias_ratio) > _POOR_BIASES[self.quantity]
            or self.error_ratio > _POOR_ERRORS[self.quantity]
        )

    def means(self) -> tuple[Floats, Floats]:
        """[period] counted and forecast, over the places."""
        places = np.isfinite(self.counted).sum(axis=0)
        places = np.where(places > 0, places, np.nan)
        return np.nansum(self.counted, axis=0) / places, np.nansum(self.forecast, axis=0) / places


def forecast_errors(earlier: Fitted, later: Fitted) -> dict[str, ForecastError]:
    """Only what the counters give. The model gets the forecast traffic, and the cells that were awake."""
    series = later.series
    traffic = forecast(earlier.days.traffic, earlier.series.is_sound, earlier.clock, later.clock)
    ahead = Replay(later.sectors, replace(later.days, traffic=traffic)).settle()
    known = as_counted(later.sectors, series, later.clock, anchored=False)
    sources = [
        _quantities(later, series.load, series.mbps, series.active, series.watts),
        *(
            _quantities(later, *(each.air[name] for name in ("load", "mbps", "active", "watts")))
            for each in (ahead, known)
        ),
    ]
    found = {}
    for quantity in sources[0]:
        values = np.array([each[quantity] for each in sources])
        values[:, np.isnan(values).any(axis=0)] = np.nan
        if (values[0] > 0).any():
            found[quantity] = ForecastError(quantity, *values)
    return found


def _quantities(
    later: Fitted, load: Floats, mbps: Floats, active: Floats, watts: Floats
) -> dict[str, Floats]:
    """From [cell, period], for the cells and periods that have each counter."""
    sectors, series = later.sectors, later.series
    site = sectors.network.site

    def ratio(above: Floats, below: Floats) -> Floats:
        return np.asarray(above / np.where(below > 0, below, np.nan))

    mhz = sectors.cells["mhz"][:, None] * (series.is_sound & ~series.is_asleep & ~np.isnan(series.load))
    is_timed = series.is_sound & (series.active > 0)
    is_read = series.is_sound & (series.watts > 0)
    site_w = summed_by(
        site[sectors.sector],
        np.where(is_read, watts, np.where(later.meters.is_read, np.nan, 0.0)[:, None]),
        site.max() + 1,
    )
    return {
        "load": ratio(sectors.by_sector(np.nan_to_num(load).clip(max=1) * mhz), sectors.by_sector(mhz)),
        "speed": ratio(*(sectors.by_team(np.where(is_timed, each, 0.0)) for each in (mbps, active))),
        "energy": np.where(site_w > 0, site_w, np.nan),
    }
