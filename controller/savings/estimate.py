"""What a schedule would save: a backtest, and all that is read from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

from controller.calibration.calendar import Calendar, dates_text
from controller.calibration.inputs import Evidence
from controller.io.measurements.import_log import ImportLog
from controller.planning.replay import replay
from controller.policies.plan_config import PlanConfig
from controller.savings.backtest import Backtest, Split
from controller.savings.cell_findings import CellFinding, cell_findings
from controller.savings.estimate_warnings import doubts_about
from controller.savings.first_trial import TrialCluster, first_trial
from controller.savings.forecast_errors import Foretold, foretell
from controller.savings.saving_range import SavingRange, saving_range
from controller.savings.strategies import WayOfRunning, way_of


@dataclass(frozen=True, eq=False)
class SavingEstimate:
    test: Backtest
    doubts: list[str]
    range: SavingRange
    ways: dict[str, WayOfRunning]  # full_power, now, threshold_sleep and schedule
    foretold: dict[str, Foretold]
    cells: list[CellFinding]
    cluster: TrialCluster | None
    import_log: ImportLog

    def saved_against(self, way: str) -> float:
        return 1 - self.ways["schedule"].kwh_per_day / self.ways[way].kwh_per_day


def backtest_of(
    evidence: Evidence, read_until: Callable[[float], Evidence], config: PlanConfig, standby: bool = True
) -> Backtest:
    """A map made from reports has all days in it, so `read_until` must then make one of the earlier days."""
    counters = evidence.counters
    split = Split.of(counters, config.timezone)
    radio = read_until(split.cut_s).radio if evidence.import_log.totals["reports"] else evidence.radio
    earlier = replace(evidence, radio=radio, counters=counters.only(counters.start_s < split.cut_s))
    return Backtest(earlier, counters, split, config, standby)


def estimate_of(test: Backtest, evidence: Evidence) -> SavingEstimate:
    """What it assumes is added to the import log of `evidence`."""
    foretold = foretell(test)
    spread = saving_range(test)
    cells = cell_findings(test)
    played = {
        "full_power": replay(test.fitted.model, test.full, test.full, test.scheduler.policy),
        "now": test.now,
        "threshold_sleep": test.threshold_baseline,
        "schedule": test.planned,
    }
    _note_assumptions(test, evidence, spread)
    return SavingEstimate(
        test,
        doubts_about(test, evidence.counters, foretold, spread),
        spread,
        {name: way_of(test, each) for name, each in played.items()},
        foretold,
        cells,
        first_trial(test.network, cells),
        evidence.import_log,
    )


def _note_assumptions(test: Backtest, evidence: Evidence, spread: SavingRange) -> None:
    import_log = evidence.import_log
    calendar = Calendar.of(evidence.counters, ZoneInfo(test.config.timezone))
    first, *_ = test_days = test.split.test_days
    if unused := [day for day in calendar.days if day > first and day not in test_days]:
        import_log.note(f"Left out, since too few periods were counted: {dates_text(unused)}")
    import_log.assume(
        "a carrier with no traffic beside busy ones sleeps now, and all others are at full power"
    )
    if not spread.sleep.is_metered:
        import_log.assume(
            "the watts that sleep saves are as modelled, since the meters have seen too little sleep"
        )
    if test.standby:
        import_log.assume("base stations wake a sleeping carrier by load; if they cannot, give --no-standby")
    if test.later.period_s > 900:
        import_log.assume("traffic is steady within each period of the counters, so short peaks are not seen")
    import_log.assume("a year is 365 days like the test days")
