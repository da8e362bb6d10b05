"""What a list states is read rightly, in whatever way it is written, or else the doubt is told."""

import numpy as np
import pytest

from controller.errors import UserError
from controller.io.sites.importer import Options, import_sites


def sectors(headings, *values):
    """One site with a sector for each of these rows' ends."""
    rows = (f"c{i},50,8,{10 + 40 * i},{own}" for i, own in enumerate(values))
    return "\n".join([f"cell_id,lat,lon,azimuth,{headings}", *rows])


def told(result):
    return "\n".join(result.assumptions)


def channels(result):
    return [(c.freq_mhz, c.bandwidth_mhz) for c in result.radio_map.network.carriers]


def ids(result):
    return [each.equipment_id for cell in result.radio_map.network.cells for each in cell.equipment]


@pytest.mark.parametrize(
    ("headings", "values", "power_w"),
    [
        ("power_w", "40W", 40),
        ("Tx Power", "46 dBm", 39.81),
        ("power_w", "43 dBm", 19.95),
        ("Power [mW]", "20000", 20),
        ("configuredMaxTxPower", "40000", 40),
        ("Max power (dBW)", "13", 19.95),
        ("power_w,power_dbm", "40,46", 39.81),
        ("RS Power (dBm),bandwidth", "15.2,20", 39.74),
        ("参考信号功率,带宽", "152,20M", 39.74),
        ("rs_power,power_w", "12.2,40", 9.96),
        ("EIRP (dBm)", "62", 31.62),
        ("EIRP (kW),Antenna gain (dBi)", "1,15", 31.62),
        ("ERP (W),gain", "1000,14 dBd", 39.81),
        ("eirp_dbm", "35", 1),  # a micro's antenna
    ],
)
def test_power_however_it_is_given(imported, headings, values, power_w):
    network = imported(sectors(f"earfcn,{headings}", f"1300,{values}")).radio_map.network
    assert network.max_power_w[0, 0] == pytest.approx(power_w, abs=0.01)


@pytest.mark.parametrize(
    ("headings", "rows", "expected"),
    [
        ("freq", ["1300", "6300"], [(1815, 10), (806, 10)]),
        ("frequency", ["1815000"], [(1815, 10)]),
        ("Frequency (GHz)", ["2.655"], [(2655, 10)]),
        ("freq", ["900", "2100"], [(2100, 10), (900, 10)]),
        ("freq_start,freq_end", ["2640,2660"], [(2650, 20)]),
        ("earfcn,bandwidth", ["1300,100", "6300,15"], [(1815, 20), (806, 3)]),
        ("earfcn,bandwidth", ["1300,1400", "6300,10000"], [(1815, 1.4), (806, 10)]),
        ("earfcn,bandwidth_mhz", ["1300,18", "6300,6 PRB"], [(1815, 20), (806, 1.4)]),
        (
            "technology",
            ["LTE 800", "GSM 900", "HSPA+", "5G NR 3500", "NB-IoT", "4G B3"],
            [(1842.5, 10), (800, 10)],
        ),
        ("earfcn,下行带宽", ["1300,CELL_BW_N75"], [(1815, 15)]),
        ("band", ["L800", "U2100", "n78"], [(800, 10)]),
        ("rat,earfcn", ["LTE/NR,1300", "TD-SCDMA,10088"], [(1815, 10)]),
    ],
)
def test_channels_however_they_are_given(imported, headings, rows, expected):
    assert channels(imported(sectors(headings, *rows))) == expected


def test_uplinks_are_left_out_even_where_another_band_has_its_downlink(imported):
    text = "site,lat,lon,azimuth,freq_mhz\n" + "".join(f"A,50,8,10,{f}\n" for f in (806, 847, 2140, 1950))
    result = imported(text)
    assert [freq for freq, _ in channels(result)] == [2140, 806]
    assert "--column downlink_mhz='freq_mhz' (rows 3, 5)" in told(result)
    assert len(channels(imported(text, columns={"downlink_mhz": "freq_mhz"}))) == 4
    assert len(channels(imported(sectors("freq_mhz", 2140, 1950)))) == 2  # two cells, of bands 4 and 2


@pytest.mark.parametrize(
    ("headings", "value", "words"),
    [
        ("Total power", "40", "--column power_w='Total power' or --column power_dbm='Total power'"),
        ("power_dbm", "15", "--column rs_power_dbm="),
        ("power_dbm", "62", "--column eirp_dbm="),
        ("freq", "1850", "could hold MHz or channel numbers"),
        ("downlink_mhz", "4700.5", "In no LTE downlink band, but kept: 4700.5 MHz"),
        ("bandwidth", "15", "--column bandwidth_prb='bandwidth'"),
        ("technology,bandwidth_mhz", "LTE,40", "a bandwidth that LTE does not have"),
        ("tilt", "2/4", "whose 'tilt' is no number from -45 to 45: not used (row 2)"),
        (",".join(f"note{i}" for i in range(33)), "", "'note31', 'note32' (--column)"),
    ],
)
def test_a_doubt_is_told_with_its_flag(imported, headings, value, words):
    assert words in told(imported(sectors(headings, value)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sectors("freq_mhz", 1300), "row 2: .*is a channel number; give --column earfcn='freq_mhz'"),
        (sectors("freq_mhz", 847, 1747.5), "row 2: freq_mhz '847' is an uplink frequency"),
        (sectors("bandwidth_mhz", 100, 50), "row 2: .*--column bandwidth_prb='bandwidth_mhz'"),
        (sectors("power", "40 W", "43"), "row 3: power '43' has no unit"),
        (sectors("power_w", "40 hp"), "row 2: power_w '40 hp' is not a number"),
        (sectors("freq_start,freq_end", "811,801"), "row 2: freq_end '801' is not above"),
        ("lat,lon,height,azimuth\n,,yd,deg\n50,8,30,0", "row 2: height 'yd' is no known unit"),
        ("lat,lon\n" + "50,8\n" * 7 + "0,0\n" * 3, r"row 9: .*3 of 10 rows have no position"),
        (sectors("technology", "Other"), "only rows of an unknown technology, such as 'Other' .*radio="),
    ],
)
def test_what_cannot_be_right_is_refused(imported, text, message):
    with pytest.raises(UserError, match=message):
        imported(text)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("lat,lon,Height (ft)\n50,8,100", {}),
        ("lat,lon,Height (ft)\n50,8,100", {"height_m": "Height (ft)"}),
        ("lat,lon,height,AGL\n50,8,5,100", {"height_ft": "AGL"}),
        ("lat,lon,height\n50,8,100 ft", {}),
        ("lat,lon,height\n[deg],[deg],[ft]\n50,8,100", {}),
    ],
)
def test_feet_wherever_they_are_stated(imported, text, columns):
    assert imported(text, columns=columns).antennas.height_m[0, 0] == pytest.approx(30.48)


def test_each_carrier_keeps_its_antenna(imported):
    text = "site,lat,lon,earfcn,azimuth,height,e_tilt,m_tilt,gain\n"
    text += "A,50,8,1300,10,30,4,2,18\nA,50,8,6300,30,20,3,,15"
    result = imported(text)
    assert pytest.approx(np.array([[30, 10, 6, 18], [20, 30, 3, 15]])) == np.array(result.antennas)[..., 0].T
    assert result.radio_map.network.cells[0].azimuth_deg == 20


def test_estimated_azimuths_are_averaged_unless_they_are_called_exact(imported):
    text = "eci,lat,lon,earfcn,azimuth\n266,50,8,6300,11\n267,50,8,1300,89\n276,50,8,6300,198\n"
    rough, exact = imported(text), imported(text, exact_azimuths=True)
    assert [cell.azimuth_deg for cell in rough.radio_map.network.cells] == [50, 198]
    assert np.isnan(rough.antennas.azimuth_deg).all()
    assert "--exact-azimuths" in told(rough)
    assert [cell.azimuth_deg for cell in exact.radio_map.network.cells] == [11, 89, 198]


def test_a_second_licence_is_no_second_cell_and_the_lower_power_stands(imported):
    result = imported(
        "id,lat,lon,azimuth,freq_mhz,power_w\n1,50,8,10,806,60\n2,50,8,130,806,60\n3,50,8,10,806,40"
    )
    assert sorted(ids(result)) == ["2", "3"]
    assert "1 row repeating the position, azimuth and channel" in told(result)


def test_indoor_cells_are_left_out_and_no_direction_is_not_north(imported):
    rows = [
        "a,50,8,360,30,",
        "b,50,8,120,30,",
        "mall,50.01,8,360,0,",
        "hall,50.02,8,90,3,室分",
        "o,50.03,8,360,20,",
    ]
    rows += ["u,50.04,8,0,20,", "v,50.04,8,0,20,"]
    result = imported(
        "\n".join(["cell_id,lat,lon,azimuth,height,覆盖类型,earfcn", *(f"{r},1300" for r in rows)])
    )
    aims = {cell.id: cell.azimuth_deg for cell in result.radio_map.network.cells}
    assert aims == {"a": 0, "b": 120, "o": None, "u": 0, "v": 180}
    assert told(result).count("indoor: left out") == 2


def test_a_few_rows_without_a_position_are_left_out_and_listed(imported):
    good = "".join(f"s{i},50,8.{i:02}\n" for i in range(36))
    result = imported(f"site,lat,lon\nx,,\ny,0,0\nz,-999,TBD\n{good}Total,1800,294.3\n", tile_m=1000)
    assert result.sites == 36
    assert "left out (rows 2, 3, 4, 41)" in told(result)


@pytest.mark.parametrize(
    ("text", "expected", "ecis"),
    [
        ("eci,lat,lon,earfcn\n1B5800,50,8,100\n1b5e01,50,8.1,100", ["1B5800", "1b5e01"], [1792000, 1793537]),
        ("enb,cell,eci,lat,lon,earfcn\n16,1,1001,50,8,100", ["16-1"], [4097]),
        ("eNodeB ID,Cell ID,lat,lon,earfcn\n7000,3,50,8,100", ["7000-3"], [1792003]),
        ("enb;cell;lat;lon;earfcn\n7 000;3.0;50;8;100", ["7000-3"], [1792003]),
        ("enb,cell,eci,lat,lon,earfcn\n1,1,257,50,8,100\n1,1,267,50,8,6300", ["257", "267"], [257, 267]),
        ("eci,cell_id,lat,lon,earfcn\n258,40012,50,8,100", ["40012"], [258]),
        ("eci,cell_id,lat,lon,earfcn\n258,HILL2,50,8,100", ["HILL2"], [258]),
        ("3G;1;1;5;9;2;7;50;8;Hill;10700\n4G;1;1;10;9;7000;7;50;8;Hill, top;6300", ["7000-10"], [1792010]),
        ("cell_id,lat,lon\nHILL2,50,8", [None] * 3, [None] * 3),  # its three carriers are only assumed
    ],
)
def test_the_lists_own_ids_are_kept(imported, text, expected, ecis):
    result = imported(text)
    assert ids(result) == expected
    assert [each.eci for cell in result.radio_map.network.cells for each in cell.equipment] == ecis


def test_chinese_headings_in_their_own_code_page(tmp_path):
    text = "基站名,小区名,经度,纬度,方位角,天线挂高,频点\n东山,东山_1,113,23,120,35,38400\n"
    (tmp_path / "sites.csv").write_bytes(text.encode("gbk"))
    result = import_sites(tmp_path / "sites.csv", Options(tile_m=500))
    assert (ids(result), channels(result), result.antennas.height_m[0, 0]) == (["东山_1"], [(1895, 10)], 35)
