"""What a change would save: a backtest, and all that is read from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

from controller.calibration.fitting import Fitted, counted_cells, fit
from controller.inputs.calendar import Calendar, dates_text
from controller.inputs.counter_warnings import fit_warnings, hours_warnings
from controller.inputs.exclusions import on_usual_days, out_of_service
from controller.inputs.reading import PlanningInputs
from controller.io.measurements.import_log import ImportLog
from controller.model.radio_map import RadioMap
from controller.model.shutdown import Feature
from controller.planning.freedom import Request
from controller.planning.tuner import tune
from controller.policies.plan_config import PlanConfig
from controller.savings.backtest import Backtest, Split
from controller.savings.cell_findings import CellFinding, CellResult, cell_findings, cell_results
from controller.savings.estimate_warnings import backtest_warnings, split_warnings
from controller.savings.first_trial import TrialCluster, first_trial, matched_control
from controller.savings.forecast_errors import ForecastError, forecast_errors
from controller.savings.saving_range import SavingRange, saving_range
from controller.savings.strategies import PromiseTried, StrategyResult, promises_tried, result_of
from controller.warning import NamedWarning

LEAST_SAVED_RATIO = 0.005  # less is nothing


@dataclass(frozen=True, eq=False)
class SavingEstimate:
    test: Backtest
    split: Split
    request: Request
    warnings: list[NamedWarning]
    range: SavingRange
    ways: dict[str, StrategyResult]  # full_power, now, threshold_sleep and schedule, which is the planner's
    unseen: StrategyResult  # the planner's without the test days; the same, unless it was then given them
    power_ratio: float  # the part of its `saved_ratio` that lower powers give
    errors: dict[str, ForecastError]
    promises: list[PromiseTried]
    sectors: list[CellFinding]
    cells: list[CellResult]
    cluster: TrialCluster | None
    import_log: ImportLog

    def saved_against(self, way: str) -> float:
        return 1 - self.ways["schedule"].kwh_per_day / self.ways[way].kwh_per_day

    @property
    def kept_ratio(self) -> float | None:
        """Parameters do best on the days that they were chosen with, so the worse of both counts."""
        seen, unseen = self.ways["schedule"].kept_ratio, self.unseen.kept_ratio
        return None if seen is None or unseen is None else min(seen, unseen)

    @property
    def saves(self) -> bool:
        return self.ways["schedule"].saved_ratio >= LEAST_SAVED_RATIO

    @property
    def is_promise_checked(self) -> bool:
        """Whether speeds were counted, and both the fit and the forecast agree with the counters."""
        is_forecast = "speed" in self.errors and not self.errors["speed"].is_poor
        return is_forecast and not self.test.tested.poor


def estimate_of(
    inputs: PlanningInputs,
    config: PlanConfig,
    request: Request,
    *,
    to_load: bool = False,
    other_promises: bool = False,
    radio_until: Callable[[float], RadioMap | None] | None = None,
) -> SavingEstimate:
    """Parameters that are `to_load` go on to learn from the test days too. It adds to the inputs' log.

    A map made from reports has all days in it, so `radio_until` must then make one of the earlier days.
    """
    is_out, warnings = out_of_service(inputs)
    request = replace(
        request, left_alone=is_out if request.left_alone is None else is_out | request.left_alone
    )
    inputs = on_usual_days(inputs, config)
    split = Split.of(inputs.counters, config.timezone)
    warnings = [*split_warnings(split, config), *hours_warnings(inputs.counters, config), *warnings]
    calendar = Calendar.of(inputs.counters, ZoneInfo(config.timezone))
    before, after = (
        inputs.only(inputs.counters.start_s < split.cut_s),
        inputs.only(calendar.within(split.test_days)),
    )
    radio = radio_until(split.cut_s) if radio_until and inputs.import_log.totals["reports"] else inputs.radio
    cells = counted_cells(inputs.network, inputs.counters)
    earlier = fit(inputs.network, radio, before.counters, config, before.levels, cells)
    test = Backtest(earlier.on(after.counters, config, after.levels), tune(earlier, config, request), config)
    errors = forecast_errors(earlier, test.tested)
    unseen = result_of(test, test.planned)
    promises = promises_tried(test, earlier, request) if other_promises else []
    if to_load:
        whole = fit(inputs.network, inputs.radio, inputs.counters, config, inputs.levels, cells)
        test = Backtest(
            whole.only(calendar.within(split.test_days)), tune(whole, config, request, test.tuned), config
        )
    warnings += [*backtest_warnings(errors, unseen), *fit_warnings(inputs, whole if to_load else test.tested)]
    played = {
        "full_power": test.full,
        "now": test.now,
        "threshold_sleep": test.baseline,
        "schedule": test.planned,
    }
    sectors = cell_findings(test, is_out)
    cluster = (
        first_trial(inputs.network, sectors) if test.saved_ratio(test.planned) >= LEAST_SAVED_RATIO else None
    )
    if cluster:
        cluster = replace(cluster, control_teams=matched_control(test, cluster.teams))
    _note_assumptions(inputs, test.tested, split, calendar, request)
    return SavingEstimate(
        test=test,
        split=split,
        request=request,
        warnings=[*inputs.import_log.warnings, *warnings],
        range=saving_range(test, errors.get("energy")),
        ways={name: result_of(test, each) for name, each in played.items()},
        unseen=unseen,
        power_ratio=test.saved_ratio(test.planned) - test.saved_ratio(test.sleep_alone),
        errors=errors,
        promises=promises,
        sectors=sectors,
        cells=cell_results(test),
        cluster=cluster,
        import_log=inputs.import_log,
    )


def _note_assumptions(
    inputs: PlanningInputs, tested: Fitted, split: Split, calendar: Calendar, request: Request
) -> None:
    log = inputs.import_log
    if unused := [day for day in calendar.days if day > split.test_days[0] and day not in split.test_days]:
        log.note(f"Not tested on, since too few periods were counted: {dates_text(unused)}")
    for clause in tested.assumptions:
        log.assume(clause)
    if inputs.levels is None:
        log.assume("every cell that was awake had the power in the site list")
    if request.feature != Feature.TIMED:
        log.assume("base stations shut a cell down by load alone, though their timers may keep it awake")
    log.assume("a year is 365 days like the test days")
