"""An operator's first weeks in the field: counters, an estimate, a trial, and the truth of each."""

from dataclasses import dataclass, replace

import numpy as np

from controller.calibration.fitting import fit
from controller.inputs.reading import PlanningInputs
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.import_log import ImportLog
from controller.model.energy import consumed_w
from controller.model.inventory import ONE_CELL
from controller.model.promise import KEPT_SHARE, promise_shares
from controller.model.shutdown import Feature
from controller.planning.scheduling import schedule_request
from controller.planning.trial_days import days_on
from controller.policies.assured import Assured
from controller.savings.estimate import estimate_of
from controller.savings.verify import Trial, verify_trial
from controller.settings.schema import Settings
from controller.workflows.schedule import make_schedule
from controller.workflows.tune import Loaded, tune_network
from ran_emulator.field.field import DAY_PERIODS, PERIOD_S, START_S, Field, date_of_day, field_for
from ran_emulator.field.history import counters_of
from ran_emulator.field.scoring import at_full_power, fixed, play, scheduled, score
from ran_emulator.radio.enb_ids import equipped
from ran_emulator.radio.town_plan import town_map
from ran_emulator.settings import FieldConfig

NOISE = 0.05
SETTINGS = Settings()


@dataclass(frozen=True)
class Lived:
    """Days of the field: their counters, and the true watts of each period."""

    counters: CounterSeries
    watts: np.ndarray


@dataclass(frozen=True)
class Operator:
    field: Field
    seed: int

    @classmethod
    def of(cls, radio_map, seed):
        return cls(field_for(equipped(radio_map), FieldConfig(), ONE_CELL, seed), seed)

    @classmethod
    def in_town(cls, town, seed):
        return cls(field_for(town_map(town, seed), FieldConfig(), ONE_CELL, seed, town=town), seed)

    def live(self, first, days, schedule=None, strategy=None):
        """At full power, unless a schedule or a strategy is given."""
        model = self.field.model
        flows = self._flows(first, days, schedule, strategy)
        counters = counters_of(model.network, flows, first, NOISE, np.random.default_rng([self.seed, first]))
        return Lived(counters, np.array([consumed_w(model.network, flow.output).sum() for flow in flows]))

    def before_and_under(self, sheet, days):
        """Counters of that many days at full power, and as many under the sheet; and what was loaded."""
        full, tuned = fixed(self.field.told.network.uniform()), fixed(sheet.levels, sheet.rules)
        lived = self.live(0, 2 * days, strategy=lambda t: (full if t < days * DAY_PERIODS else tuned)(t))
        return lived.counters, Loaded(sheet, is_ours=True, since=date_of_day(days))

    def inputs(self, counters):
        return PlanningInputs(self.field.told.network, self.field.told, counters, ImportLog())

    def _flows(self, first, days, schedule, strategy):
        strategy = (
            scheduled(schedule, START_S) if schedule else strategy or fixed(self.field.told.network.uniform())
        )
        return list(play(self.field.model, self.field.days(first, days), strategy, first * DAY_PERIODS))

    def score(self, first, days, schedule=None, strategy=None):
        model = self.field.model
        full = at_full_power(model, self.field.days(first, days))
        return score(model.network, full, self._flows(first, days, schedule, strategy), Assured())

    def hours_under_promise(self, first, days, strategy):
        """[team] the share of its hours."""
        model = self.field.model
        full = at_full_power(model, self.field.days(first, days))
        teams = model.network.team_of_cell[full[0].server]

        def hourly_mbps(flows):
            sums = [
                [np.bincount(teams, flow.active * (full[0].server >= 0) * by) for by in (flow.speed_mbps, 1)]
                for flow in flows
            ]
            mbps, active = np.reshape(sums, (24 * days, 4, 2, -1)).sum(axis=1).swapaxes(0, 1)
            return mbps / np.where(active > 0, active, np.nan)

        promise_mbps = Assured().promise_mbps(hourly_mbps(full))
        speed_mbps = hourly_mbps(self._flows(first, days, None, strategy))
        return (promise_shares(speed_mbps, promise_mbps) < KEPT_SHARE).mean(axis=0)

    def tune(self, counters, feature=Feature.GROUP, sleep_only=False, loaded=None):
        settings = Settings(tuning={"feature": feature.name.lower()})
        return tune_network(self.inputs(counters), settings, sleep_only=sleep_only, loaded=loaded)

    def fit(self, counters, levels=None):
        return fit(self.field.told.network, self.field.told, counters, SETTINGS, levels)

    def schedule(self, counters, days, settings=SETTINGS, **options):
        """`days` count from the field's first."""
        return make_schedule(self.inputs(counters), settings, [*map(date_of_day, days)], **options)

    def estimate(self, counters, settings=SETTINGS):
        return estimate_of(self.inputs(counters), settings, schedule_request(standby=True))

    def trial(self, first=5, days=6):
        """Planned from the days before it."""
        on = days_on([date_of_day(first + day) for day in range(days)], SETTINGS)
        schedule = self.schedule(
            self.live(0, first).counters, range(first, first + days), trial=True
        ).schedule
        tried = self.live(first, days, schedule)
        placebo = self.live(first, days)
        is_on = np.repeat([date_of_day(first + day) in on for day in range(days)], DAY_PERIODS)
        saved_ratio = 1 - tried.watts[is_on].sum() / placebo.watts[is_on].sum()
        return LivedTrial(Trial(on, schedule=schedule), tried.counters, placebo.counters, saved_ratio)

    def verify(self, counters, trial):
        return verify_trial(self.inputs(counters), trial, SETTINGS)


@dataclass(frozen=True)
class LivedTrial:
    trial: Trial
    counters: CounterSeries
    placebo: CounterSeries  # the same days, had nothing been loaded
    saved_ratio: float  # the truth


def in_weather(counters, seed, spread=0.005):
    """All meters read high or low together, by a factor that lasts a day and lingers into the next."""
    rng = np.random.default_rng([seed, 7])
    by_day = rng.normal(size=len(counters.start_s) // DAY_PERIODS)
    for day in range(1, len(by_day)):
        by_day[day] = 0.5 * by_day[day - 1] + np.sqrt(0.75) * by_day[day]
    factor = 1 + spread * by_day.repeat(DAY_PERIODS)
    return replace(counters, energy_kwh=counters.energy_kwh * factor[:, None, None])


def without(counters, *names):
    return replace(counters, **{name: np.full_like(counters.load, np.nan) for name in names})


def holds(watts, saved_ratio):
    """Whether a verdict's interval on the watts holds this saving."""
    return watts.low <= -saved_ratio <= watts.high


def hourly(counters):
    def by_hour(values):
        return values[: len(values) // 4 * 4].reshape(-1, 4, *values.shape[1:]).sum(axis=1)

    volume_mbit = by_hour(counters.volume_mbit)
    busy_s = by_hour(np.nan_to_num(counters.volume_mbit / counters.speed_mbps))
    return CounterSeries(
        4 * PERIOD_S,
        counters.start_s[: 4 * len(busy_s) : 4],
        by_hour(counters.load) / 4,
        by_hour(counters.ues) / 4,
        volume_mbit,
        volume_mbit / np.where(busy_s > 0, busy_s, np.nan),
        by_hour(counters.energy_kwh),
        counters.state[: 4 * len(busy_s) : 4],
        by_hour(counters.asleep_share) / 4,
    )
