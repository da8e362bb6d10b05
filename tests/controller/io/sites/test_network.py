"""What a planner needs of a list: the operator's own facts, with or without positions."""

import pytest

from controller.errors import UserError
from controller.io.formats.map_folder import read_map, write_map
from controller.io.sites.importer import Options, import_network
from controller.model.bands import band_name, downlink_mhz

LIST = (
    "Site ID,Site Name,eNB ID,Local Cell ID,Cell Name,"
    "Vendor,Layer,Sector,EARFCN,Power (W),RS Power (dBm),Ports\n"
    "H,Hill,7,0,HILL_8A,Huawei,Coverage,1,6300,40,15.2,2\n"
    "H,Hill,7,10,HILL_26A,Huawei,capacity layer,1,3350,,0,4T4R\n"
    "H,Hill,7,1,HILL_8B,Huawei,Coverage,2,6300,40,,\n"
    "D,Dale,8,0,DALE_8A,ZTE,,1,6300,,,\n"
)


def network_of(folder, text):
    (folder / "sites.csv").write_text(text)
    return import_network(folder / "sites.csv", Options())


def with_positions(text):
    header, *rows = text.splitlines()
    return "\n".join([f"{header},lat,lon", *(f"{row},50,8.0{int(row[0] == 'D')}" for row in rows)])


def test_the_operators_facts_are_kept_through_a_stored_map(imported, tmp_path):
    write_map((made := imported(with_positions(LIST))).radio_map, tmp_path / "map")
    cells = read_map(tmp_path / "map").network.cells
    assert [cell.equipment for cell in cells] == [cell.equipment for cell in made.radio_map.network.cells]
    fields = "site_id site_name enb_id local_cell_id vendor layer "
    fields += "configured_power_w rs_power_dbm ports power_assumed"
    found = {
        each.name: tuple(getattr(each, name) for name in fields.split())
        for cell in cells
        for each in cell.equipment
    }
    assert found == {
        "HILL_8A": ("H", "Hill", 7, 0, "huawei", "coverage", 40, 15.2, 2, False),
        "HILL_26A": ("H", "Hill", 7, 10, "huawei", "capacity", None, 0, 4, False),
        "HILL_8B": ("H", "Hill", 7, 1, "huawei", "coverage", 40, None, None, False),
        "DALE_8A": ("D", "Dale", 8, 0, None, None, None, None, None, True),
    }


def test_the_network_alone_is_that_of_the_map(imported, tmp_path):
    found = network_of(tmp_path, with_positions(LIST))
    assert found.has_positions
    assert found.network.cells == imported(with_positions(LIST)).radio_map.network.cells


@pytest.mark.parametrize("grouping", ["Sector", "Azimuth"])
def test_without_positions_sectors_go_by_site_and_sector_or_azimuth(tmp_path, grouping):
    found = network_of(tmp_path, LIST.replace("Sector", grouping).replace(",2,6300", ",120,6300"))
    network = found.network
    assert (found.has_positions, found.sites, found.warnings) == (False, 2, [])
    assert [[each.name for each in cell.equipment] for cell in network.cells] == [
        ["HILL_26A", "HILL_8A"],
        ["HILL_8B"],
        ["DALE_8A"],
    ]
    assert network.site[0] == network.site[1] != network.site[2]
    assert {cell.latitude for cell in network.cells} == {None}


def test_a_list_with_nothing_to_group_by_says_so(tmp_path):
    (warning,) = network_of(tmp_path, "site,cell,earfcn\nH,a,6300\nH,b,1300\n").warnings
    assert warning.name == "sectors_guessed"
    with pytest.raises(UserError, match="neither positions nor sites"):
        network_of(tmp_path, "cell,earfcn\na,6300\nb,1300\n")


def test_bands_have_the_names_that_operators_use():
    earfcns = (9410, 6200, 6300, 2525, 3600, 1650, 900, 300, 38950, 3350)
    names = "L700 L800 L800 L850 L900 L1800 L1900 L2100 L2300 L2600"
    assert [band_name(downlink_mhz(earfcn)) for earfcn in earfcns] == names.split()
    assert [band_name(mhz) for mhz in (800, 2600, 5500)] == ["L800", "L2600", "L5500"]


def test_headings_are_matched_by_their_words(imported):
    made = imported(
        "Sector Name,GPS Lat,GPS Long,Ant Azimut,Ant Hgt (ft),ELECTILT,Mech Downtilt,Azimuth Error\n"
        "HILL1,50,8,45,100,3,1,9\n"
    )
    (cell,) = made.radio_map.network.cells
    assert (cell.id, cell.azimuth_deg, cell.latitude) == ("HILL1", 45, 50)
    assert (made.antennas.height_m[0, 0], made.antennas.tilt_deg[0, 0]) == (pytest.approx(30.48), 4)


def test_ids_that_a_tool_made_floats_are_whole(imported):
    made = imported("site,cell_id,lat,lon,azimuth,earfcn\n7.0,1001.0,50,8,0,1300\n")
    assert [(each.site_id, each.equipment_id) for each in made.radio_map.network.cells[0].equipment] == [
        ("7", "1001")
    ]


def test_a_name_does_not_displace_an_id(imported):
    made = imported("id,Sector Name,lat,lon,azimuth,earfcn\n1001,HILL1,50,8,0,1300\n")
    (each,) = made.radio_map.network.cells[0].equipment
    assert (each.equipment_id, each.name) == ("1001", "HILL1")
