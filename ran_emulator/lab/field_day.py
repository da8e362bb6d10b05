"""A day in the field: each strategy knows only the map and the days before, and is scored on the truth."""

from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from controller.calibration.fitting import Fitted, fit
from controller.errors import UserError
from controller.game.limits import limit_levels
from controller.game.planner import plan
from controller.io.measurements.counter_series import CounterSeries
from controller.model.inventory import DAY_S
from controller.model.schedule import Schedule
from controller.model.shutdown import Feature, ParameterSheet, no_shutdown
from controller.model.threshold_sleep import Thresholds
from controller.planning.scheduling import lay_out, schedule_request
from controller.planning.tuner import tune
from controller.policies import POLICIES
from controller.policies.assured import Assured
from controller.policies.plan_config import PlanConfig
from ran_emulator.field.field import DAY_PERIODS, PERIOD_S, START_S, Field, date_of_day
from ran_emulator.field.history import counted_days
from ran_emulator.field.scoring import Strategy, at_full_power, fixed, play, scheduled, score, threshold_sleep
from ran_emulator.settings import RanSettings

Score = dict[str, float]

_EVENING_PERIODS = 8  # that are played first, so that the day does not begin with every carrier awake


class FieldDay:
    """The day after the counters. The field's clock is UTC, whatever the leaders' time zone."""

    def __init__(self, field: Field, settings: RanSettings, leaders: PlanConfig) -> None:
        days = settings.field.days
        if len(field.busyness) <= days * DAY_PERIODS:
            raise UserError(
                f"{settings.field.loads} holds {len(field.busyness) // 4} hours, but field.days = {days} "
                f"and the day to score need {24 * (days + 1)}; give more hours, or lower field.days"
            )
        self._field = field
        self._settings = settings
        self._leaders = leaders.model_copy(update={"timezone": "UTC"})
        self.date = date_of_day(days)
        self.start_s = START_S + days * DAY_S
        self._ues = field.days(days - 1, 2)[DAY_PERIODS - _EVENING_PERIODS :]
        self._full = at_full_power(field.model, self._ues[_EVENING_PERIODS:])

    def of_baseline(self, thresholds: Thresholds) -> Score:
        return self._score(threshold_sleep(self._field.model.network, thresholds))

    def of_schedule(self, schedule: Schedule) -> Score:
        return self._score(scheduled(schedule, self.start_s))

    def of_sheet(self, sheet: ParameterSheet) -> Score:
        return self._score(fixed(sheet.levels, sheet.rules))

    def of_policy(self, name: str, standby: bool) -> Score:
        """`assured` plans from the counters. Any other has one plan for the whole day, from the map."""
        if name == Assured.name:
            return self.of_assured(self._leaders.game.confidence, standby)
        told = self._field.told
        limits = limit_levels(told.network, np.arange(len(told.network.cells)), self._leaders.limits)
        levels = plan(told, POLICIES[name](self._leaders.game, self._field.attachment), limits=limits).levels
        return self._score(fixed(levels))

    def of_assured(self, confidence: float, standby: bool) -> Score:
        rules = self._leaders.game.model_copy(update={"confidence": confidence})
        config = self._leaders.model_copy(update={"game": rules})
        tuned = tune(self._fitted, config, schedule_request(standby))
        return self.of_schedule(lay_out(self._fitted.sectors, tuned, [self.date], config)[0])

    @cached_property
    def _fitted(self) -> Fitted:
        told = self._field.told
        return fit(told.network, told, joined(list(counted_days(self._field, self._settings))), self._leaders)

    def _score(self, strategy: Strategy) -> Score:
        model = self._field.model
        flows = islice(play(model, self._ues, strategy, -_EVENING_PERIODS), _EVENING_PERIODS, None)
        return score(model.network, self._full, flows, Assured(self._leaders.game))


def without_standby(schedule: Schedule) -> Schedule:
    """As base stations would run it that cannot wake a carrier."""
    steps = [
        (levels * (rules["feature"] == Feature.NONE), no_shutdown(levels.shape))
        for levels, rules in schedule.steps
    ]
    return Schedule(schedule.network, schedule.start_s, steps)


def joined(days: Sequence[CounterSeries]) -> CounterSeries:
    names = vars(days[0]).keys() - {"period_s", "kpis"}
    arrays: dict[str, Any] = {name: np.concatenate([vars(day)[name] for day in days]) for name in names}
    return CounterSeries(PERIOD_S, **arrays)
