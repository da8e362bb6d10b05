"""The true network behind a user's map, and its traffic."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property

import numpy as np

from controller.errors import UserError
from controller.game.traffic.flow import FlowModel
from controller.io.formats.map_folder import LEAST_GAIN_DB
from controller.io.measurements.names import transmitters
from controller.model.arrays import Floats, Ints, from_db
from controller.model.inventory import DAY_S, DEFAULT_DEMAND_MBPS, Attachment, Rate
from controller.model.radio_map import RadioMap
from controller.model.standby import cell_loads
from controller.policies.assured import Assured
from controller.progress import progress
from ran_emulator.field.cell_loads import hourly_loads
from ran_emulator.field.loads_file import read_loads
from ran_emulator.field.town import TownModel
from ran_emulator.field.truth import TrueNetwork
from ran_emulator.radio.build import network_for, town_for
from ran_emulator.radio.enb_ids import equipped
from ran_emulator.radio.scenario import Town
from ran_emulator.settings import FieldConfig, RanSettings

START_S = datetime(2025, 3, 6, tzinfo=UTC).timestamp()  # a Thursday, so five days hold a weekend
PERIOD_S = 900
DAY_PERIODS = 96
_DAYS = 35  # after which the traffic repeats
_CALIBRATIONS = 8
_LEAST_TOWN_UES = 0.3


@dataclass(frozen=True, eq=False)
class Field:
    told: RadioMap  # what the controller is given
    model: TrueNetwork
    attachment: Attachment
    home: Ints  # [tile] the cell that serves it at full power, or -1
    busy_ues: Floats  # [tile] when its cell is at its own P90
    busyness: Floats  # [period, cell] over its P90

    @cached_property
    def true(self) -> RadioMap:
        """At each cell's P90. A team's tiles are those that it serves at full power."""
        return replace(self.model.radio, ues=self.busy_ues, planned=self.home)

    def ues(self, period: int) -> Floats:
        """[tile] Periods count from START_S."""
        return np.asarray(self.busy_ues * self.busyness[period % len(self.busyness), self.home])

    def days(self, first: int, count: int = 1) -> Floats:
        """[period, tile]"""
        return np.array([*map(self.ues, range(first * DAY_PERIODS, (first + count) * DAY_PERIODS))])


def date_of_day(day: int) -> date:
    return datetime.fromtimestamp(START_S + day * DAY_S, UTC).date()


@progress("Making the field")
def field_of(settings: RanSettings, told: RadioMap | None = None) -> Field:
    """Behind `told`, or the settings' network. A map whose carriers all have ids of their own keeps them."""
    if settings.engine == "ns3":
        raise UserError(
            "--field runs on our model alone, since ns-3 has its own rate; leave out --engine ns3"
        )
    if settings.demand_mbps == math.inf:
        raise UserError("the field has finite traffic; leave out --demand-mbps saturated")
    if settings.traffic_profile:
        raise UserError("in the field each cell has its own day; give field.loads, not a traffic profile")
    own_loads = read_loads(settings.field.loads) if settings.field.loads else None
    told = _as_written(told or network_for(settings))
    network = told.network
    named = sum(bool(each.equipment_id) and not each.guessed for _, each in transmitters(network))
    if named < network.has_carrier.sum():
        told = equipped(told)
    attachment = settings.attachment_for(Assured.name)
    return field_for(told, settings.field, attachment, settings.seed, own_loads, town_for(settings))


def field_for(
    told: RadioMap,
    config: FieldConfig,
    attachment: Attachment,
    seed: int,
    own_loads: Floats | None = None,
    town: Town | None = None,
) -> Field:
    """`own_loads` [hour, real cell] take the place of generated ones. Each cell follows one of them."""
    if not told.ues.any():
        raise UserError("the map has no UEs, so there is no field to make of it")
    network = told.network
    rng = np.random.default_rng([seed, 5])
    true = replace(
        told.with_rate(Rate(efficiency=config.efficiency, min_sinr_db=config.min_sinr_db)),
        gain_error_db=0.0,
        gain=told.gain * from_db(config.gain_error_db * told.site_errors(rng)),
        ues=told.ues * rng.lognormal(0, config.ues_spread, len(told.ues)),
        efficiency=rng.lognormal(0, config.efficiency_spread, len(network.cells)),
    )
    true = true.with_demand(DEFAULT_DEMAND_MBPS) if true.demand_mbps is None else true
    model: TrueNetwork = (
        TownModel.of(true, town.aggregating_share, rng) if town else FlowModel.of(true, attachment)
    )
    if own_loads is None:
        is_weekend = np.array([date_of_day(day).weekday() >= 5 for day in range(_DAYS)])
        loads = hourly_loads(len(network.cells), is_weekend, rng)
    else:
        loads = own_loads[:, np.resize(rng.permutation(own_loads.shape[1]), len(network.cells))]
    busy_load = np.maximum(np.percentile(loads, 90, axis=0), 1e-3)
    busyness = (loads / busy_load).repeat(DAY_PERIODS // 24, axis=0)
    busyness *= rng.lognormal(0, config.period_noise, busyness.shape)
    home = model.carry(network.uniform(), true.ues).server
    limits = (config.most_load, _LEAST_TOWN_UES) if town else ()
    busy_ues = _ues_for(model, home, np.minimum(busy_load, config.most_load), *limits)
    told = replace(told, gain_error_db=config.gain_error_db)
    return Field(told, model, attachment, home, busy_ues, busyness)


def _as_written(radio: RadioMap) -> RadioMap:
    """With the gains that its folder would hold, so that an exported map has the same field behind it."""
    carriers = np.arange(len(radio.heard))[:, None, None]
    is_link = (radio.gain > from_db(LEAST_GAIN_DB)) & radio.network.has_carrier[radio.heard, carriers]
    gain = np.zeros(radio.gain.shape)
    gain[is_link] = from_db((10 * np.log10(radio.gain[is_link])).round(2))
    return replace(radio, gain=gain)


def _ues_for(
    model: TrueNetwork, home: Ints, loads: Floats, most_load: float = math.inf, least_share: float = 0.0
) -> Floats:
    """[tile] scaled cell by cell, until each has this load at full power, or one carrier has `most_load`.

    Other cells' UEs may fill a cell by themselves. It then keeps `least_share` of the first guess at its own.
    """
    network = model.radio.network
    full = network.uniform()
    ues = model.radio.ues * (home >= 0)
    ues = ues / np.bincount(home + 1, ues, len(loads) + 1)[home + 1].clip(1e-9)  # one UE a cell
    least_ues = np.zeros(len(ues))
    for step in range(_CALIBRATIONS):
        load = model.carry(full, ues).load
        found = np.maximum(cell_loads(network, full, load), loads * load.max(axis=1) / most_load)
        ues = np.maximum(ues * (loads / np.maximum(found, 1e-9))[home], least_ues)
        if not step:
            least_ues = least_share * ues
    return np.asarray(ues)
