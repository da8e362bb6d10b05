"""From a user's map and files to a fitted model, with a log of all that was assumed or dropped."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from controller.calibration.fitting import Fitted, fit
from controller.calibration.meter_faults import with_sound_meters
from controller.errors import UserError
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.measured import read_measured
from controller.io.measurements.measured_map import map_of, nothing_usable
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.io.measurements.pm_batch import HOUR_S
from controller.model.guesses import without_guesses
from controller.model.radio_map import RadioMap


@dataclass(frozen=True, eq=False)
class Evidence:
    radio: RadioMap  # on the reports' tiles if there were any, and without guessed carriers
    counters: CounterSeries
    import_log: ImportLog

    def fitted(self) -> Fitted:
        return fit(self.radio, self.counters, self.import_log)


def read_evidence(
    paths: Iterable[Path],
    modelled: RadioMap,
    config: MeasurementsConfig,
    zone: ZoneInfo,
    until_s: float = math.inf,
) -> Evidence:
    radio = without_guesses(modelled)
    measured = read_measured(paths, radio, config, zone, until_s=until_s)
    import_log = measured.import_log
    if measured.counters is None:
        raise UserError("the files hold no counters") if measured.reports else nothing_usable(import_log)
    if measured.counters.period_s > HOUR_S:
        raise UserError("the counters show no day's shape; export them for every hour or quarter of an hour")
    if guessed := int(modelled.network.has_carrier.sum() - radio.network.has_carrier.sum()):
        import_log.note(
            f"Left alone: {guessed:,} carriers that the map only guesses at. Their counters are not read"
        )
    if measured.reports:
        radio = map_of(measured, radio, config.least_reports, zone).radio_map
    else:
        import_log.assume(f"each gain on the map may be off by about {radio.doubted().gain_error_db:g} dB")
    return Evidence(radio, with_sound_meters(measured.counters, radio.network, import_log), import_log)
