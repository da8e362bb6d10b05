"""A day in the field: each strategy knows only the map and the days before, and is scored on the truth."""

from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from controller.calibration.fitting import Fitted, fit
from controller.errors import UserError
from controller.game.limits import limit_levels
from controller.game.planner import plan
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.import_log import ImportLog
from controller.leader.leader_config import LeaderConfig
from controller.model.inventory import DAY_S
from controller.model.schedule import Schedule
from controller.model.standby import Standby
from controller.model.threshold_sleep import Thresholds
from controller.planning.replay import Strategy, at_full_power, play, replay, threshold_sleep
from controller.planning.scheduling import Scheduler
from controller.policies import POLICIES
from controller.policies.assured import Assured
from ran_emulator.field.field import DAY_PERIODS, PERIOD_S, START_S, Field, date_of_day
from ran_emulator.field.history import counted_days
from ran_emulator.settings import RanSettings

Score = dict[str, float]

_EVENING_PERIODS = 8  # that the rival plays first, so that it does not begin the day at full power


class FieldDay:
    """The day after the counters. The field's clock is UTC, whatever the leaders' time zone."""

    def __init__(self, field: Field, settings: RanSettings, leaders: LeaderConfig) -> None:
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
        self._evening = at_full_power(field.model, field.days(days - 1)[-_EVENING_PERIODS:])
        self._full = at_full_power(field.model, field.days(days))

    def of_rival(self, thresholds: Thresholds) -> Score:
        return self._score(threshold_sleep(self._field.model, thresholds), from_evening=True)

    def of_schedule(self, schedule: Schedule) -> Score:
        return self._score(lambda period, _: schedule.at(self.start_s + period * PERIOD_S))

    def of_policy(self, name: str, standby: bool) -> Score:
        """`assured` plans from the counters. Any other has one plan for the whole day, from the map."""
        if name == Assured.name:
            return self.of_assured(self._leaders.game.confidence, standby)
        told = self._field.told
        limits = limit_levels(told.network, np.arange(len(told.network.cells)), self._leaders.limits)
        levels = plan(told, POLICIES[name](self._leaders.game, self._field.attachment), limits=limits).levels
        return self._score(lambda *_: (levels, None))

    def of_assured(self, confidence: float, standby: bool) -> Score:
        rules = self._leaders.game.model_copy(update={"confidence": confidence})
        scheduler = Scheduler(self._fitted, self._leaders.model_copy(update={"game": rules}), standby)
        return self.of_schedule(scheduler.plan_days([self.date]).schedule)

    @cached_property
    def _fitted(self) -> Fitted:
        return fit(self._field.told, _in_one(list(counted_days(self._field, self._settings))), ImportLog())

    def _score(self, strategy: Strategy, from_evening: bool = False) -> Score:
        model = self._field.model
        before = self._evening if from_evening else []
        flows = islice(play(model, [*before, *self._full], strategy), len(before), None)
        return replay(model, self._full, flows, Assured(self._leaders.game)).figures()


def without_standby(schedule: Schedule) -> Schedule:
    """As base stations would run it that cannot wake a carrier."""
    steps = [(levels, Standby.none(levels.shape)) for levels, _ in schedule.steps]
    return Schedule(schedule.network, schedule.start_s, steps)


def _in_one(days: Sequence[CounterSeries]) -> CounterSeries:
    names = vars(days[0]).keys() - {"period_s", "kpis"}
    return CounterSeries(
        PERIOD_S, kpis={}, **{name: np.concatenate([vars(day)[name] for day in days]) for name in names}
    )
