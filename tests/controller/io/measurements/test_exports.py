"""Exports as operators' own tools write them: each is read right, or the doubt is told with a way out."""

import gzip
import io
import json
import shlex
from datetime import UTC, datetime

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from typer.testing import CliRunner

from controller.cli.main import app
from controller.errors import UserError
from controller.io.formats.map_folder import write_map
from controller.io.measurements.measured import read_measured
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.io.sites.importer import Options, import_network
from tests.controller.io.measurements.samples import MAP, A, block, counted, measure, saved, xml

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIME = "2025-03-04 14:00"


def one_row(**columns):
    headings = ",".join(f'"{heading}"' for heading in columns)
    return f"time,eci,{headings}\n{TIME},1792,{','.join(map(str, columns.values()))}\n"


def values(folder, *contents, **settings):
    records, _ = counted(folder, *contents, **settings)
    return next((found for at, _, _, found in records if at == A), {})


def book(rows, formats=(), **others):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    for cell, form in dict(formats).items():
        workbook.active[cell].number_format = form
    for title, own in others.items():
        sheet = workbook.create_sheet(title)
        for row in own:
            sheet.append(row)
    workbook.save(packed := io.BytesIO())
    return packed.getvalue()


def pasted(flag):
    option, text = shlex.split(flag)
    assert option == "--column"
    return text


@pytest.mark.parametrize(
    ("heading", "value", "read"),
    [
        ("[TDD]PRB Usage Rate, Downlink", 25, {"load": 0.25}),
        ("LTE_PDSCH_RB_Utilisation_AB(#)", 25, {"load": 0.25}),
        ("Downlink Physical Resource Block Utilzation (%)", 25, {"load": 0.25}),
        ("AveRrcConnUsers_ZZ_1600000000123", 7, {"ues": 7}),
        ("Downlink Trafic (MB)", 5, {"volume_mbit": 40}),
        ("下行业务流量 (千字节)", 5000, {"volume_mbit": 40}),
        ("UE_DL_Thpt_kbps_QQ(kbps)", 9000, {"speed_mbps": 9}),
        ("PRB Utilization_UL", 25, {}),
        ("Avg CA Users", 7, {}),
        ("Avg Disconnected Users", 7, {}),
        ("Avg Users (max)", 7, {}),
        ("RRC.ConnMean (max)", 7, {}),
        ("VoLTE DL Traffic (MB)", 5, {}),
        ("L.Thrp.bits.DL (octets)", 5, {}),
    ],
)
def test_a_heading_is_matched_by_its_words_and_ruled_out_by_any_other(tmp_path, heading, value, read):
    assert values(tmp_path, one_row(energy_kwh=1, **{heading: value})) == read | {"energy_kwh": 1}


def test_the_time_and_the_cell_are_found_by_their_values(tmp_path):
    assert values(tmp_path, f"Quand,Objet,Ville,ues\n{TIME},Alpha1,Lyon,7\n") == {"ues": 7}


def test_a_heading_may_come_twice_if_it_only_names_the_cell(tmp_path):
    table = (
        f'起始时间,小区,小区,平均用户数\n{TIME},Alpha1,"本地小区标识=0, eNodeB标识=7, 小区双工模式=FDD",7\n'
    )
    assert values(tmp_path, table) == {"ues": 7}


@pytest.mark.parametrize("heading", ["DL PRB Utilization (%)", "DL PRB Utilization", "load"])
def test_a_percentage_is_read_as_its_cell_shows_it(tmp_path, heading):
    rows = [["time", "eci", heading], [TIME, 1792, 0.62]]
    assert values(tmp_path, book(rows, {"C2": "0.0%"})) == {"load": 0.62}
    rows[1][2] = 62
    assert values(tmp_path, book(rows, {"C2": '0.0"%"'})) == {"load": 0.62}


@pytest.mark.parametrize(("more", "load", "other"), [({}, 0.0062, 0.62), ({"CSSR (%)": 0.99}, 0.62, 0.0062)])
def test_a_percentage_that_is_never_above_one_is_a_warning(tmp_path, more, load, other):
    table = one_row(**{"DL PRB Usage (%)": 0.62}, **more)
    warning = measure(tmp_path, table).import_log.warnings[0]
    assert (warning.name, values(tmp_path, table)["load"]) == ("percent_or_fraction", load)
    assert values(tmp_path, table, columns=[pasted(warning.data["flag"])])["load"] == other


def test_a_unit_may_stand_on_another_sheet(tmp_path):
    rows = [["time", "eci", "DL Volume"], [TIME, 1792, 5]]
    notes = [["Name", "Meaning", "Unit"], ["DL Volume", "Data sent", "[MB]"]]
    assert values(tmp_path, book(rows, Notes=notes)) == {"volume_mbit": 40}


@pytest.mark.parametrize(
    ("heading", "value", "read"),
    [
        ("DL Volume", 900, {"volume_mbit": 7200}),
        ("dl_volume_mb", 900, {"volume_mbit": 7200}),
        ("DL Volume (chunks)", 900, {"volume_mbit": 7200}),
        ("Radio energy", 60, {"energy_kwh": 0.06}),
        (f"The operator's DL volume{', long' * 15} (MB)", 900, {"volume_mbit": 7200}),
        ("Cell DL Throughput", 9000, {"speed_mbps": 9}),
    ],
)
def test_what_is_in_doubt_is_not_read_and_the_advised_flag_works(tmp_path, heading, value, read):
    table = one_row(ues=7, **{heading: value})
    assert values(tmp_path, table) == {"ues": 7}
    (warning,) = measure(tmp_path, table).import_log.warnings
    flag = warning.sentence[warning.sentence.index("--column") :]
    found = values(tmp_path, table, columns=[pasted(flag)])
    assert found == pytest.approx(read | {"ues": 7})


def test_a_named_column_with_an_unknown_unit_is_not_read(tmp_path):
    table = one_row(ues=7, **{"Data (octets)": 5})
    assert values(tmp_path, table, columns=["volume_mbit=Data (octets)"]) == {"ues": 7}


def test_of_two_headings_that_fit_a_flag_the_plainer_is_read(tmp_path):
    assert values(tmp_path, one_row(**{"Subs (max)": 9, "Subs": 5}), columns=["ues=Subs"]) == {"ues": 5}


def test_a_column_that_no_file_has_is_an_error(tmp_path):
    files = one_row(ues=7), one_row(Subscribers=5)
    assert values(tmp_path, *files, columns=["ues=Subscribers"]) == {"ues": 5}
    with pytest.raises(
        UserError, match=r"--column ues: no file has .* 'Subscriber'; did you mean Subscribers"
    ):
        measure(tmp_path, *files, columns=["ues=Subscriber"])


def test_a_volume_that_no_sector_could_send_is_left_out_or_if_usual_refused(tmp_path):
    def table(*gigabytes):
        return "time,eci,DL Volume (GB)\n" + "".join(
            f"2025-03-04 {hour:02}:00,1792,{each}\n" for hour, each in enumerate(gigabytes)
        )

    measured = measure(tmp_path, table(1, 5000, 2))
    assert measured.counters.volume_mbit[:, 1, 0] == pytest.approx([8000, np.nan, 16000], nan_ok=True)
    assert [each.name for each in measured.import_log.warnings] == ["impossible_values"]
    with pytest.raises(UserError, match="3 values of volume_mbit are more than"):
        measure(tmp_path, table(100, 5000, 2000, 4000))


def test_a_row_for_each_counter(tmp_path):
    counters = {"pmPrbUsedDlDtch": 50, "pmPrbAvailDl": 200, "pmOther": "1;2", "DL Volume": 5, "Avg users": 7}
    rows = (f"{TIME},Alpha1,{name},{'MB' * ('Vol' in name)},{value}\n" for name, value in counters.items())
    records, import_log = counted(tmp_path, "time,cell,KPI,unit,value\n" + "".join(rows))
    assert [found for *_, found in records] == [{"load": 0.25, "ues": 7, "volume_mbit": 40}]
    assert (import_log.left_out, import_log.warnings) == ([], [])


def test_a_file_for_each_cell_is_named_after_it_or_by_the_user(tmp_path):
    table = f"time,ues\n{TIME},7\n"
    assert values(tmp_path, table, cell="Alpha1") == {"ues": 7}
    assert "--cell NAME" in measure(tmp_path, table).import_log.left_out[0]
    files = [saved(tmp_path, table, name) for name in ("week 9_ALPHA1.csv", "kpi_8-1.csv")]
    ues = read_measured(files, MAP, MeasurementsConfig(), UTC).counters.ues
    assert np.argwhere(ues[0] == 7).tolist() == [[1, 0], [2, 1]]


def test_parquet(tmp_path):
    columns = {"time": [datetime(2025, 3, 4, 14, tzinfo=UTC)], "cell_name": ["Alpha1"], "load": [0.125]}
    pyarrow.parquet.write_table(pa.table(columns | {"ues": [None], "bins": [[1, 2]]}), packed := io.BytesIO())
    assert counted(tmp_path, packed.getvalue())[0] == [(A, 1_741_096_800, 900, {"load": 0.125})]
    with pytest.raises(UserError, match="not a readable Parquet file"):
        measure(tmp_path, packed.getvalue()[:-20])


def test_input_that_is_nearly_all_blank_lines_is_refused(tmp_path):
    assert values(tmp_path, one_row(ues=7) + ",,\n" * 100_000) == {"ues": 7}
    with pytest.raises(UserError, match="nearly all blank lines"):
        measure(tmp_path, gzip.compress((one_row(ues=7) + "\n" * 9_000_000).encode(), 1))


SITES = """site_id,site_name,sector,cell_id,earfcn,rru
N1,North,1,A,6300,R1
N1,North,1,A,1300,R2
N1,North,2,B,6300,R3
E1,East,1,C,6300,R4
"""


def on_sites(folder, table, name="kpi.csv", quantity="ues"):
    """By sector and band, and the import log."""
    network = import_network(saved(folder, SITES, "sites.csv"), Options()).network
    measured = read_measured([saved(folder, table, name)], network, MeasurementsConfig(), UTC)
    array = getattr(measured.counters, quantity)[0]
    found = {
        f"{network.cells[i].id} {network.carriers[c].id}": round(array[i, c], 6)
        for i, c in np.argwhere(~np.isnan(array))
    }
    return found, measured.import_log


@pytest.mark.parametrize(
    ("headings", "low", "high"),
    [
        ("Cell,Layer", "A,L800", "A,L1800"),
        ("Cell,Layer", "A,L850", "A,1800 MHz"),
        ("Cell,Band", "A,20", "A,B3"),
        ("Cell,EARFCN", "A,6300", "A,1300"),
        ("Site Name,Sector,Band", "north,1,LTE 800", "north,1,LTE 1800"),
    ],
)
def test_a_row_may_be_named_by_site_sector_and_band_together(tmp_path, headings, low, high):
    found, _ = on_sites(tmp_path, f"time,{headings},ues\n{TIME},{low},30\n{TIME},{high},8\n")
    assert found == {"A 806MHz": 30, "A 1815MHz": 8}


def test_a_sector_with_several_cells_needs_its_band_which_the_files_name_may_give(tmp_path):
    table = f"time,Site ID,Sector,ues\n{TIME},N1,1,8\n{TIME},N1,2,3\n"
    found, import_log = on_sites(tmp_path, table)
    assert (found, import_log.commonest_unknown("cells")) == ({"B 806MHz": 3}, ["N1 1"])
    assert on_sites(tmp_path, table.replace(",2,3", ",9,3"), "day_LTE1800.csv")[0] == {"A 1815MHz": 8}


@pytest.mark.parametrize("other", ["South", "East"])
def test_a_namesake_on_another_site_is_not_ours(tmp_path, other):
    found, import_log = on_sites(tmp_path, f"time,site,cell,ues\n{TIME},{other},B,1\n{TIME},North,B,9\n")
    assert (found, import_log.commonest_unknown("cells")) == ({"B 806MHz": 9}, [f"{other} B"])


def test_two_objects_that_would_land_on_one_cell_are_both_left_out(tmp_path):
    table = f"time,site,cell,ues\n{TIME},X,B,1\n{TIME},Y,B,9\n{TIME},Z,C,5\n"
    found, import_log = on_sites(tmp_path, table)
    assert found == {"C 806MHz": 5}
    assert [(each.name, each.data) for each in import_log.warnings] == [
        ("ambiguous_cells", {"names": ["X B", "Y B"]})
    ]


@pytest.mark.parametrize(("heading", "site"), [("Site ID,", "N1,"), ("Site Name,", "North,"), ("", "")])
def test_energy_by_the_lists_own_site_and_radio_names(tmp_path, heading, site):
    table = f"time,{heading}RRU,Energy (Wh)\n" + "".join(f"{TIME},{site}R{i},{100 * i}\n" for i in (1, 2, 3))
    found, _ = on_sites(tmp_path, table, quantity="energy_kwh")
    assert found == {"A 806MHz": 0.2, "A 1815MHz": 0.2, "B 806MHz": 0.2}


def test_a_radio_with_no_value_leaves_its_site_without_energy(tmp_path):
    radios = (
        block(f"ManagedElement=7,FieldReplaceableUnit={i}", pmConsumedEnergy=wh)
        for i, wh in enumerate((60, "NIL"))
    )
    assert values(tmp_path, xml(*radios), one_row(ues=7)) == {"ues": 7}


@pytest.mark.parametrize(
    "columns",
    [
        {"E-RAB Drop Rate (%)": 0.5, "RRC Setup Success Rate": 98, "Intra-Freq HO SR (%)": 97},
        {"drop_ratio": 0.005, "Access Failure Rate (%)": 2, "handover_failure_ratio": 0.03},
        {
            **{"L.E-RAB.AbnormRel": 1, "L.E-RAB.SuccEst": 200, "pmRrcConnEstabSucc": 98},
            **{"pmRrcConnEstabAtt": 100, "HO.IntraFreqOutSucc": 97, "HO.IntraFreqOutAtt": 100},
        },
    ],
)
def test_kpis_are_failures_whichever_way_they_are_counted(tmp_path, columns):
    kpis = measure(tmp_path, one_row(ues=7, **columns)).counters.kpis
    assert {name: array[0].flat[A] for name, array in kpis.items()} == pytest.approx(
        {"drop_ratio": 0.005, "access_failure_ratio": 0.02, "handover_failure_ratio": 0.03}
    )


def test_other_kpis_are_read_only_when_named(tmp_path):
    path = saved(tmp_path, one_row(ues=7, **{"UL Noise (dBm)": -117.5}), "kpi.csv")

    def kpis(*names):
        return read_measured([path], MAP, MeasurementsConfig(), UTC, extra_kpis=names).counters.kpis

    assert kpis() == {}
    found = kpis("UL Noise (dBm)", "ues")
    assert {name: array[0].flat[A] for name, array in found.items()} == {"UL Noise (dBm)": -117.5, "ues": 7}
    with pytest.raises(UserError, match="no file has a column or counter called 'CQI'"):
        kpis("CQI")


def test_the_command_shows_its_doubts_and_saves_the_answer(tmp_path):
    write_map(MAP, tmp_path / "map")
    table = one_row(ues=7, **{"Own DL Volume": 900}) + "".join(f"noon,1792,{i},800\n" for i in range(12))
    command = [
        "import-reports",
        str(saved(tmp_path, table, "kpi.csv")),
        f"--map={tmp_path}/map",
        f"--out={tmp_path}/out",
    ]
    said = CliRunner().invoke(app, command).stdout
    assert ["'Own DL Volume'", "not read; volume_mbit?", "900 | 800"] in [
        [text.strip() for text in line.split("  ") if text] for line in said.splitlines()
    ]
    flag = shlex.split(said.partition("its unit and give ")[2].splitlines()[0])
    for _ in range(2):
        assert not CliRunner().invoke(app, [*command, *flag, f"--save-columns={tmp_path}/own.toml"]).exit_code
    facts = json.loads(CliRunner().invoke(app, [*command, f"--config={tmp_path}/own.toml", "--json"]).stdout)
    assert [each["field"] for each in facts["columns"]] == ["time", "id", "ues", "volume_mbit"]
    assert (len(facts["left_out"]), facts["warning_details"]) == (12, [])
    settings = saved(tmp_path, 'timezone = "UTC"\n', "settings.toml")
    refusal = CliRunner().invoke(app, [*command, *flag, f"--save-columns={settings}"]).exception
    assert ("holds more than saved columns" in str(refusal), settings.read_text()) == (
        True,
        'timezone = "UTC"\n',
    )
