"""The radio map's own tiles and gains, which leaders are given for as long as no report has come."""

from dataclasses import replace
from hashlib import blake2s

import numpy as np

from controller.io.measurements.survey import marked
from controller.model.arrays import Bools
from controller.model.radio_map import RadioMap
from controller.wire.ran import MAX_HEARD, MAX_SAMPLES, MAX_TEAM_TILES


def fits_messages(radio: RadioMap) -> bool:
    """Whether each team's tiles, and the gains of each cell's, can be sent whole."""
    planned = radio.planned >= 0
    samples = np.ceil((radio.gain > 0).sum(axis=2) / (MAX_HEARD - 1)).sum(axis=0)
    most_samples = np.bincount(radio.planned[planned], samples[planned]).max(initial=0)
    most_tiles = np.bincount(radio.tile_teams()[planned]).max(initial=0)
    return bool(most_samples <= MAX_SAMPLES and most_tiles <= MAX_TEAM_TILES)


def own_tiles(radio: RadioMap, uncounted: Bools) -> RadioMap:
    """Cells that are `uncounted`, or have no tile, keep full power.

    Leaders keep gains by tile id, so the tiles of another map get other ids.
    """
    radio = radio.with_real_limits()
    name = blake2s(radio.heard.tobytes() + radio.gain.tobytes(), digest_size=3).hexdigest()
    held = uncounted | ~np.isin(np.arange(len(uncounted)), radio.planned)
    tile_ids = tuple(f"map{name}-{tile}" for tile in range(len(radio.ues)))
    return replace(radio, network=marked(radio.network, held), tile_ids=tile_ids)
