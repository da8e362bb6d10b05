import pytest

from controller.io.formats.map_folder import read_map, write_map
from controller.io.sites.importer import Options, import_network, import_sites
from controller.model.energy import earth_terms, with_watts
from controller.model.inventory import OwnWatts

LIST = """site_id,cell_id,latitude,longitude,azimuth,earfcn,power_w
A,A8,50.8,-0.1,0,6300,40
A,A18,50.8,-0.1,0,1300,80
"""


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "sites.csv").write_text(LIST)
    return tmp_path / "sites.csv"


def asleep_w(network):
    return earth_terms(network)[0, 0].tolist()


def test_imported_sites_get_the_measured_radio_unless_the_user_has_figures(sites):
    network = import_network(sites, Options()).network
    assert asleep_w(network) == pytest.approx([66.6, 54.8])
    own = with_watts(network, (OwnWatts(tier="macro", asleep_w=30),))
    assert asleep_w(own) == [30, 30]
    assert (earth_terms(own)[1:] == earth_terms(network)[1:]).all()
    assert asleep_w(with_watts(network, (OwnWatts(tier="macro", preset="earth"),))) == [150, 150]


def test_a_map_keeps_its_preset_and_one_that_names_none_has_earths(sites, tmp_path):
    write_map(import_sites(sites, Options(tile_m=200)).radio_map, tmp_path / "map")
    assert asleep_w(read_map(tmp_path / "map").network) == pytest.approx([66.6, 54.8])
    cells = tmp_path / "map" / "cells.csv"
    cells.write_text(cells.read_text().replace(",watts_preset", "").replace(",measured", ""))
    assert asleep_w(read_map(tmp_path / "map").network) == [150, 150]
