"""The forecast and the fit, on traffic and counters whose truth is known."""

import numpy as np
import pytest

from controller.model.efficiency import (
    CellKpis,
    RunningFit,
    demand_mbps_of,
    efficiency_ratio,
    throughput_bias_of,
)
from controller.model.forecast import Forecast

HOUR_S, DAY_S = 3600, 86_400
MHZ = np.array([[10.0, 10.0]])


def told(forecast, days, mbps_at):
    """Days 5 and 6 of each week are its weekend."""
    for hour in range(24 * days):
        forecast.note(
            hour * HOUR_S, HOUR_S, hour // 24 % 7 >= 5, np.array(mbps_at(hour // 24, hour % 24), float)
        )
    return forecast


def test_each_cell_is_foretold_from_its_own_days_and_weekends_count_apart():
    def office_and_beach(day, hour):
        busy = 9 <= hour < 17
        return [40 if busy and day % 7 < 5 else 4, 40 if busy and day % 7 >= 5 else 4]

    forecast = told(Forecast(2, 0.3), 21, office_and_beach)
    noon, night = 21 * DAY_S + 12 * HOUR_S, 21 * DAY_S
    assert forecast.expect(noon, False).median_mbps == pytest.approx([30, 5.3], rel=0.02)  # 7 to 1
    assert forecast.expect(noon, True).median_mbps == pytest.approx([5.6, 28.8], rel=0.02)  # 6 to 1
    assert forecast.expect(night, False).median_mbps == pytest.approx([4, 4])


def test_a_cells_spread_is_that_of_its_own_errors():
    rng = np.random.default_rng(0)
    forecast = told(Forecast(2, 0.3), 14, lambda *_: 10 * rng.lognormal(0, [0.1, 0.6]))
    assert forecast.expect(14 * DAY_S, False).log_sigma == pytest.approx([0.105, 0.63], rel=0.15)


def test_a_cell_never_counted_has_no_forecast_and_the_prior_spread():
    expected = told(Forecast(2, 0.3), 2, lambda *_: [5, np.nan]).expect(2 * DAY_S, False)
    assert np.isnan(expected.median_mbps[1])
    assert expected.log_sigma[1] == pytest.approx(0.3)


def test_the_next_hour_is_the_last_one_with_its_usual_rise_even_after_a_restart():
    first = told(Forecast(1, 0.1, HOUR_S), 1, lambda _, hour: [50 if hour == 9 else 2])
    restarted = Forecast(1, 0.1, HOUR_S)
    restarted.recall(False, first.usual_mbps(False))
    restarted.note(DAY_S + 8 * HOUR_S, 1, False, np.array([3.0]))
    assert restarted.expect(DAY_S + 9 * HOUR_S, False).median_mbps == pytest.approx([75], rel=0.01)


def carried(mbps, load, timed=True, ues=100.0):
    """One cell, whose two carriers have this load."""
    active = load / (1 - load) if timed else np.nan
    return CellKpis(*np.array([[ues], [mbps], [active]]), np.full((1, 2), load))


def periods(*each):
    return CellKpis(*map(np.array, zip(*each, strict=True)))


@pytest.mark.parametrize("timed", [True, False])
def test_a_cell_that_is_twice_as_full_for_the_same_volume_is_half_as_efficient(timed):
    counted = periods(carried(10, 0.4, timed), carried(0, 0, timed))
    assert efficiency_ratio(counted, periods(carried(20, 0.4), carried(1, 0.1)), MHZ) == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("counted", "throughput_bias"),
    [(carried(10, 0.75), 3), (carried(10, 0.25), 1), (carried(10, 0.75, False), 1)],
)
def test_only_a_cell_that_is_timed_and_slower_than_modelled_has_a_slowness(counted, throughput_bias):
    modelled = periods(carried(10, 0.5), carried(1, 0.1))
    assert throughput_bias_of(periods(counted, carried(0, 0)), modelled) == pytest.approx([throughput_bias])


def test_busy_time_outranks_resource_blocks_and_noise_in_those_biases_nothing():
    counted = carried(10, 0.2)._replace(load=np.array([[0.62, 0.55]]))
    assert efficiency_ratio(periods(counted), periods(carried(10, 0.2)), MHZ) == pytest.approx([1])


def test_load_alone_says_nothing_of_efficiency():
    counted = periods(carried(np.nan, 0.4, timed=False))
    assert np.isnan(efficiency_ratio(counted, periods(carried(10, 0.2)), MHZ)).all()


def test_the_running_fit_finds_the_efficiency_and_then_misses_only_by_the_noise():
    rng = np.random.default_rng(0)
    fit = RunningFit(MHZ)
    for _ in range(60):
        assumed = np.nan_to_num(fit.efficiency, nan=1.0)
        fit.learn(carried(10, 0.2 / 0.6 * rng.lognormal(0, 0.05)), carried(10, 0.2 / assumed[0]), assumed)
    assert fit.efficiency == pytest.approx([0.6], rel=0.03)
    assert fit.miss == pytest.approx(0.05, rel=0.4)


def test_a_quiet_period_hardly_moves_the_fit():
    fit = RunningFit(MHZ)
    fit.learn(carried(20, 0.4), carried(20, 0.4), np.ones(1))
    fit.learn(carried(0.1, 0.02), carried(0.1, 0.002), np.ones(1))
    assert fit.efficiency == pytest.approx([1], rel=0.02)


def test_demand_is_volume_over_the_time_spent_waiting_and_the_model_fills_in():
    modelled = carried(10, 0.25)
    assert demand_mbps_of(carried(19.8, 0.5), modelled) == pytest.approx(0.2)
    only_load = carried(np.nan, 0.5, timed=False, ues=np.nan)
    assert demand_mbps_of(only_load, modelled) == pytest.approx(20 / (100 - 1 / 3))
    assert demand_mbps_of(carried(np.nan, np.nan), modelled) is None
