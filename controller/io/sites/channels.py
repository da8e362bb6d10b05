"""Each row's downlink frequency and bandwidth, checked against what LTE allows."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.io.sites.identities import Identity
from controller.io.sites.notes import Notes
from controller.io.sites.quantities import bare_numbers, fields_of, measured, stated_unit
from controller.io.sites.row_filter import leave_out
from controller.io.sites.technologies import says_lte
from controller.io.tables.headings import column_flag
from controller.io.tables.table import Table, too_many
from controller.model.arrays import Bools, Floats
from controller.model.bands import band_mhz, downlink_mhz, is_band_name, is_downlink, paired_downlinks_mhz
from controller.text import shown

_WIDTHS_MHZ = np.array([1.4, 3, 5, 10, 15, 20])
_BLOCKS = np.array([6, 15, 25, 50, 75, 100])
_OCCUPIED_MHZ = 0.18 * _BLOCKS
_LAST_EARFCN = 262_143
_LAST_NR_ARFCN = 3_279_165
_MOSTLY_NR_MHZ = (3300, 4200)
_BAND_REACH_MHZ = (-50, 100)  # where a band's channels lie, from the frequency that stands for it


class Channels(NamedTuple):
    """[row], NaN where the list does not say."""

    earfcn: Floats
    freq_mhz: Floats
    bandwidth_mhz: Floats
    is_uplink: Bools
    is_band_only: Bools  # the frequency stands for a whole band


def read_channels(table: Table, identities: list[Identity], xy_m: Floats, notes: Notes) -> Channels:
    """A frequency comes from the most exact column that the row fills."""
    table = _with_channel_numbers(table, notes)
    if "earfcn" in table:
        numbers = bare_numbers(table, "earfcn")
        leave_out(
            table, (numbers > _LAST_EARFCN) & (numbers <= _LAST_NR_ARFCN), "with a channel number of NR"
        )
    earfcn = table.numbers("earfcn", 0, _LAST_EARFCN, blank=True)
    freq_mhz = np.array([n if np.isnan(n) else downlink_mhz(n) or 0.0 for n in earfcn])
    table.refuse(
        freq_mhz == 0, "earfcn", "is no LTE downlink channel; give its frequency as freq_mhz instead"
    )
    freq_mhz = _filled(freq_mhz, measured(table, "downlink", notes))
    start_mhz, end_mhz = (measured(table, edge, notes) for edge in ("freq_start", "freq_end"))
    for field in fields_of(table, "freq_end"):
        table.refuse(end_mhz <= start_mhz, field, "is not above the channel's start")
    leave_out(table, end_mhz - start_mhz < 1, "with a bandwidth of another radio than LTE")
    either_mhz = _filled(measured(table, "freq", notes), (start_mhz + end_mhz) / 2).round(6)
    either_mhz[~np.isnan(freq_mhz)] = np.nan
    is_uplink = _uplinks(table, either_mhz, identities, xy_m, notes)
    freq_mhz = _filled(freq_mhz, either_mhz).round(6)
    if strays := [f"{f:g}" for f in sorted(set(freq_mhz[_in_no_band(freq_mhz) & np.isnan(either_mhz)]))]:
        notes.append(f"In no LTE downlink band, but kept: {', '.join(strays)} MHz")
    leave_out(
        table,
        _in_no_band(either_mhz) & ~is_uplink,
        "in no LTE band (--column downlink_mhz=HEADING keeps them)",
    )
    width_mhz = _filled(_bandwidths(table, notes), end_mhz - start_mhz)
    _keep_from_nr(table, freq_mhz, width_mhz, says_lte(table) | ~np.isnan(earfcn))
    is_band_only = np.isnan(earfcn) & np.array([np.isnan(f) or is_band_name(f) for f in freq_mhz])
    freq_mhz = _filled(freq_mhz, _from_bands(table, freq_mhz, notes))
    _keep_known(table, freq_mhz, is_band_only, is_uplink)
    return Channels(earfcn, freq_mhz, _lte_widths(table, width_mhz, notes), is_uplink, is_band_only)


def _in_no_band(freq_mhz: Floats) -> Bools:
    strays = [f for f in np.unique(freq_mhz) if not (is_downlink(f) or is_band_name(f))]
    return np.isin(freq_mhz, strays)


def _keep_from_nr(table: Table, freq_mhz: Floats, width_mhz: Floats, is_lte: Bools) -> None:
    """A licence for LTE may be wider than a channel, so a row that says it is LTE is believed."""
    leave_out(table, ~is_lte & (width_mhz > _WIDTHS_MHZ[-1] + 0.21), "wider than 20 MHz, so NR")
    least_mhz, most_mhz = _MOSTLY_NR_MHZ
    what = f"at {least_mhz} to {most_mhz} MHz with no EARFCN or technology, so perhaps NR"
    leave_out(table, ~is_lte & (least_mhz <= freq_mhz) & (freq_mhz <= most_mhz), what)


def _keep_known(table: Table, freq_mhz: Floats, is_band_only: Bools, is_uplink: Bools) -> None:
    """A list that names no channel at all still serves for a study."""
    if not np.isnan(freq_mhz).all():
        leave_out(table, np.isnan(freq_mhz), "without a channel")
    above_mhz = np.unique(freq_mhz[~is_band_only & ~is_uplink]) - freq_mhz[is_band_only, None]
    is_vague = is_band_only.copy()
    least_mhz, most_mhz = _BAND_REACH_MHZ
    is_vague[is_band_only] = ((least_mhz <= above_mhz) & (above_mhz <= most_mhz)).any(axis=1)
    leave_out(table, is_vague, "with only a band, where other rows give its channels")


def _filled(values: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(values), others, values)


def _with_channel_numbers(table: Table, notes: Notes) -> Table:
    """A column headed `freq` may hold EARFCNs."""
    for field in {"freq", "freq_mhz", "downlink"} & table.columns.keys() if "earfcn" not in table else ():
        given = bare_numbers(table, field)
        heading = shown(table.columns[field].heading)
        numbers = [number for number in np.unique(given) if downlink_mhz(number)]
        if too_many(~np.isin(given[~np.isnan(given)], numbers)):
            continue
        odd = [f for f in numbers if not (is_downlink(f) or is_band_name(f) or paired_downlinks_mhz(f))]
        as_earfcn = column_flag("earfcn", table.columns[field].heading)
        as_mhz = column_flag("downlink_mhz", table.columns[field].heading)
        if stated_unit(table, field):
            cause = (
                f"is in no LTE band but is a channel number; give {as_earfcn}, or to insist on MHz, {as_mhz}"
            )
            table.refuse(np.isin(given, odd), field, cause)
        if odd:
            notes.append(f"{heading} has {odd[0]:g}, in no LTE band: read as channel numbers ({as_mhz})")
            columns = {"earfcn" if name == field else name: own for name, own in table.columns.items()}
            return replace(table, columns=columns)
        if not stated_unit(table, field) and not all(map(is_band_name, numbers)):
            notes.append(f"{heading} could hold MHz or channel numbers: read as MHz ({as_earfcn})")
    return table


def _uplinks(table: Table, freq_mhz: Floats, identities: list[Identity], xy_m: Floats, notes: Notes) -> Bools:
    """Licences list both halves of a pair. Some uplinks lie in another band's downlink, and show only so."""
    at_place: dict[tuple[float, ...], dict[float, Identity]] = defaultdict(dict)
    for place, freq, identity in zip(xy_m.round(), freq_mhz.round(3), identities, strict=True):
        at_place[tuple(place)][freq] = identity
    is_paired, is_sure = np.zeros((2, len(table)), dtype=bool)
    for i in np.flatnonzero(~np.isnan(freq_mhz)):
        freq = float(freq_mhz[i])
        own = identities[i]
        here = at_place[tuple(xy_m[i].round())]
        if is_band_name(freq) or not (downlinks := paired_downlinks_mhz(freq)):
            continue
        is_sure[i] = not is_downlink(freq)
        is_own_cell = own.is_cell and not any(
            own.cell_id == each.cell_id for f, each in here.items() if f in downlinks
        )
        is_paired[i] = bool(downlinks & here.keys()) and (is_sure[i] or not is_own_cell)
    is_uplink: Bools = is_paired | is_sure
    if is_uplink.any():
        field = (fields_of(table, "freq") or fields_of(table, "freq_start"))[0]
        flag = column_flag("downlink_mhz", table.columns[field].heading)
        if too_many(is_sure & ~is_paired):
            cause = f"is an uplink frequency; name the downlink's column, or to insist, give {flag}"
            table.refuse(is_sure & ~is_paired, field, cause)
        notes.on_rows(table.rows[is_uplink], f"on uplink frequencies: left out, unless you give {flag}")
    return is_uplink


def _bandwidths(table: Table, notes: Notes) -> Floats:
    table = table.rewritten("bandwidth", lambda text: re.sub(r"^(?:CELL_BW_)?[Nn]([0-9]+)$", r"\1 PRB", text))
    width_mhz = measured(
        table,
        "bandwidth",
        notes,
        lambda mhz: np.isin(mhz.round(2), [*_WIDTHS_MHZ, 1.2, *_OCCUPIED_MHZ.round(2)]),
    )
    for field in fields_of(table, "bandwidth"):
        flag = column_flag("bandwidth_prb", table.columns[field].heading)
        if np.isin(given := width_mhz[~np.isnan(width_mhz)], _BLOCKS).all():
            table.refuse(
                width_mhz > 20, field, f"is too wide for LTE; if it counts resource blocks, give {flag}"
            )
            if len(given) and (given == 15).all() and not stated_unit(table, field):
                notes.append(f"A bandwidth of 15 could be MHz or resource blocks: read as MHz ({flag})")
    return width_mhz


def _lte_widths(table: Table, width_mhz: Floats, notes: Notes) -> Floats:
    """The widest LTE channel whose resource blocks fit."""
    fitting = _WIDTHS_MHZ[np.maximum(np.searchsorted(_OCCUPIED_MHZ, width_mhz + 1e-6) - 1, 0)]
    odd = np.abs(fitting - width_mhz) > 0.21
    notes.on_rows(table.rows[odd], "with a bandwidth that LTE does not have: the widest channel that fits")
    return np.where(np.isnan(width_mhz), np.nan, fitting)


def _from_bands(table: Table, freq_mhz: Floats, notes: Notes) -> Floats:
    """From the band's column, or else from a technology like `LTE 800`."""
    bands, radios = (table.each(field, band_mhz) for field in ("band", "radio"))
    table.refuse(np.isnan(freq_mhz) & (bands == 0), "band", "is neither an LTE band's number nor MHz")
    named_mhz = _filled(bands, np.where(radios > 0, radios, np.nan))
    notes.about(
        int((np.isnan(freq_mhz) & (named_mhz > 0)).sum()),
        "row",
        "with only a band: one channel for each band",
    )
    return named_mhz
