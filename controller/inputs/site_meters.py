"""Energy by site, since a site's one meter says nothing of its single cells."""

import numpy as np

from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Bools, Floats, Ints
from controller.model.network import Network


def summed_by(group: Ints, values: Floats) -> Floats:
    """[period, group] from [period, cell]. A NaN spoils only its own group."""
    return np.column_stack([values[:, group == each].sum(axis=1) for each in range(group.max() + 1)])


def counted_sum(values: Floats) -> Floats:
    """Over the last axis; NaN only where all are."""
    return np.where(np.isnan(values).all(axis=-1), np.nan, np.nansum(values, axis=-1))


def counted_by(group: Ints, values: Floats) -> Floats:
    """[period, group] from [period, cell]; NaN where none of its cells was counted."""
    return np.column_stack([counted_sum(values[:, group == each]) for each in range(group.max() + 1)])


def has_meter(counters: CounterSeries) -> Bools:
    """[cell, carrier]"""
    return np.asarray((counters.energy_kwh > 0).any(axis=0))


def metered_w(counters: CounterSeries, network: Network) -> Floats:
    """[period, site] NaN where one of its meters is missing or all read nothing."""
    cell_kwh = np.where(has_meter(counters), counters.energy_kwh, 0.0).sum(axis=2)
    site_w = summed_by(network.site, cell_kwh) * 3.6e6 / counters.period_s
    return np.where(site_w > 0, site_w, np.nan)


def behind_meters(carrier_w: Floats, counters: CounterSeries, network: Network) -> Floats:
    """[period, site] from the model's [period, cell, carrier], for the carriers that have meters."""
    return summed_by(network.site, (carrier_w * has_meter(counters)).sum(axis=2))
