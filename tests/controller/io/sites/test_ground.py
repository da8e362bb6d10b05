import numpy as np
import pytest

from controller.errors import UserError
from controller.io.sites.geography import Box

ONE_SITE = "id,lat,lon\nA,50,8\n"


@pytest.fixture
def density(tmp_path):
    def write(rows):
        (tmp_path / "ues.csv").write_text("lat,lon,population,size_m\n" + rows)
        return tmp_path / "ues.csv"

    return write


def test_empty_ground_between_sites_gets_no_tiles(imported):
    radio_map = imported(ONE_SITE + "B,50.2,8\n").radio_map
    away_m = np.linalg.norm(radio_map.tile_xy_m[:, None] - radio_map.network.xy_m, axis=2).min(axis=1)
    assert 900 < away_m.max() <= 1000
    assert radio_map.ues.sum() == 600
    assert radio_map.ues[away_m < 500].mean() > 1.5 * radio_map.ues[away_m > 500].mean()


def test_the_seed_decides_everything(imported):
    first, again, other = (imported(ONE_SITE, seed=seed, ues=5000).radio_map for seed in (1, 1, 2))
    assert np.array_equal(first.gain, again.gain)
    assert np.array_equal(first.ues, again.ues)
    assert not np.array_equal(first.gain, other.gain)
    assert other.ues.sum() == 5000


def test_a_box_crops_sites_and_tiles(imported):
    result = imported(ONE_SITE + "B,50.2,8\n", box=Box.parse("7.9,50,8.1,50.1"))
    assert result.sites == 1
    assert result.radio_map.tile_xy_m[:, 1].min() > 0


def test_density_comes_from_points_and_squares(imported, density):
    result = imported(ONE_SITE, density=density("50.0005,8.001,70,\n50.03,8,90,600\n51,8,1000,\n"))
    ues, (_, y_m) = result.radio_map.ues, result.radio_map.tile_xy_m.T
    assert ues[y_m < 2000][ues[y_m < 2000] > 0].tolist() == [70]
    assert ues[y_m > 2000].sum() == pytest.approx(90, abs=0.01)
    assert ues[y_m > 2000].max() == pytest.approx(10)
    assert any("1 row of ues.csv" in line for line in result.assumptions)


def test_a_density_file_without_counts_has_one_ue_a_row(imported, tmp_path):
    (path := tmp_path / "points.csv").write_text("lat,lon,phone\n50,8,a\n50,8,b\n50.002,8,c\n,,d\n")
    result = imported(ONE_SITE, density=path)
    assert sorted(result.radio_map.ues[result.radio_map.ues > 0]) == [1, 2]
    assert any("each row is one UE" in line and "'phone'" in line for line in result.assumptions)


def test_ues_beyond_every_cell_stay_on_the_map_unplanned(imported, density):
    radio_map = imported("id,lat,lon,tier\na,50,8,micro\n", density=density("50.04,8,9,\n")).radio_map
    assert radio_map.planned[radio_map.ues > 0].tolist() == [-1]


def test_micros_go_to_the_crowds_and_join_the_sector_facing_them(imported, density):
    crowds = density("50.004,8,50,\n49.998,7.995,80,\n49.998,8.005,5,\n50,8,500,\n")
    added = imported(ONE_SITE, density=crowds, micros=2, tile_m=50).radio_map.network.cells[3:]
    assert [(cell.tier, cell.team_id) for cell in added] == [("micro", "A-3"), ("micro", "A-1")]
    with pytest.raises(UserError, match="room for only 3"):
        imported(ONE_SITE, density=crowds, micros=4, tile_m=50)


def test_without_a_density_file_hotspots_are_made(imported):
    plain, hot = (imported(ONE_SITE, micros=n, tile_m=50, ues=10**6).radio_map for n in (0, 5))
    under = np.linalg.norm(hot.tile_xy_m[:, None] - hot.network.xy_m[3:], axis=2).min(axis=1) < 1
    assert hot.ues[under].sum() / plain.ues[under].sum() == pytest.approx(3, rel=0.1)


def test_too_many_tiles_are_refused_with_the_way_out(imported):
    with pytest.raises(UserError, match=r"past the limit of 83,333 tiles .* --bbox, or raise --tile-m"):
        imported(ONE_SITE + "B,50.1,8\nC,50.2,8\n", tile_m=10)
