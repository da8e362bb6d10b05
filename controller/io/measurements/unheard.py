"""The cells that reports leave out. They list none that is far below the serving cell, yet those interfere.

A plan made as if they were absent overloads cells once it has turned the strong ones down. So each tile is
taken to hear the likeliest of them as strongly as they could be without being listed.

Such a guess must never be all that covers a tile. So some tiles get a bare twin, which has no UEs and only
what was really heard. `heard_w` has, for each tile, the watts received from each cell that it heard.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from controller.model.arrays import Ints

UNLISTED_DB = 20.0
CELLS_A_TILE = 16


def likely_links(heard_w: Sequence[Mapping[int, float]]) -> Ints:
    """[2, link] tiles, and the cells to add to them: those often heard where the tile's own are strongest."""
    beside: dict[int, Counter[int]] = defaultdict(Counter)
    for own in heard_w:
        beside[max(own, key=own.__getitem__)].update(own.keys())
    links: list[tuple[int, int]] = []
    for tile, own in enumerate(heard_w):
        score: dict[int, float] = defaultdict(float)
        for cell in own.keys() & beside.keys():
            weight = own[cell] ** 0.5 / beside[cell][cell]
            for other, tiles in beside[cell].items():
                score[other] += weight * tiles
        likeliest = sorted(score.keys() - own.keys(), key=lambda cell: (-score[cell], cell))
        links += ((tile, cell) for cell in likeliest[: CELLS_A_TILE - len(own)])
    return np.array(links, dtype=np.int64).reshape(-1, 2).T


def tiles_to_twin(heard_w: Sequence[Mapping[int, float]]) -> list[int]:
    """The fewest, and the weakest, so that covering their twins keeps on air a cell that each tile heard."""
    chosen = []
    sets_with = defaultdict[int, list[set[int]]](list)
    for tile, own in sorted(enumerate(heard_w), key=lambda pair: (len(pair[1]), max(pair[1].values()))):
        if not any(smaller <= own.keys() for cell in own for smaller in sets_with[cell]):
            chosen.append(tile)
            sets_with[min(own)].append(set(own))
    return sorted(chosen)
