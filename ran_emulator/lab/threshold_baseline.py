"""`threshold-sleep` in the lab: where it settles under steady traffic, and the best that tuning gives."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from controller.game.traffic.flow import FlowModel
from controller.model.arrays import Floats
from controller.model.inventory import Attachment
from controller.model.radio_map import RadioMap
from controller.model.shutdown import threshold_baseline
from controller.model.shutdown_player import ShutdownPlayer
from controller.model.threshold_sleep import Thresholds

THRESHOLD_SLEEP = "threshold-sleep"
_MOST_PERIODS = 16  # some cells sleep and wake in turn for ever

# Those that operators use, and narrow pairs, which keep the promise better at the cost of more changes.
_TRIED = (
    (0.03, 0.05), (0.03, 0.15), (0.05, 0.08), (0.1, 0.12), (0.1, 0.25), (0.15, 0.2),
    (0.2, 0.3), (0.2, 0.4), (0.2, 0.6), (0.3, 0.5), (0.4, 0.55), (0.5, 0.7),
)  # fmt: skip


def thresholds_to_try(in_force: Thresholds) -> list[Thresholds]:
    return [Thresholds(off=off, on=on) for off, on in sorted({*_TRIED, (in_force.off, in_force.on)})]


def settled_levels(
    radio: RadioMap, attachment: Attachment, thresholds: Thresholds, on_air: Floats | None = None
) -> Floats:
    """It plays periods of the same traffic, from `on_air` or full power, until nothing changes."""
    model = FlowModel.of(radio, attachment)
    player = ShutdownPlayer(radio.network)
    player.configure(radio.network.uniform(), threshold_baseline(radio.network, thresholds))
    player.asleep = player.levels == 0 if on_air is None else on_air == 0
    for _ in range(_MOST_PERIODS):
        before = player.levels
        levels = player.play(partial(model.carry, ues=radio.ues)).levels
        if np.array_equal(player.levels, before):
            break
    return levels


def best_of(scores: Iterable[Mapping[str, float]]) -> tuple[Floats, Floats]:
    """The kept and saved ratios of those that no other beats in both, by rising kept. Full power is one."""
    best: list[tuple[float, float]] = []
    pairs = {(1.0, 0.0), *((score["kept_ratio"], score["saved_ratio"]) for score in scores)}
    for kept, saved in sorted(pairs, reverse=True):
        if not best or saved > best[-1][1]:
            best.append((kept, saved))
    kept_ratios, saved_ratios = np.array(best[::-1]).T
    return kept_ratios, saved_ratios


def saved_at(kept_ratio: float, scores: Iterable[Mapping[str, float]]) -> float:
    """The most that it saves while keeping the promise this often, between the thresholds tried."""
    return float(np.interp(kept_ratio, *best_of(scores)))
