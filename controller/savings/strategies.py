"""What each way of running the network gives over the test days, in a few figures."""

from dataclasses import dataclass, replace

from controller.calibration.fitting import Fitted
from controller.model.promise import promise_figures
from controller.planning.freedom import Request
from controller.planning.outcome import Outcome
from controller.planning.tuner import tune
from controller.savings.backtest import Backtest

# Each is `game.keep` and `game.enough_mbps`, from lax to strict.
_OTHER_PROMISES = ((0.7, 5.0), (0.9, 10.0), (0.95, 20.0), (0.95, None))


@dataclass(frozen=True)
class StrategyResult:
    kwh_per_day: float
    saved_ratio: float  # of what the network draws now
    speed_mbps: float  # the mean over the team-periods that have users
    user_mbps: float  # the whole network's volume over its busy time
    speed_change_ratio: float  # of that, from now
    kept_ratio: float | None  # None where the model is too poor to say
    halved_ratio: float | None
    lost_ratio: float  # the share of the traffic that sleep might leave uncovered


@dataclass(frozen=True)
class PromiseTried:
    keep: float
    enough_mbps: float | None
    is_chosen: bool
    gives: StrategyResult


def result_of(test: Backtest, played: Outcome) -> StrategyResult:
    tested = test.tested
    promise = promise_figures(played.of_promise(test.full, test.policy))
    mbps = tested.days.traffic["mbps"]
    return StrategyResult(
        kwh_per_day=played.total_w * 24 / 1e3,
        saved_ratio=test.saved_ratio(played),
        speed_mbps=float(played.speed_mbps[played.mbps > 0].mean()),
        user_mbps=played.user_mbps,
        speed_change_ratio=played.user_mbps / test.now.user_mbps - 1,
        kept_ratio=None if tested.poor else promise["kept_ratio"],
        halved_ratio=None if tested.poor else promise["halved_ratio"],
        lost_ratio=float((mbps * played.is_asleep).sum(axis=1) @ test.tuned.freedom.at_risk / mbps.sum()),
    )


def promises_tried(test: Backtest, earlier: Fitted, request: Request) -> list[PromiseTried]:
    """The whole backtest again for other promises. From lax to strict."""
    rules = test.config.game
    tried = [PromiseTried(rules.keep, rules.enough_mbps, True, result_of(test, test.planned))]
    for keep, enough_mbps in _OTHER_PROMISES:
        if (keep, enough_mbps) != (rules.keep, rules.enough_mbps):
            game = rules.model_copy(update={"keep": keep, "enough_mbps": enough_mbps})
            config = test.config.model_copy(update={"game": game})
            other = replace(test, tuned=tune(earlier, config, request, test.tuned), config=config)
            tried.append(PromiseTried(keep, enough_mbps, False, result_of(other, other.planned)))
    return sorted(tried, key=lambda each: (each.enough_mbps or float("inf"), each.keep))
