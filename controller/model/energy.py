"""Radiated and consumed watts. Consumption has the form of the EARTH model (Auer et al. 2011).

Its figures are EARTH's for two transmit chains, or those of measured radios, or the user's own.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.errors import UserError
from controller.model.arrays import Bools, Floats, Ints
from controller.model.inventory import IDLE_ACTIVITY, Cell, OwnWatts, Watts
from controller.model.network import Network

_RADIO_SHARE = 0.5  # on real radios with two carriers, sleeping one saves about half of what a lone one does


class _Terms(NamedTuple):
    """Of one carrier, as in `Watts`."""

    asleep_w: float
    idle_w: float
    slope: float


_EARTH = {"macro": _Terms(150.0, 260.0, 4.7), "micro": _Terms(78.0, 112.0, 2.6)}
_EARTH_PICO = _Terms(8.6, 13.6, 4.0)
_PICO_POWER_W, _MICRO_POWER_W = 0.26, 12.6  # what EARTH's radiate


def _measured_macro(power_w: float) -> _Terms:
    """The commonest macro radio of the ITU's 2023 energy data draws 86 + 0.59 P + (34 + 4.1 P) load watts.

    P is its configured power. Asleep, it draws half of what it does idle. Our output includes an idle share.
    """
    idle_w = 86 + 0.59 * power_w
    full_output_w = (34 + 4.1 * power_w) / (1 - IDLE_ACTIVITY)
    no_output_w = max(idle_w - IDLE_ACTIVITY * full_output_w, idle_w / 2)
    return _Terms(idle_w / 2, no_output_w, full_output_w / power_w)


def _small_cell(power_w: float) -> _Terms:
    """That data has no small cells. So one lies between EARTH's pico and micro, as its power does in dB."""
    size = float(np.interp(np.log(power_w), np.log([_PICO_POWER_W, _MICRO_POWER_W]), [0, 1]))
    ends = zip(_EARTH_PICO, _EARTH["micro"], strict=True)
    return _Terms(*(pico ** (1 - size) * micro**size for pico, micro in ends))


def _terms_of(cell: Cell, power_w: float) -> _Terms:
    """For a carrier with this configured power."""
    terms = _EARTH[cell.tier]
    if cell.watts_preset == "measured":
        terms = _measured_macro(power_w) if cell.tier == "macro" else _small_cell(power_w)
    own = cell.watts.model_dump(include=set(terms._fields), exclude_none=True) if cell.watts else {}
    return terms._replace(**own)


def _radio_share(cell: Cell) -> float:
    return _RADIO_SHARE if cell.watts is None or cell.watts.radio_share is None else cell.watts.radio_share


@lru_cache(maxsize=4)
def earth_terms(network: Network) -> Floats:
    """[3, cell, carrier]: watts asleep, watts awake at no output, and further watts at level 1."""
    by_carrier = []
    for cell, powers_w in zip(network.cells, network.max_power_w.tolist(), strict=True):
        by_power = {power_w: _terms_of(cell, power_w) for power_w in set(powers_w)}
        by_carrier.append([by_power[power_w] for power_w in powers_w])
    asleep_w, idle_w, slope = np.moveaxis(np.array(by_carrier), 2, 0)
    terms = np.array([asleep_w, idle_w, slope * network.max_power_w])
    terms.flags.writeable = False
    return terms


class Radios(NamedTuple):
    """Which carriers share a radio. Its own watts are saved only while all of them sleep."""

    mates: Bools  # [cell, carrier, carrier] each is its own mate
    never_sleeps: Bools  # [cell, carrier] it also carries another technology, or another cell
    own_w: Floats  # [cell, carrier] this carrier's part of the radio's own watts


@lru_cache(maxsize=4)
def radios_of(network: Network) -> Radios:
    cells, carriers = network.has_carrier.shape
    mates = np.tile(np.eye(carriers, dtype=bool), (cells, 1, 1))
    never_sleeps = np.zeros((cells, carriers), dtype=bool)
    on_radio: dict[str, list[tuple[int, int]]] = {}
    for i, cell in enumerate(network.cells):
        for each in cell.equipment:
            never_sleeps[i, network.carrier_index[each.carrier_id]] = each.radio_shared
            if each.radio_id:
                on_radio.setdefault(each.radio_id, []).append((i, network.carrier_index[each.carrier_id]))
    for places in on_radio.values():
        own_cells, own_carriers = np.array(places).T
        if len(set(own_cells)) > 1 or never_sleeps[own_cells, own_carriers].any():
            never_sleeps[own_cells, own_carriers] = True
        else:
            mates[own_cells[0], own_carriers[:, None], own_carriers] = True
    asleep_w, awake_w, _ = earth_terms(network)
    share = np.array([_radio_share(cell) for cell in network.cells])[:, None]
    return Radios(
        mates, never_sleeps, (awake_w - asleep_w) * share * (never_sleeps | (mates.sum(axis=2) > 1))
    )


def sleep_saving_w(network: Network) -> Floats:
    """[cell, carrier] what its sleep saves while the rest of its radio is awake."""
    asleep_w, awake_w, _ = earth_terms(network)
    saving_w: Floats = awake_w - asleep_w - radios_of(network).own_w
    return saving_w


def radiated_w(network: Network, levels: Floats) -> Floats:
    """[cell, carrier]"""
    return levels * network.max_power_w


def consumed_w(network: Network, levels: Floats, cells: Ints | slice = slice(None)) -> Floats:
    """[cell, carrier], of `cells`, which `levels` are for. A carrier that a cell lacks draws nothing."""
    asleep_w, awake_w, slope_w = earth_terms(network)[:, cells]
    radios = radios_of(network)
    radio_is_awake = radios.never_sleeps[cells] | (radios.mates[cells] & (levels > 0)[:, None]).any(axis=2)
    asleep_w = asleep_w + radios.own_w[cells] * radio_is_awake
    drawn_w: Floats = np.where(levels > 0, awake_w + slope_w * levels, asleep_w)
    return drawn_w * network.has_carrier[cells]


def no_output_w(network: Network, levels: Floats) -> Floats:
    """[cell, carrier] what is drawn with the carriers of `levels` awake, but sending nothing."""
    return consumed_w(network, 1e-12 * levels)


@lru_cache(maxsize=4)
def with_watts(network: Network, entries: tuple[OwnWatts, ...]) -> Network:
    """The network with the user's own figures on its cells. One for a cell outranks one for its tier."""
    if not entries:
        return network
    for entry in entries:
        if entry.cell is not None and entry.cell not in network.cell_index:
            raise UserError(f"watts: the network has no cell {entry.cell!r}")
    ranked = sorted(entries, key=lambda entry: entry.cell is not None)
    equipped = Network(network.carriers, (_equipped(cell, ranked) for cell in network.cells), network.rate)
    asleep_w, idle_w, _ = earth_terms(equipped)
    for i, c in np.argwhere((asleep_w > idle_w) & network.has_carrier)[:1]:
        raise UserError(
            f"watts: cell {network.cells[i].id!r} would draw more asleep ({asleep_w[i, c]:g} W) "
            f"than idle ({idle_w[i, c]:g} W); give both"
        )
    return equipped


def _equipped(cell: Cell, entries: Sequence[OwnWatts]) -> Cell:
    """A preset takes the place of the figures before it."""
    preset = cell.watts_preset
    own = cell.watts.model_dump(exclude_none=True) if cell.watts else {}
    for entry in entries:
        if entry.cell == cell.id or entry.tier == cell.tier:
            if entry.preset:
                preset = entry.preset
                own = {name: own[name] for name in own if name not in _Terms._fields and preset != "earth"}
            own |= entry.model_dump(include=set(Watts.model_fields), exclude_none=True)
    return cell.model_copy(update={"watts": Watts(**own) if own else None, "watts_preset": preset})
