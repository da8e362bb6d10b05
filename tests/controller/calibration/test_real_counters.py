"""The sector model against hourly counters of two live networks. `pytest -s` prints the figures."""

from dataclasses import replace

import numpy as np
import pytest

from controller.calibration.baseline import as_counted
from controller.calibration.cell_series import CellSeries
from controller.calibration.fitting import fit
from controller.calibration.forecast import Clock
from controller.inputs.reading import read_inputs, read_sites
from controller.model.cell_state import CellState
from controller.planning.scheduling import schedule_request
from controller.savings.estimate import estimate_of
from controller.settings.schema import Settings

SETTINGS = Settings()


@pytest.fixture(params=["nokia", "zte"])
def inputs(request, shared_data):
    folder = shared_data / "sectors" / request.param
    return read_inputs([folder / "counters.csv"], read_sites(None, folder / "sites.csv", SETTINGS), SETTINGS)


def test_an_estimate_agrees_with_the_held_out_days(inputs):
    found = estimate_of(inputs, SETTINGS, schedule_request(standby=True))
    load, speed = found.errors["load"], found.errors["speed"]
    series = found.test.tested.series
    is_timed = series.is_sound & (series.active > 0)
    now = found.ways["now"].user_mbps * series.active[is_timed].sum() / series.mbps[is_timed].sum() - 1
    print(
        *(f"{e.quantity} {e.error_ratio:.1%}, bias {e.bias_ratio:+.1%};" for e in (load, speed)),
        f"now {now:+.1%}",
    )
    assert load.error_ratio < 0.2
    assert speed.error_ratio < 0.25
    assert max(abs(load.bias_ratio), abs(speed.bias_ratio), abs(now)) < 0.1


def test_fitted_with_all_awake_it_gives_the_load_and_speed_of_the_shutdown_hours(inputs):
    counters = inputs.counters
    has_sleeper = (counters.asleep_share > 0).any(axis=2, keepdims=True)
    awake_only = replace(
        counters,
        state=np.where(has_sleeper, CellState.UNKNOWN, counters.state).astype(np.int8),
        asleep_share=0 * counters.asleep_share,
    )
    sectors = fit(inputs.network, inputs.radio, awake_only, SETTINGS).sectors
    series = CellSeries.of(counters, sectors, None)
    air = as_counted(sectors, series, Clock.of(series.start_s, SETTINGS), anchored=False).air
    is_beside = sectors.by_sector(series.is_asleep * 1.0)[sectors.sector] > 0
    is_beside &= series.is_sound & (series.asleep_share == 0) & (series.load > 0) & (series.active > 0)
    load = np.median(air["load"][is_beside] / series.load[is_beside]) - 1
    speed = np.median(series.active[is_beside] / air["active"][is_beside]) - 1
    print(f"{is_beside.sum()} cell-hours: load {load:+.1%}, speed {speed:+.1%}")
    assert is_beside.sum() > 100
    assert max(abs(load), abs(speed)) < 0.2
