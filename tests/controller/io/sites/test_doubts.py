"""A row that is faulty or in doubt gets no row in a plan, and the others are read as if it were not there."""

import pytest

from controller.errors import UserError
from controller.io.sites.importer import Options, import_sites

HEADINGS = "enb,cell_id,lat,lon,azimuth,earfcn,power_w"
SOUND = [f"{7 + i // 3},{i % 3},50,8.0{i // 3},{10 + 120 * (i % 3)},1300,40" for i in range(9)]
IDS = [f"{7 + i // 3}-{i % 3}" for i in range(9)]


@pytest.fixture
def read(tmp_path):
    def run(*lines, **options):
        (tmp_path / "sites.csv").write_text("\n".join(lines), encoding="utf-8")
        return import_sites(tmp_path / "sites.csv", Options(tile_m=1000, **options))

    return run


def with_column(heading, *values):
    """As many sound rows as there are values."""
    return f"{HEADINGS},{heading}", *(f"{row},{value}" for row, value in zip(SOUND, values, strict=False))


def sectors(headings, *values):
    return f"cell_id,lat,lon,azimuth,{headings}", *(
        f"c{i},50,8,{10 + 40 * i},{v}" for i, v in enumerate(values)
    )


def equipment(result):
    return [each for cell in result.radio_map.network.cells for each in cell.equipment]


def planned(result):
    return [each.equipment_id for each in equipment(result) if not each.guessed]


def told(result):
    return "\n".join([*result.assumptions, *map(str, result.warnings)])


@pytest.mark.parametrize(
    "row",
    [
        "20,1,501234,8,10,1300,40",
        "20,1,8,50,10,1300,40",
        "20,1,50 8x,8,10,1300,40",
        "20,1,50.1 8.2,8,10,1300,40",
        "20,1,50,8.05,999,1300,40",
        "20,1,50,8.05,10,10700,40",
        "20,1,50,8.05,10,,40",
        "20,1,50,8.05,10,-1,40",
        "20,1,50,8.05,10,636666,40",
        "20,1,50,8.05,10,1300,#REF!",
        "20,1,50,8.05,10,1300,-5",
        "20,1,50,8.05,10,1300,40,5",
        '20,"1,50,8.05,10,1300,40',
        ",1,50,8.05,10,1300,40",
        "20,,50,8.05,10,1300,40",
        "20,x,50,8.05,10,1300,40",
        "20,1,50,8.05",
        HEADINGS,
    ],
)
def test_one_bad_row_in_ten_is_listed_and_changes_nothing_else(read, row):
    result = read(HEADINGS, row, *SOUND)
    assert planned(result) == IDS
    assert result.radio_map.network.cells == read(HEADINGS, *SOUND).radio_map.network.cells
    assert "(row 2)" in told(result)


def test_many_bad_rows_refuse_the_list(read):
    with pytest.raises(UserError, match=r"row 2: power_w 'x' is not a number .*3 of 9 rows are faulty"):
        read(HEADINGS, *(row.replace(",40", ",x") for row in SOUND[:3]), *SOUND[3:])


def test_one_slip_does_not_change_a_columns_unit(read):
    result = read(*with_column("bandwidth", 100, 100, 100, 100, 7000))
    assert [carrier.bandwidth_mhz for carrier in result.radio_map.network.carriers] == [20]
    assert planned(result) == IDS[:4]


@pytest.mark.parametrize(
    ("heading", "good", "doubtful"),
    [
        ("administrativeState", "UNLOCKED", "LOCKED"),
        ("administrativeState", "UNLOCKED", ""),
        ("operationalState", "ENABLED", "DISABLED"),
        ("Status", "Active", "Under construction"),
        ("小区状态", "激活", "去激活"),
        ("Locked", "no", "yes"),
        ("Active", "1", "0"),
        ("Betrieb", "On air", "Planned"),
        ("Network Type", "4G", "3G"),
        ("Technology", "LTE", "Other"),
        ("Technology", "\uff2c\uff34\uff25", "GSM"),  # in full-width letters
        ("Norm", "LTE 1800", "GSM 900"),
        ("Lage", "Outdoor", "Indoor"),
        ("Site type", "O", "I"),
        ("Power (dBm)", "46", "43"),
        ("RS power (dBm),bandwidth_mhz", "15.2,20", "25,20"),
    ],
)
def test_rows_in_doubt_are_left_out_however_many(read, heading, good, doubtful):
    result = read(*with_column(heading, good, good, good, doubtful, doubtful, doubtful))
    assert planned(result) == IDS[:3]
    assert len(result.radio_map.network.cells) == 3
    assert "(rows 5, 6, 7)" in told(result)


@pytest.mark.parametrize(
    "other", ["3550,100", "2550,60", "3500,", "18100,28", "98.5,0.2", "935.2,0.2", "4700.5,20"]
)
def test_other_services_show_by_their_frequency_or_bandwidth(read, other):
    assert planned(read(*sectors("freq_mhz,bandwidth_mhz", "1815,20", other, other, other))) == ["c0"]


def test_a_coded_state_is_believed_only_when_the_user_names_it(read):
    lines = with_column("admin_state", 1, 1, 0)
    with pytest.raises(UserError, match=r"unknown state, such as '1' \(--only 'admin_state'=VALUE"):
        read(*lines)
    assert planned(read(*lines, only={"admin_state": "1"})) == IDS[:2]


@pytest.mark.parametrize(
    ("heading", "one", "other"),
    [("Operator", "A", "B"), ("Netz", "Vodafone", "O2"), ("x", "262-01", "262-02")],
)
def test_two_operators_are_refused(read, heading, one, other):
    with pytest.raises(UserError, match=f"row 5: .*another operator .*--only {heading}={one}"):
        read(*with_column(heading, one, one, one, other, other, other))


def test_two_cells_of_a_sector_need_more_than_their_band(read):
    with pytest.raises(
        UserError, match="row 3: it shares its sector and band with row 2; give each its EARFCN"
    ):
        read("cell_id,lat,lon,azimuth,band", "a,50,8,20,L2300", "b,50,8,25,L2300")
    assert planned(read(*sectors("earfcn,band", "1300,L1800", ",L1800", ",L800"))) == ["c0", "c2"]


def test_an_eci_wins_over_another_numbering_but_not_over_a_slip(read):
    shifted = read(*with_column("eci", 1793, 1794, 1795))
    assert planned(shifted) == ["1793", "1794", "1795"]
    assert "contradict their ECI: the ECI wins" in shifted.warnings[0].sentence
    assert planned(read(*with_column("eci", 1792, 1793, 1799))) == IDS[:2]


@pytest.mark.parametrize("again", [SOUND[0].replace(",40", ",20"), SOUND[0].replace("1300", "6300")])
def test_a_cell_that_is_listed_twice_and_differently_gets_no_row(read, again):
    assert planned(read(HEADINGS, *SOUND, again)) == IDS[1:]


def test_assumed_carriers_and_added_micros_are_guesses(read):
    lines = ("cell_id,lat,lon,azimuth", "a,50,8,20")
    assert [each.guessed for each in equipment(read(*lines))] == [True] * 3
    assert [each.guessed for each in equipment(read(*lines, carriers_mhz=[800], micros=1))] == [False, True]


@pytest.mark.parametrize(
    ("heading", "value", "kind"),
    [
        ("PA_Pwr", "43", "a power"),
        ("x", "40 W", "a power"),
        ("Status", "3", "a state"),
        ("Tech code", "7", "a tech"),
    ],
)
def test_a_suspicious_column_is_a_warning(read, heading, value, kind):
    (warning,) = read(*with_column(f"{heading},Town", f"{value},Mainz")).warnings
    assert (warning.name, warning.data) == ("unread_column", {"heading": heading})
    assert warning.sentence.startswith(f"'{heading}' is not read, but looks like {kind}")


@pytest.mark.parametrize(
    ("headings", "position"),
    [
        ("lat,lon", "48S10'30\",16E21'00\""),
        ("lat,lon", "S 48°10.5',E16.35"),
        ("lat,lon", "48 10 30 S,16:21:00"),
        ("geom", "POINT (16.35 -48.175)"),
        ("WKT", "SRID=4326;Point Z(16.35 -48.175 30)"),
    ],
)
def test_positions_however_they_are_written(read, headings, position):
    cell = read(f"id,{headings}", f"A,{position}").radio_map.network.cells[0]
    assert (cell.latitude, cell.longitude) == pytest.approx((-48.175, 16.35), abs=2e-6)


def test_cell_files_of_drive_test_tools(read):
    headings = "CELL\tLAT\tLON\tCI\tANT_DIRECTION\tANT_HEIGHT\tANT_TILT\tEARFCN"
    tems = read("55 TEMS_-_Cell_names", headings, "Hill1\t50\t8\t256001\t70\t31\t3\t1300")
    assert [(each.equipment_id, each.eci) for each in equipment(tems)] == [("Hill1", 256001)]
    assert tems.radio_map.network.cells[0].azimuth_deg == 70
    assert (tems.antennas.height_m[0, 0], tems.antennas.tilt_deg[0, 0]) == (31, 3)
    rows = ("a\t50\t8\t9\t1\t4G\t77\t1300", "b\t50\t8.01\t10\t1\t4G\t78\t1300", "c\t50\t8\t9\t2\t2G\t5\t60")
    app = read("CELLNAME\tLAT\tLONG\tNODE\tCELLID\tTECH\tPSC\tARFCN", *rows)
    assert [(e.equipment_id, e.pci, e.earfcn) for e in equipment(app)] == [
        ("9-1", 77, 1300),
        ("10-1", 78, 1300),
    ]


def test_radios_of_different_sites_stay_apart_and_know_what_else_they_carry(read):
    result = read(
        "site,cell_id,lat,lon,azimuth,technology,earfcn,RRU",
        "A,a1,50,8,10,LTE,1300,1",
        "A,a2,50,8,10,LTE,300,1.0",
        "A,a3,50,8,10,LTE,6300,2",
        "B,b1,50,8.01,10,LTE,1300,1",
        "B,b2,50,8.01,10,LTE,6300,-",
        "GSM-B,g,50.00001,8.01,10,GSM,60,1",
        "A,n,,,10,NR,,2",
        only={"technology": "LTE"},
    )
    assert {each.equipment_id: (each.radio_id, each.radio_shared) for each in equipment(result)} == {
        "a1": ("A/1", False),
        "a2": ("A/1", False),
        "a3": ("A/2", True),
        "b1": ("B/1", True),
        "b2": (None, False),
    }
    assert [each.radio_id for each in equipment(read(*with_column("Radio unit", "007", "x")))] == ["007", "x"]


@pytest.mark.parametrize(
    ("heading", "yes", "no"),
    [
        ("stay_awake", "yes", ""),
        ("NSA Anchor", "NR_77", "No"),
        ("DSS", "ON", "OFF"),
        ("RAT", "LTE DSS", "LTE"),
    ],
)
def test_anchors_and_dss_stay_awake(read, heading, yes, no):
    assert [each.stay_awake for each in equipment(read(*with_column(heading, yes, no)))] == [True, False]
