import numpy as np
import pytest

from ran_emulator.radio.layout import Sectors, wrap_shifts_m


def distances_m(these, those):
    return np.linalg.norm(these[:, None] - those, axis=2)


def test_each_boresight_of_the_central_site_points_at_a_neighbour():
    sectors = Sectors.hexagonal(1, 500)
    assert distances_m(3 * sectors.centre_xy_m[:3], sectors.site_xy_m).min(axis=1) == pytest.approx(
        0, abs=1e-6
    )


@pytest.mark.parametrize("rings", [0, 1, 2])
def test_wrapped_copies_tile_the_plane(rings):
    sectors = Sectors.hexagonal(rings, 500)
    xy_m = np.random.default_rng(1).uniform(-1, 1, (2000, 2)) * (300 + 450 * rings)
    copies = sum(sectors.contain(xy_m - shift_m) * 1 for shift_m in wrap_shifts_m(rings, 500))
    assert copies.any()
    assert (copies + sectors.contain(xy_m) == 1).all()


def test_micros_do_not_overlap_and_keep_away_from_macros():
    sectors = Sectors.hexagonal(2, 500)
    micros_m = sectors.drop_micros(4, 50, np.random.default_rng(1))
    flat_m = micros_m.reshape(-1, 2)
    assert np.sort(distances_m(flat_m, flat_m))[:, 1].min() >= 100
    assert distances_m(flat_m, sectors.site_xy_m).min() >= 75
    assert (distances_m(flat_m, sectors.centre_xy_m).argmin(axis=1) == np.arange(57).repeat(4)).all()


def test_more_micros_than_fit_stand_closer():
    sectors = Sectors.hexagonal(0, 500)
    flat_m = sectors.drop_micros(30, 50, np.random.default_rng(1)).reshape(-1, 2)
    assert sectors.contain(flat_m).all()
    assert np.sort(distances_m(flat_m, flat_m))[:, 1].min() > 25
