"""Carrier shutdown as base stations are configured for it. `shutdown_machine` plays these rules."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Bools, Floats, Ints
from controller.model.network import Network
from controller.model.standby import Standby
from controller.model.threshold_sleep import Thresholds

DAY_MIN = 1440


class Feature(IntEnum):
    """A load is the share of PRBs in use. A sector's is that of its awake cells, weighted by bandwidth."""

    NONE = 0
    GROUP = 1  # sleeps and wakes by the sector's load, strictly in order
    COVERAGE = 2  # sleeps by its own load, and wakes by its coverage cell's
    SUM = 3  # sleeps by its own load plus its coverage cell's, and wakes by the coverage cell's
    TIMED = 4  # sleeps through its window, whatever the load


# One cell's. The lowest `order` sleeps first and wakes last. A window that ends as it starts is all day.
RULE = np.dtype(
    [
        ("feature", np.int64),
        ("order", np.int64),
        ("sleep_below", np.float64),
        ("wake_above", np.float64),
        ("start_min", np.int64),  # after local midnight
        ("end_min", np.int64),
    ]
)
ShutdownRules = NDArray[Any]  # of RULE


def no_shutdown(shape: int | tuple[int, ...]) -> ShutdownRules:
    return np.zeros(shape, RULE)


def hours_open(rules: ShutdownRules) -> Bools:
    """[..., hour] the whole hours of the day in which each may sleep."""
    start, end = rules["start_min"][..., None], rules["end_min"][..., None]
    is_inside = (60 * np.arange(24) - start) % DAY_MIN + 60 <= (end - start - 1) % DAY_MIN + 1
    return np.asarray(is_inside & (rules["feature"] != Feature.NONE)[..., None])


class ParameterSheet(NamedTuple):
    """What is loaded on a network. All are [sector, carrier]."""

    levels: Floats  # while awake; 0 is locked
    rules: ShutdownRules
    has_row: Bools  # the others are left as they are


def order_of(wake_above: Floats) -> Ints:
    """Where only thresholds are given, the lowest wakes first."""
    return np.rint(-1e6 * np.nan_to_num(wake_above)).astype(np.int64)


def rules_of_standby(
    network: Network, levels: Floats, standby: Standby, cells: Ints | slice = slice(None)
) -> ShutdownRules:
    """For the sectors `cells`, which are whole teams. It adds the threshold to sleep at.

    A carrier's sleep must not raise the others' load to where it wakes. The ratio of the bandwidths says too
    little of that rise, since what stays is a lower band with more interference. So the ratio is squared.
    """
    rules = no_shutdown(levels.shape)
    rules["feature"] = np.where(standby.level > 0, Feature.GROUP, Feature.NONE)
    rules["order"] = order_of(standby.wake_at_load)
    rules["wake_above"] = np.nan_to_num(standby.wake_at_load)
    mhz = network.bandwidth_mhz[cells]
    awake_mhz = np.zeros(len(network.cells))
    awake_mhz[cells] = (mhz * (levels > 0)).sum(axis=1)
    left_mhz = awake_mhz[cells, None] + _later_mhz(rules, mhz)
    left_mhz = np.where(left_mhz > 0, left_mhz, awake_mhz[network.team_macro[cells], None])
    rules["sleep_below"] = rules["wake_above"] * (left_mhz / (left_mhz + mhz)) ** 2
    return rules


def _later_mhz(rules: ShutdownRules, mhz: Floats) -> Floats:
    """[sector, carrier] the bandwidth of its sector's carriers that sleep after it."""
    place = rules["order"] * mhz.shape[1] + np.arange(mhz.shape[1])
    is_later = (place[:, None] > place[..., None]) & (rules["feature"] != Feature.NONE)[:, None]
    return np.asarray((is_later * mhz[:, None]).sum(axis=2))


def threshold_baseline(network: Network, thresholds: Thresholds) -> ShutdownRules:
    """`threshold-sleep`. The highest carrier sleeps if the rest would stay under `off` with all its load.

    A macro keeps its coverage cell, and a micro may sleep whole.
    """
    may_sleep = network.has_carrier & (network.least_levels() == 0) & ~network.coverage_layer
    rules = no_shutdown(may_sleep.shape)
    rules["feature"] = np.where(may_sleep, Feature.GROUP, Feature.NONE)
    rules["wake_above"] = thresholds.on
    mhz = network.bandwidth_mhz
    left_mhz = (mhz * (network.has_carrier & ~may_sleep)).sum(axis=1, keepdims=True) + _later_mhz(rules, mhz)
    rules["sleep_below"] = thresholds.off * np.where(left_mhz > 0, left_mhz / (left_mhz + mhz), 1.0)
    return rules
