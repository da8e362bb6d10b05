"""What each way of running the network gives over the test days, in a few figures."""

from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Floats
from controller.planning.replay import Replay
from controller.planning.scheduling import Scheduler
from controller.savings.backtest import Backtest

# Each is `game.keep` and `game.enough_mbps`, from lax to strict.
_OTHER_PROMISES = ((0.7, 5.0), (0.9, 10.0), (0.95, 20.0), (0.95, None))


@dataclass(frozen=True)
class WayOfRunning:
    kwh_per_day: float
    saved_ratio: float  # of what the network draws now
    speed_mbps: float
    kept_ratio: float
    halved_ratio: float
    lost_ratio: float


@dataclass(frozen=True)
class PromiseTried:
    keep: float
    enough_mbps: float | None
    is_chosen: bool
    gives: WayOfRunning


def kwh_per_day(cell_w: Floats) -> Floats:
    """[cell] from [period, cell]"""
    return np.asarray(cell_w.mean(axis=0) * 24 / 1e3)


def way_of(test: Backtest, played: Replay) -> WayOfRunning:
    """Its speed is the mean over the team-periods that have users."""
    figures = played.figures()
    return WayOfRunning(
        float(kwh_per_day(played.consumed_w).sum()),
        test.saved_ratio(played),
        float(played.speed_mbps[played.promise_mbps > 0].mean()),
        figures["kept_ratio"],
        figures["halved_ratio"],
        figures["lost_ratio"],
    )


def promises_tried(test: Backtest) -> list[PromiseTried]:
    """The whole backtest again for other promises. From lax to strict."""
    rules = test.scheduler.policy.rules
    tried = [PromiseTried(rules.keep, rules.enough_mbps, True, way_of(test, test.planned))]
    for keep, enough_mbps in _OTHER_PROMISES:
        if (keep, enough_mbps) == (rules.keep, rules.enough_mbps):
            continue
        game = test.config.game.model_copy(update={"keep": keep, "enough_mbps": enough_mbps})
        scheduler = Scheduler(test.fitted, test.config.model_copy(update={"game": game}), test.standby)
        played = test.played(scheduler.plan_days(test.split.test_days).schedule, scheduler)
        tried.append(PromiseTried(keep, enough_mbps, False, way_of(test, played)))
    return sorted(tried, key=lambda each: (each.enough_mbps or np.inf, each.keep))
