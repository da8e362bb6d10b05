import numpy as np
import pytest

from ran_emulator.lab import calibration

TOLERANCE_DB = {"uma_path_gain_db": 0.5, "uma_sinr_db": 0.5, "umi_path_gain_db": 1.0, "umi_sinr_db": 0.5}
PERCENTS = range(5, 96)


@pytest.fixture(scope="module")
def curves():
    assert calibration.DROPS * calibration.UES_PER_DROP >= 50_000
    return calibration.percentiles("uma", PERCENTS, 1) | calibration.percentiles("umi", PERCENTS, 1)


@pytest.mark.system
def test_curves_match_winner_from_p5_to_p95(shared_data, curves):
    published = np.genfromtxt(shared_data / "winner_calibration_cdf.csv", delimiter=",", names=True)
    for name, tolerance_db in TOLERANCE_DB.items():
        assert curves[name] == pytest.approx(published[name][5:96], abs=tolerance_db)


def test_curves_match_winner_at_p10_p50_and_p90(curves):
    # WINNER+ calibration results, as published in openwns/ofdma-tests.
    published = {
        "uma_path_gain_db": [-113.09, -99.51, -78.61],
        "uma_sinr_db": [-1.99, 4.68, 13.85],
        "umi_path_gain_db": [-111.84, -88.29, -63.95],
        "umi_sinr_db": [-1.62, 5.57, 14.16],
    }
    for name, tolerance_db in TOLERANCE_DB.items():
        assert curves[name][5::40] == pytest.approx(published[name], abs=tolerance_db)
