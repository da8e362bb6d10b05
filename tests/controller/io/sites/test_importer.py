"""Each kind of site list, from text to cells."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import UserError
from controller.io.formats.map_folder import read_map, write_map
from controller.io.measurements.names import Names
from controller.io.sites.geography import Box
from controller.io.sites.importer import Options, import_sites
from tests.controller.io.formats.damage import damaged, outcome, seeded

REGULATOR = "ID,Name,Latitude,Longitude\nA,Hill,50,8\nB,Hill,50.01,8\n"
MAVERIC = (
    "ecgi,site_id,cell_id,cell_lat,cell_lon,cell_az_deg,cell_carrier_freq_mhz,cell_txpwr_dbm,hTx\n"
    "1,S,a,50,8,0,2100,46,30\n1,S,b,50,8,180,2100,46,30\n1,S,c,50,8,5,800,43,30\n2,T,d,49.998,8,,2100,30,6\n"
)
# eNBs 1000 and 1001 share a mast. Last bytes are 11x and 12x, and azimuths are rough.
NSG = (
    "ECellID,Longitude,Latitude,EARFCN,Azimuth\n"
    "256110,8,50,6400,340\n256114,8,50,1226,40\n256120,8,50,6400,150\n256124,8,50,1226,210\n"
    "256382,8.00001,50,39250,180\n512114,8.02,50,1228,90\n"
)
LICENCES = (
    "enb,cell,lat,lon,azimuth,freq,bandwidth,EIRP,RS power,gain,tilt,pci,height\n,,,,deg,,,dBm,,dBd,,,ft\n"
    "7,0,50,8,0,806,50,60,,15,4,1,90\n7,1,50,8,0,847,50,1kW,,,,2,0\n7,2,50,8,90,1815,100,,152,,-2,3,9 m\n"
)
OPENCELLID_HEADER = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal\n"
)
OPENCELLID = "".join(
    f"{radio},262,1,{area},{cell},0,{lon},{lat},1000,{samples},1,0,0,0\n"
    for radio, area, cell, lon, lat, samples in [
        ("LTE", 1, 25601, 8.002, 50, 9),
        ("LTE", 1, 25612, 8.002, 50, 9),
        ("LTE", 1, 25602, 7.998, 50, 18),
        ("LTE", 2, 25602, 8.1, 50.1, 2),
        ("GSM", 1, 7, 8, 50, 9),
        ("LTE", 1, 51212, 8.003, 50, 9),
    ]
)


def cells(result):
    return {cell.id: cell for cell in result.radio_map.network.cells}


def said(result, words):
    return any(words in assumption for assumption in result.assumptions)


def test_a_bare_site_gets_three_sectors_and_every_default_is_told(imported):
    result = imported(REGULATOR)
    assert [(c.id, c.azimuth_deg) for c in cells(result).values()][:3] == [
        ("A-1", 0),
        ("A-2", 120),
        ("A-3", 240),
    ]
    assert len(result.radio_map.network.teams) == 6
    for words in ("without sectors", "20 W", "25 m", "without a tier", "2600, 1800, 800 MHz", "UEs: 100"):
        assert said(result, words), words


def test_positions_are_projected_to_true_metres_and_back(imported):
    a, b = (cells(imported(REGULATOR))[name] for name in ("A-1", "B-1"))
    assert (b.x_m - a.x_m, b.y_m - a.y_m) == pytest.approx((0, 1112.3), abs=0.2)  # a meridian at 50 degrees
    assert (b.latitude, b.longitude) == pytest.approx((50.01, 8), abs=2e-6)


def test_the_date_line_is_no_distance(imported):
    result = imported("id,lat,lon\nA,0,179.995\nB,0,-179.995\nC,0,170\n", box=Box.parse("179,-1,-179,1"))
    assert np.ptp(result.radio_map.network.xy_m[:, 0]) == pytest.approx(1113.2, abs=0.2)


def test_a_planners_list_keeps_what_it_states(imported):
    result = imported(MAVERIC)
    north, south, small = (cells(result)[name] for name in ("S-1", "b", "d"))
    assert (north.carrier_ids, north.azimuth_deg) == (("2100MHz", "800MHz"), 2.5)
    assert (south.carrier_ids, round(south.max_power_w, 1)) == (("2100MHz",), 39.8)
    assert (small.tier, small.team_id, small.azimuth_deg) == ("micro", "b", None)
    assert result.source_ids[0] == "a on 2100MHz|c on 800MHz"
    assert result.radio_map.network.max_power_w[0] == pytest.approx([39.81, 19.95], abs=0.01)


def test_sectors_serve_the_ground_that_they_face(imported):
    radio_map = imported("id,lat,lon,azimuth\neast,50,8,90\nwest,50,8,270\n").radio_map
    x_m, y_m = radio_map.tile_xy_m.T
    clear = np.abs(x_m) > np.abs(y_m)
    assert np.array_equal(radio_map.planned[clear], x_m[clear] < 0)


def test_height_reaches_the_gains(imported):
    low, high = (imported(f"id,lat,lon,height\nA,50,8,{h}\n").radio_map.gain for h in (15, 50))
    assert np.median(high) > 3 * np.median(low)


def test_rough_azimuths_do_not_split_sectors(imported):
    result = imported(NSG)
    assert [(c.id, c.azimuth_deg, len(c.carrier_ids)) for c in cells(result).values()] == [
        ("1000-1", 10, 2),
        ("1000-2", 180, 3),
        ("2000", 90, 1),
    ]
    assert said(result, "tens digit")


def test_overlapping_channels_become_one_carrier(imported):
    carriers = imported(NSG).radio_map.network.carriers
    assert [(c.freq_mhz, c.bandwidth_mhz, round(c.noise_dbm)) for c in carriers] == [
        (2360, 10, -95),
        (1807.6, 5, -98),
        (816, 10, -95),
    ]


def test_adjacent_channels_stay_apart_and_bands_will_do(imported):
    text = "id,lat,lon,earfcn,band\nA,50,8,6275,\nA,50,8,6325,\nA,50,8,,B7\nA,50,8,,L1800\n"
    carriers = imported(text).radio_map.network.carriers
    assert [(c.freq_mhz, c.bandwidth_mhz) for c in carriers] == [
        (2655, 10),
        (1800, 10),
        (808.5, 5),
        (803.5, 5),
    ]


@pytest.mark.parametrize(
    ("locals_", "words"), [((11, 12, 13, 21, 22, 23), "last digit"), (range(7, 13), "remainder by 3")]
)
def test_other_numberings_are_found(imported, locals_, words):
    rows = (
        f"{2560 + n},50,8,{(6400, 1300)[i // 3]},{120 * i + 40 * (i // 3) - 360 * (i // 3)}"
        for i, n in enumerate(locals_)
    )
    result = imported("\n".join(["eci,lat,lon,earfcn,azimuth", *rows]))
    assert sorted(cell.azimuth_deg for cell in cells(result).values()) == [20, 140, 260]
    assert said(result, words)


@pytest.mark.parametrize(
    "text", [OPENCELLID_HEADER + OPENCELLID, OPENCELLID, OPENCELLID.replace(",0,8", ".0,0,8")]
)
def test_a_survey_becomes_sites_whose_sectors_face_where_they_were_heard(imported, text):
    result = imported(text)
    east, west, small = cells(result).values()
    assert (east.longitude, west.longitude) == pytest.approx((8, 8), abs=1e-5)
    assert (east.azimuth_deg, west.azimuth_deg) == pytest.approx((90, 270), abs=0.1)
    assert (small.tier, small.team_id) == ("micro", east.id)
    assert said(result, "1 row repeating a cell")
    assert said(result, "1 row of other radios")


def test_cells_numbered_within_their_site(imported):
    text = "site,cell,lat,lon\nA,1,50,8\nA,2,50,8\nB,1,50,8.01\nB,2,50,8.01\n"
    assert {c.id: c.azimuth_deg for c in cells(imported(text)).values()} == {
        "A-1": 0,
        "A-2": 180,
        "B-1": 0,
        "B-2": 180,
    }


def test_a_missing_azimuth_fills_the_widest_gap(imported):
    text = "site,sector,lat,lon,azimuth\nA,x,50,8,10\nA,y,50,8,130\nA,z,50,8,n/a\n"
    assert cells(imported(text))["A-z"].azimuth_deg == 250


def test_micros_without_a_macro_are_teams_of_their_own(imported):
    assert list(
        imported("id,lat,lon,tier\na,50,8,Small cell\nb,50,8.001,pico\n").radio_map.network.teams
    ) == ["a", "b"]


def test_other_headings_can_be_mapped_and_rows_chosen(imported):
    text = "Nr;Breite;Länge;Netz;tier\n1;50,0;8,0;Blau;gold\n2;50,0;8,01;Rot;gold\n"
    columns = {"site_id": "nr", "latitude": "Breite", "longitude": "Länge", "tier": ""}
    assert list(cells(imported(text, columns=columns, only={"Netz": "rot"}))) == ["2-1", "2-2", "2-3"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (REGULATOR.replace("50.01", "95"), "row 3: Latitude '95' .* off the globe"),
        (REGULATOR.replace("50.01,8", "0,0"), "row 3: .* placeholder"),
        (REGULATOR.replace("B,", "A,"), "row 3: id 'A' is repeated from row 2, at another position"),
        (REGULATOR + "A,Hill,50,8\n", "row 4: id 'A' is repeated from row 2"),
        (REGULATOR.replace("B,", ","), "row 3: ID is empty"),
        (REGULATOR.replace("Latitude", "Y"), "no column for latitude .* --column latitude=HEADING"),
        (MAVERIC.replace(",b,", ",a,"), "row 3: id 'a' is repeated from row 2"),
        ("id,lat,lon,tier\na,50,8,gold\n", "row 2: tier 'gold' .* --column tier="),
        pytest.param("lat,lon\n" + "50,8\n" * 200, "row 2: 200 rows at this position", id="one place"),
        pytest.param("lat,lon\n" + "50,8\n" * 60_001, "limit of 60,000; crop with --bbox", id="many rows"),
        pytest.param(
            "lat,lon,freq\n" + "".join(f"50,8,{f}00\n" for f in range(5, 25)), "limit of 16", id="channels"
        ),
    ],
)
def test_a_wrong_list_is_refused_by_file_row_and_cause(imported, text, message):
    with pytest.raises(UserError, match=f"sites.csv.*{message}"):
        imported(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (REGULATOR + "C,Far,8,50\n", r"km from the middle .* --bbox \(row 4\)"),
        (MAVERIC.replace(",800,", ",0.8,"), r"outside 400 to 6000 MHz.* \(row 4\)"),
        (NSG.replace("256114", "256110"), r"id '256110' is repeated from row 2.* \(rows 2, 3\)"),
        (NSG.replace("256114", "2.56E+05"), r"a spreadsheet may have rounded it \(row 3\)"),
        (NSG.replace("256114", "256A14"), r"eci_hex=ECellID \(row 3\)"),
        (NSG.replace("39250", "18100"), r"EARFCN '18100' is no LTE downlink channel.* \(row 6\)"),
        (OPENCELLID.replace("262,1,2,", "262,1,1,"), r"id '25602' is repeated from row 3.* \(rows 3, 4\)"),
        (OPENCELLID.replace("262,1,2,", "262,7,2,"), r"net '7' is another operator .* net=1 \(row 4\)"),
    ],
)
def test_a_wrong_row_is_left_out_by_row_and_cause(imported, text, message):
    result = imported(text, tile_m=1000)
    assert re.search(message, "\n".join([*result.assumptions, *map(str, result.warnings)]))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "text",
    [REGULATOR, MAVERIC, NSG, OPENCELLID, LICENCES],
    ids=["bare", "maveric", "nsg", "survey", "licences"],
)
@seeded
@given(st.data())
def test_a_damaged_list_is_refused_or_gives_a_map_that_reads_back(tmp_path, text, data):
    (tmp_path / "sites.csv").write_bytes(data.draw(damaged(text)))
    if result := outcome(import_sites, tmp_path / "sites.csv", Options(tile_m=500)):
        write_map(result.radio_map, tmp_path / "map", source_ids=result.source_ids)
        assert read_map(tmp_path / "map").network.cells == result.radio_map.network.cells


@pytest.mark.parametrize(("name", "rows"), [("brighton_nsg", 531), ("san_francisco_opencellid", 1948)])
def test_real_lists_import_with_every_cell_accounted_for(shared_data, name, rows):
    result = import_sites(shared_data / "sites" / f"{name}.csv", Options(tile_m=400))
    sources = [source for cell in result.source_ids for source in cell.split("|")]
    assert len(sources) == len(set(sources)) == rows
    network = result.radio_map.network
    ids = [each.equipment_id for cell in network.cells for each in cell.equipment if not each.guessed]
    assert len(ids) == len(set(ids)) == (rows if name == "brighton_nsg" else 0)  # the other names no channels
    assert all(network.is_macro[own].sum() == 1 for own in network.teams.values())
    assert 2 < network.is_macro.sum() / len(np.unique(network.xy_m[network.is_macro], axis=0)) <= 3


@pytest.mark.parametrize("numbers", ["Cell ID", "Remark"])
def test_counters_may_name_a_cell_as_a_list_with_ecis_does(imported, numbers):
    result = imported(
        f"ECI,{numbers},Cell Name,Longitude,Latitude,EARFCN,Azimuth\n"
        "256001,1,HILL01,8,50,6400,0\n256002,2,HILL11,8,50,1226,0\n"
        "256003,3,Main Street,8,50,6400,180\n256004,4,Main Street,8,50,1226,180\n"
    )
    names = Names(result.radio_map.network, result.source_ids)
    assert names.by_name("hill01") == names.by_id("256001") >= 0
    assert names.by_name("HILL11") == names.by_id("256002") >= 0
    assert names.by_name("Main Street") < 0
