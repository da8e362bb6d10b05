"""From the channels that rows name to the carriers of a map."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from controller.errors import UserError
from controller.io.sites.notes import Notes
from controller.io.sites.rows import Row
from controller.model.bands import room_mhz
from controller.model.inventory import MAX_CARRIERS, Carrier
from controller.propagation.deployment import USUAL
from controller.warning import NamedWarning

_WIDTHS_MHZ = (10.0, 5.0, 3.0, 1.4)  # that may be assumed, widest first
_SAME_CHANNEL_MHZ = 3.0


def make_carriers(
    rows: list[Row], default_mhz: Sequence[float], path: Path, notes: Notes
) -> tuple[list[Row], list[Carrier]]:
    """The rows come back with their carrier's frequency, or with none if the list names no channel."""
    popular = Counter(row.freq_mhz for row in rows if row.freq_mhz)
    if popular and default_mhz:
        raise UserError(f"{path} names its own channels, so --carrier does not apply")
    if not popular:
        popular = Counter(default_mhz or [band.freq_mhz for band in USUAL.carriers])
        notes.append(f"No channels given: every cell has {_listed(list(popular))} MHz (--carrier)")
        if not default_mhz:
            rows = [replace(row, guessed=True) for row in rows]
            sentence = (
                "The list names no channels, so the map is only for studies: an equipment plan gets no rows "
                "(--column earfcn=HEADING, or --carrier)"
            )
            notes.warnings.append(NamedWarning("no_channels", sentence))
    centre_of = _merge_overlaps(rows, popular, path, notes)
    moved: dict[float | None, float] = {freq: centre for freq, centre in centre_of.items() if freq != centre}
    rows = [replace(row, freq_mhz=moved[row.freq_mhz]) if row.freq_mhz in moved else row for row in rows]
    centres = sorted(set(centre_of.values()), reverse=True)
    carriers = [_carrier(centre, centres, rows, notes) for centre in centres]
    stated = {row.freq_mhz for row in rows if row.bandwidth_mhz}
    guessed = [c for c in carriers if c.freq_mhz not in stated and None not in stated]
    narrow = "".join(
        f", but only {c.bandwidth_mhz:g} fit at {c.freq_mhz:g} MHz" for c in guessed if c.bandwidth_mhz < 10
    )
    notes.about(len(guessed), "carrier", f"without a bandwidth: 10 MHz{narrow}")
    return rows, carriers


def _merge_overlaps(rows: list[Row], popular: Counter[float], path: Path, notes: Notes) -> dict[float, float]:
    """Carriers never interfere with each other in a map, so channels that mostly overlap must be one."""
    half_mhz = {row.freq_mhz: row.bandwidth_mhz / 2 for row in rows if row.bandwidth_mhz}
    centre_of: dict[float, float] = {}
    for freq in sorted(popular, key=lambda freq: (-popular[freq], freq)):
        overlapping = (
            centre
            for centre in centre_of.values()
            if abs(centre - freq)
            < (max(half_mhz.get(centre, 0), half_mhz.get(freq, 0)) or _SAME_CHANNEL_MHZ) - 1e-6
        )
        centre_of[freq] = next(overlapping, freq)
        if centre_of[freq] != freq:
            notes.about(
                popular[freq],
                "row",
                f"on {freq:g} MHz: merged into {centre_of[freq]:g} MHz, which it overlaps",
            )
        if len(set(centre_of.values())) > MAX_CARRIERS:
            raise UserError(
                f"{path}: more channels than the limit of {MAX_CARRIERS}; keep fewer, as with --only"
            )
    return centre_of


def _carrier(freq_mhz: float, centres: list[float], rows: list[Row], notes: Notes) -> Carrier:
    own = [row for row in rows if row.freq_mhz in (freq_mhz, None)]
    stated = Counter(row.bandwidth_mhz for row in own if row.bandwidth_mhz)
    earfcns = {row.earfcn for row in own}
    gaps = [abs(freq_mhz - other) for other in centres if other != freq_mhz]
    room = min([max(math.inf if earfcn is None else room_mhz(earfcn) for earfcn in earfcns), *gaps]) + 1e-6
    fitting = next((width for width in _WIDTHS_MHZ if width <= room), _WIDTHS_MHZ[-1])
    width_mhz = stated.most_common(1)[0][0] if stated else fitting
    if len(stated) > 1:
        notes.append(f"Bandwidths differ at {freq_mhz:g} MHz: each cell keeps its own")
    noise_dbm = round(-114 + 10 * math.log10(width_mhz) + USUAL.noise_figure_db, 2)
    return Carrier(id=f"{freq_mhz:g}MHz", freq_mhz=freq_mhz, bandwidth_mhz=width_mhz, noise_dbm=noise_dbm)


def _listed(values: list[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
