"""Each carrier of a cell: its antenna, its power and what the operator calls it."""

import math
from collections import Counter
from collections.abc import Iterable
from statistics import median
from typing import NamedTuple

import numpy as np

from controller.io.sites.geography import mean_deg
from controller.io.sites.rows import Row
from controller.model.inventory import Carrier, Equipment, Tier, subcarriers_in
from controller.propagation.deployment import USUAL
from controller.propagation.link_gains import OMNI_MACRO_LOSS_DB

USUAL_POWER_W = {"macro": USUAL.macro_power_w, "micro": USUAL.micro_power_w}
USUAL_HEIGHT_M = {"macro": USUAL.propagation.macro_height_m, "micro": USUAL.propagation.micro_height_m}
MOST_MICRO_W = 6.31  # 38 dBm, the most that TS 36.104 allows a medium-range base station
_USUAL_GAIN_DBI = {"macro": USUAL.propagation.macro_gain_dbi, "micro": USUAL.propagation.micro_gain_dbi}
_LIKELY_W = (0.2, 200.0)  # on a mast; beyond these, a power is probably a reference signal's or an EIRP
_MAST_M = 15.0


class Antenna(NamedTuple):
    """As in `Antennas`."""

    height_m: float | None = None
    azimuth_deg: float | None = None
    tilt_deg: float | None = None
    gain_dbi: float | None = None


def antennas_of(
    on: dict[Carrier, list[Row]], tier: Tier, own_azimuths: bool, assumed: Counter[tuple[str, str]]
) -> dict[str, Antenna]:
    """A carrier without a height has that of the cell's others."""
    height_m = _middle(row.height_m or None for row in set().union(*on.values()))
    assumed[tier, f"without a height: {USUAL_HEIGHT_M[tier]:g} m"] += not height_m
    aims = {row.azimuth_deg for rows in on.values() for row in rows}
    antennas = {}
    for carrier, rows in on.items():
        own_deg = [row.azimuth_deg for row in rows if row.azimuth_deg is not None]
        antennas[carrier.id] = Antenna(
            _middle(row.height_m or None for row in rows) or height_m,
            mean_deg(np.array(own_deg)) if own_deg and own_azimuths and len(aims - {None}) > 1 else None,
            _middle(row.tilt_deg for row in rows),
            _middle(row.gain_dbi for row in rows),
        )
    return antennas


def _middle(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None


def _gain_dbi(row: Row, tier: Tier, is_omni: bool) -> float:
    usual_dbi = _USUAL_GAIN_DBI[tier] - OMNI_MACRO_LOSS_DB * (is_omni and tier == "macro")
    return usual_dbi if row.gain_dbi is None else row.gain_dbi


def listed_power_w(row: Row, carrier: Carrier, tier: Tier, is_omni: bool) -> float | None:
    """The most that keeps within the row's power and its reference signal's, or else within its EIRP."""
    stated_w = row.power_w
    if row.eirp_w and not (row.power_w or row.rs_power_w):
        stated_w = row.eirp_w / 10 ** (_gain_dbi(row, tier, is_omni) / 10)
    limits_w = [math.floor(stated_w * 1e4 + 1e-6) / 1e4] if stated_w else []  # rounded, but never up
    if row.rs_power_w:
        port_w = row.rs_power_w * subcarriers_in(row.bandwidth_mhz or carrier.bandwidth_mhz)
        limits_w.append(port_w * (row.ports or 1))
    return min(max(min(limits_w), 1e-3), 10_000) if limits_w else None


def equipment_of(
    on: dict[Carrier, list[Row]], tier: Tier, is_omni: bool, assumed: Counter[tuple[str, str]]
) -> tuple[float, tuple[Equipment, ...]]:
    """The cell's highest power, and a record for each carrier."""
    listed_w = {
        carrier: min(powers_w)
        for carrier, rows in on.items()
        if (powers_w := [w for row in rows if (w := listed_power_w(row, carrier, tier, is_omni))])
    }
    least_w, most_w = (pick(listed_w.values(), default=USUAL_POWER_W[tier]) for pick in (min, max))
    _note_powers(on, listed_w, tier, is_omni, assumed)
    equipment = []
    for carrier, (row, *others) in on.items():
        power_w = listed_w.get(carrier, least_w)
        width_mhz = row.bandwidth_mhz
        facts: dict[str, object] = {
            "max_power_w": None if power_w == most_w else power_w,
            "bandwidth_mhz": None if width_mhz == carrier.bandwidth_mhz else width_mhz,
            "radio_shared": any(each.radio_shared for each in on[carrier]),
            "stay_awake": any(each.stay_awake for each in on[carrier]),
            "guessed": row.guessed or bool(others),
            "site_id": row.site_id or None,
            "site_name": row.labels["site_name"],
            "vendor": row.labels["vendor"],
            "enb_id": row.identity.enb_id,
            "configured_power_w": row.power_w and round(row.power_w, 9),
            "rs_power_dbm": row.rs_power_w and round(10 * math.log10(row.rs_power_w) + 30, 6),
            "ports": row.ports,
            "power_assumed": not (row.power_w or row.rs_power_w),
        }
        # An id on a carrier that was only assumed would send that carrier's level to a real cell.
        if not others and (row.freq_mhz or len(on) == 1):
            facts |= {"equipment_id": row.identity.equipment_id or None, "eci": row.identity.eci}
            facts |= {"radio_id": row.radio_id or None, "local_cell_id": row.identity.local_cell_id}
            facts |= {"name": row.labels["name"] or row.identity.name or None, "layer": row.labels["layer"]}
            facts |= {
                name: n if n is None else int(n) for name, n in (("earfcn", row.earfcn), ("pci", row.pci))
            }
        equipment.append(Equipment.model_validate({"carrier_id": carrier.id, **facts}))
    why = (
        "the list names no channels" if row.cell_id else "the list names no cells (--column cell_id=HEADING)"
    )
    assumed["cell", f"without an equipment_id, since {why}"] += not any(
        each.equipment_id for each in equipment
    )
    return most_w, tuple(equipment)


def _note_powers(
    on: dict[Carrier, list[Row]],
    listed_w: dict[Carrier, float],
    tier: Tier,
    is_omni: bool,
    assumed: Counter[tuple[str, str]],
) -> None:
    rows = [row for own in on.values() for row in own]
    assumed[tier, f"without a power: {USUAL_POWER_W[tier]:g} W on each carrier"] += not listed_w
    assumed["cell", "with a carrier without a power: the lowest of its others"] += 0 < len(listed_w) < len(on)
    rest = (
        "with a reference-signal power: that times the subcarriers and any ports, or the stated power if less"
    )
    assumed["cell", rest] += any(row.rs_power_w for row in rows)
    for row in [row for row in rows if row.eirp_w and not (row.power_w or row.rs_power_w)][:1]:
        gain = (
            f"an assumed {_gain_dbi(row, tier, is_omni):g} dBi"
            if row.gain_dbi is None
            else "its antenna's gain"
        )
        assumed[tier, f"with a radiated power: its EIRP less {gain}"] += 1
    least_w, most_w = _LIKELY_W
    on_mast = [row for row in rows if (row.height_m or _MAST_M * bool(row.azimuth_deg)) >= _MAST_M]
    rest = f"of under {least_w:g} W: if that is the reference signal, give --column rs_power_dbm=HEADING"
    assumed["cell", rest] += any((row.power_w or least_w) < least_w for row in on_mast)
    rest = f"of over {most_w:g} W: if that is the EIRP, give --column eirp_dbm=HEADING or eirp_w=HEADING"
    assumed["cell", rest] += any((row.power_w or 0) > most_w for row in rows)
