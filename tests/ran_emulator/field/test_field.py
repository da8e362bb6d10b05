"""How the field differs from the map."""

import numpy as np
import pytest

from controller.io.formats.map_folder import write_map
from controller.model.inventory import ONE_CELL
from controller.model.standby import cell_loads
from ran_emulator.field.field import field_for, field_of
from ran_emulator.settings import FieldConfig, RanSettings
from tests.harness.world import small_map


def test_gains_err_by_site_and_the_map_tells_nothing_of_the_truth():
    field = field_of(RanSettings(), small_map(9))
    told = field.told
    is_link = told.gain > 0
    error_db = 10 * np.log10(field.true.gain[is_link] / told.gain[is_link])
    assert (error_db.mean(), error_db.std()) == pytest.approx((0, 4), abs=0.2)
    sites = told.network.xy_m[told.heard[is_link]]
    links = np.column_stack([sites, np.nonzero(is_link)[1]])
    assert len(np.unique(links, axis=0)) == len(
        np.unique(np.column_stack([links, error_db.round(6)]), axis=0)
    )
    assert np.log(field.true.efficiency).std() == pytest.approx(0.15, abs=0.05)
    assert (told.efficiency, told.network.rate.efficiency, told.gain_error_db) == (None, 0.6, 4)
    assert np.array_equal(told.ues, small_map(9).ues)


def test_each_cell_follows_one_of_the_users_own_up_to_the_most_load():
    shape = np.array([0.5] * 12 + [1.0] * 12)
    field = field_for(small_map(), FieldConfig(period_noise=0), ONE_CELL, 1, np.outer(shape, [0.2, 0.9]))
    network = field.told.network
    full = network.uniform()
    loads = cell_loads(network, full, field.model.carry(full, field.ues(60)).load)
    assert set(loads[np.unique(field.home[field.home >= 0])].round(2)) == {0.2, 0.7}
    assert field.ues(47) == pytest.approx(field.ues(48) / 2)
    assert np.array_equal(field.days(3), field.days(0))


def test_an_exported_map_has_the_same_field_behind_it_and_another_seed_has_another(tmp_path):
    built = field_of(RanSettings(rings=0, seed=3))
    write_map(built.told, tmp_path / "map")
    same, other = (field_of(RanSettings(map=tmp_path / "map", seed=seed)) for seed in (3, 4))
    assert np.array_equal(same.home, built.home)
    assert same.days(5) == pytest.approx(built.days(5), rel=1e-6)
    assert not np.array_equal(other.home, built.home)
