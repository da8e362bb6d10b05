"""Each cell's own load, hour by hour, with the statistics of real cells.

The figures are fitted to 535 cells of the ITU's 2023 data set on 5G energy. All are of the logarithm of load.
"""

import numpy as np

from controller.model.arrays import Bools, Floats

_LEVEL = -1.76, 0.86  # a cell's mean: its mean and log_sigma over cells
# The day's first four harmonics: the mean over cells, and the log_sigma of each part.
_HARMONICS = np.array([-0.24 + 0.78j, 0.31 + 0.24j, 0.15 - 0.11j, -0.03 - 0.05j])
_HARMONIC_LOG_SIGMAS = np.array([0.28, 0.16, 0.11, 0.06])
_WEEKEND_LOG_SIGMA = 0.12  # those cells have no weekend in common, but each has days of its own
_SURPRISE = 0.29  # the log_sigma of an hour about the cell's usual day, at the mean level
_SURPRISE_BY_LEVEL = -0.2
_SURPRISE_LOG_SIGMA = 0.25  # over cells
_MEMORY = 0.5  # of one hour's surprise in the next
_TAIL_DEGREES = 5


def hourly_loads(cells: int, is_weekend: Bools, rng: np.random.Generator) -> Floats:
    """[hour, cell] for as many days as `is_weekend` has."""
    hours = np.arange(24 * len(is_weekend))
    level = rng.normal(*_LEVEL, cells)
    parts = rng.normal(size=(2, cells, len(_HARMONICS))) * _HARMONIC_LOG_SIGMAS
    waves = np.exp(2j * np.pi * np.outer(hours, 1 + np.arange(len(_HARMONICS))) / 24)
    usual = level + (waves @ (_HARMONICS + parts[0] + 1j * parts[1]).T).real
    usual += np.outer(is_weekend.repeat(24), rng.normal(0, _WEEKEND_LOG_SIGMA, cells))
    log_sigma = _SURPRISE * rng.lognormal(_SURPRISE_BY_LEVEL * (level - _LEVEL[0]), _SURPRISE_LOG_SIGMA)
    surprise = rng.standard_t(_TAIL_DEGREES, usual.shape) * np.sqrt(1 - 2 / _TAIL_DEGREES)
    for hour in hours[1:]:
        surprise[hour] = _MEMORY * surprise[hour - 1] + np.sqrt(1 - _MEMORY**2) * surprise[hour]
    loads: Floats = np.tanh(np.exp(usual + log_sigma * surprise))  # no cell uses more than all it has
    return loads
