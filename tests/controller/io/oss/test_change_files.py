"""The files are applied to the tables found by small parsers that share nothing with the product."""

import csv
import io
import re
import shutil
from copy import deepcopy
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest

from controller.errors import UserError
from controller.io.formats.sheet_file import read_sheet
from controller.io.oss.change_files import write_change_files
from controller.io.oss.dialects import BUILT_IN
from controller.io.oss.present import read_present
from controller.io.sites.importer import Options, import_network

SITES = """site_id,sector_id,cell_name,enb_id,local_cell_id,earfcn,bandwidth_mhz,power_w,ports
HILL,1,H8,70,1,6300,10,40,2
HILL,1,H18,70,2,1300,20,80,2
HILL,1,H26,70,3,3100,20,80,2
"""
HEADER = "equipment_id,level,feature,sleep_order,sleep_below,wake_above,window_start,window_end\n"
SHEET = (
    HEADER + "70-1,1,,,,,,\n70-2,0.5,{0},2,0.129,0.3,23:00,06:00\n70-3,0.7943,{0},1,0.129,0.3,23:00,06:00\n"
)
ERICSSON = """NodeId,EUtranCellFDD,SectorCarrier,sleepMode,sleepStartTime,sleepEndTime,\
capCellDlPrbSleepThreshold,covCellDlPrbWakeUpThreshold,configuredMaxTxPower
HILL,H8,1,DEACTIVATED,00:00,00:00,10,40,40000
HILL,H18,2,Deactivated,01:00,04:00,05,30,63400
HILL,H26,3,ACTIVATED,17:30,00:30,12,40.0,80000
"""
HUAWEI = """NE,LocalCellId,CellShutdownSwitch,StartTime,StopTime,DlPrbThd,DlPrbOffset,ReferenceSignalPwr
HILL,1,OFF,00:00:00,06:00:00,10,20,152
HILL,2,OFF,00:00:00,06:00:00,10,20,142
HILL,3,ON,23:00:00,06:00:00,12,18,152
"""
GROUPS = """MRBTS,LNBTS,PSGRP,lnCelId,lbpsCellSOOrder,lbpsMinLoad,lbpsMaxLoad,\
lbpsDayOfWeek,lbpsStartTimeHour,lbpsStartTimeMinute,lbpsDuration
9,70,4,1;2;3,100;100;07,8,30,Saturday;Sunday,1;2,0;30,240;240
"""
NOKIA_POWERS = "MRBTS,LNBTS,LNCEL,pMax,dlCellPwrRed\n9,70,1,43,0\n9,70,2,46,1.0\n9,70,3,46.0,0\n"
PERIOD = ("lbpsDayOfWeek", "lbpsStartTimeHour", "lbpsStartTimeMinute", "lbpsDuration")


class Run:
    def __init__(self, folder, sheet, *found, sites=SITES, zone="Asia/Kolkata", templates=None):
        def saved(name, text):
            (folder / name).write_text(text)
            return folder / name

        self.network = import_network(saved("sites.csv", sites), Options()).network
        paths = [saved(f"found{i}.csv", text) for i, text in enumerate(found)]
        self.present = read_present(self.network, paths, ZoneInfo(zone), templates)
        self.out = folder / "out"
        self.out.mkdir()
        wanted = read_sheet(self.network, saved("sheet.csv", sheet))
        warnings = write_change_files(self.network, wanted, self.present, self.out)
        self.warned = {each.name: sorted(each.data.get("cells", ())) for each in warnings}
        self.files = {path.name: path.read_text() for path in self.out.iterdir()}


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def enm(table, text):
    table = deepcopy(table)
    for block in text.split("\nset\n")[1:]:
        fdn, *lines = block.strip().splitlines()
        names = dict(part.split("=") for part in re.fullmatch(r'FDN : "(.*)"', fdn)[1].split(","))
        key = "SectorCarrier" if "SectorCarrier" in names else "EUtranCellFDD"
        (row,) = (row for row in table if (row["NodeId"], row[key]) == (names["MeContext"], names[key]))
        for name, value in (line.split(" : ") for line in lines):
            assert (name == "configuredMaxTxPower") == (key == "SectorCarrier")
            row[name] = value.strip('"')
    return table


def mml(table, text):
    table = deepcopy(table)
    for line in (line for line in text.splitlines() if not line.startswith("//")):
        command, cell, values, ne = re.fullmatch(
            r"MOD (\w+): LocalCellId=(\d+), (.*); \{(.*)\}", line
        ).groups()
        (row,) = (row for row in table if (row["NE"], row["LocalCellId"]) == (ne, cell))
        for name, value in (pair.split("=") for pair in values.split(", ")):
            assert command == ("PDSCHCFG" if name == "ReferenceSignalPwr" else "CELLSHUTDOWN")
            row[name] = value.replace("&", ":")
    return table


def raml(table, text):
    table = deepcopy(table)
    for node in ElementTree.fromstring(text.encode()).iterfind("{*}cmData[@type='plan']/{*}managedObject"):
        names = dict(part.split("-") for part in node.get("distName").split("/")[1:])
        if node.get("operation") == "create":
            table.append(dict(names))
        (row,) = (row for row in table if names.items() <= row.items())
        if node.get("operation") == "delete":
            table.remove(row)
        row |= {p.get("name"): p.text for p in node.iterfind("{*}p")}
        listed = node.findall("{*}list/{*}item/{*}p")
        for name in {p.get("name") for p in listed}:
            row[name] = ";".join(p.text for p in listed if p.get("name") == name)
    return table


def loaded(run, apply, *found):
    """The table after the change, having checked that the undo file gives back every text."""
    table = [row for text in found for row in rows(text)]
    change, undo = (text for name, text in sorted(run.files.items()) if name != "undo.csv")
    assert all("No real OSS has loaded" in text for text in (change, undo))
    changed = apply(table, change)
    assert apply(changed, undo) == table != changed
    return changed


def test_ericsson_gets_only_the_differences_in_whole_percents_and_utc(tmp_path):
    run = Run(tmp_path, SHEET.format("coverage"), ERICSSON)
    assert [",".join(row.values()) for row in loaded(run, enm, ERICSSON)] == [
        "HILL,H8,1,DEACTIVATED,00:00,00:00,10,40,40000",
        "HILL,H18,2,ACTIVATED,17:30,00:30,12,30,40000",
        "HILL,H26,3,ACTIVATED,17:30,00:30,12,30,63544",
    ]
    assert len(re.findall(r"(?m)^[a-z]\w+ : ", run.files["ericsson-change.txt"])) == 7
    assert not run.warned
    assert not run.present.is_ours
    undo = {row["equipment_id"]: list(row.values())[1:8] for row in rows(run.files["undo.csv"])}
    assert undo["70-2"] == ["0.7925", *[""] * 6]
    assert undo["70-3"] == ["1.0", "coverage", "1", "0.12", "0.4", "23:00", "06:00"]


@pytest.mark.parametrize("spelt", ["63.400", '"63,400"', "63 400"])
def test_milliwatts_with_grouped_digits_are_restored_as_a_plain_number(tmp_path, spelt):
    run = Run(tmp_path, SHEET.format("coverage"), ERICSSON.replace("63400", spelt))
    loaded(run, enm, ERICSSON)
    assert not run.warned


def test_a_zone_whose_clocks_change_is_warned_of(tmp_path):
    run = Run(tmp_path, SHEET.format("coverage"), ERICSSON, zone="Europe/Berlin")
    assert run.warned == {"windows_in_utc": ["H18", "H26"]}


def test_huawei_wakes_at_an_offset_and_its_reference_signal_falls_from_the_one_found(tmp_path):
    run = Run(tmp_path, SHEET.format("sum"), HUAWEI)
    assert [",".join(row.values()) for row in loaded(run, mml, HUAWEI)] == [
        "HILL,1,OFF,00:00:00,06:00:00,10,20,152",
        "HILL,2,ON,23:00:00,06:00:00,12,18,122",
        "HILL,3,ON,23:00:00,06:00:00,12,18,142",
    ]


def test_nokias_group_has_order_100_for_the_cell_that_stays_on(tmp_path):
    run = Run(tmp_path, SHEET.format("group"), GROUPS, NOKIA_POWERS)
    group, *cells = loaded(run, raml, GROUPS, NOKIA_POWERS)
    orders = zip(group["lnCelId"].split(";"), group["lbpsCellSOOrder"].split(";"), strict=True)
    assert dict(orders) == {"1": "100", "2": "2", "3": "1"}
    assert (group["lbpsMinLoad"], group["lbpsMaxLoad"]) == ("12", "30")
    assert [group[name].split(";") for name in PERIOD[1:]] == [["23"] * 7, ["0"] * 7, ["420"] * 7]
    assert [(cell["pMax"], cell["dlCellPwrRed"]) for cell in cells] == [
        ("43", "0"),
        ("46", "3"),
        ("46.0", "1"),
    ]
    assert "lbpsMaxLoad" not in run.files["nokia-change.xml"]


def test_cells_in_no_group_get_a_new_one_which_the_undo_deletes(tmp_path):
    others = GROUPS.replace("9,70,4,1;2;3", "9,70,1,7;8;9")
    run = Run(tmp_path, SHEET.format("group"), others + "9,70,,1;2;3,,,,,,,\n")
    assert loaded(run, raml, others)[1]["PSGRP"] == "2"
    assert run.warned == {"power_unknown": ["H18", "H26"], "present_values_unmatched": []}


@pytest.mark.parametrize(
    ("feature", "apply", "found"),
    [("coverage", enm, ERICSSON), ("sum", mml, HUAWEI), ("group", raml, GROUPS)],
)
def test_what_has_been_loaded_needs_no_further_change(tmp_path, feature, apply, found):
    table = loaded(Run(tmp_path, SHEET.format(feature), found), apply, found)
    shutil.rmtree(tmp_path / "out")
    after = "\n".join([",".join(table[0]), *(",".join(row.values()) for row in table)])
    assert Run(tmp_path, SHEET.format(feature), after).files.keys() == {"undo.csv"}


@pytest.mark.parametrize("row", ["", "HILL,H18,2,DEACTIVATED,01:00,04:00,,30,63400\n"])
def test_a_cell_whose_values_are_unknown_gets_no_lines(tmp_path, row):
    found = re.sub("HILL,H18.*\n", row, ERICSSON)
    run = Run(tmp_path, SHEET.format("coverage"), found)
    assert run.warned == {"present_values_unknown": ["H18"]}
    assert not re.search("H18|SectorCarrier=2", run.files["ericsson-change.txt"])
    assert loaded(run, enm, found)[-1]["configuredMaxTxPower"] == "63544"


@pytest.mark.parametrize(
    ("power", "warning"),
    [("", "power_unknown"), ("120000", "power_above_list"), ("80", "power_far_below_list")],
)
def test_a_power_that_is_unknown_or_unlike_the_lists_stays(tmp_path, power, warning):
    found = ERICSSON.replace("63400", power)
    run = Run(tmp_path, SHEET.format("coverage"), found)
    assert run.warned == {warning: ["H18"]}
    cell = loaded(run, enm, found)[1]
    assert (cell["sleepMode"], cell["configuredMaxTxPower"]) == ("ACTIVATED", power)
    assert run.present.sheet.levels.max() == 1


@pytest.mark.parametrize(
    ("sheet", "found"),
    [
        (SHEET.format("timed"), ERICSSON),
        (SHEET.format("group"), ERICSSON),
        (SHEET.format("sum").replace("0.129", "0.4"), HUAWEI),
        (SHEET.format("group").replace("2,0.129", "2,0.2"), GROUPS),
        (SHEET.format("group"), GROUPS.replace("1;2;3,", "1;2;3;4,1;")),
    ],
    ids=["timed", "another vendor", "a negative offset", "two thresholds", "a wider group"],
)
def test_what_a_vendor_cannot_express_gets_no_file(tmp_path, sheet, found):
    run = Run(tmp_path, sheet, found)
    assert run.files.keys() == {"undo.csv"}
    assert {"H18", "H26"} <= set(run.warned["not_expressible"])


def test_the_site_lists_vendor_outranks_the_feature(tmp_path):
    sites = SITES.replace("ports\n", "ports,vendor\n").replace(",2\n", ",2,Huawei\n")
    run = Run(tmp_path, SHEET.format("coverage"), ERICSSON, sites=sites)
    assert run.files.keys() == {"undo.csv"}


def test_a_sheet_of_ours_gives_the_present_values_too(tmp_path):
    before = SHEET.format("sum").replace("70-2,0.5,sum,2,0.129", "70-2,1,sum,2,0.1")
    run = Run(tmp_path, SHEET.format("sum"), before)
    assert run.present.is_ours
    assert run.files["huawei-undo.txt"].splitlines()[2:] == [
        "MOD PDSCHCFG: LocalCellId=2, ReferenceSignalPwr=152; {HILL}",
        "MOD CELLSHUTDOWN: LocalCellId=2, DlPrbOffset=20, DlPrbThd=10; {HILL}",
    ]
    undo, found = (read_sheet(run.network, path) for path in (run.out / "undo.csv", tmp_path / "found0.csv"))
    assert all((ours == theirs).all() for ours, theirs in zip(undo, found, strict=True))


@pytest.mark.parametrize(
    ("feature", "found"),
    [
        ("coverage", ERICSSON.replace("HILL", '"HILL,ManagedElement=2"')),
        (
            "sum",
            HUAWEI.replace("NE,", "NE,CellName,")
            .replace("HILL,2", "A};RST,H18,2")
            .replace("HILL,", "HILL,,"),
        ),
        ("group", GROUPS.replace("9,70", "9/X-1,70")),
    ],
)
def test_a_name_that_cannot_be_quoted_is_refused(tmp_path, feature, found):
    with pytest.raises(UserError, match="cannot be written safely"):
        Run(tmp_path, SHEET.format(feature), found)


def test_texts_are_escaped_in_xml(tmp_path):
    found = GROUPS.replace("Sunday", "<Sun&day>")
    assert loaded(Run(tmp_path, SHEET.format("group"), found), raml, found)[0]["lbpsMinLoad"] == "12"


@pytest.mark.parametrize(
    ("found", "cause"),
    [
        ([ERICSSON.replace(",05,", ",0.05,")], "row 3: capCellDlPrbSleepThreshold '0.05' is not a whole"),
        ([ERICSSON.replace("Deactivated", "0")], "row 3: sleepMode '0' is neither ACTIVATED"),
        ([ERICSSON.replace("01:00", "1 am")], "row 3: sleepStartTime '1 am' is not a time"),
        (
            [ERICSSON, ERICSSON.replace("63400", "60000")],
            "row 3: configuredMaxTxPower is '60000', but '63400'",
        ),
        ([NOKIA_POWERS.replace("43", "430")], "row 2: pMax '430' is not between"),
        ([GROUPS.replace("100;100;", "100;")], "one entry for each lnCelId"),
        ([HUAWEI.replace("HILL", "DALE")], "no row names a cell"),
        ([SITES], "is no parameter sheet"),
        ([SHEET.format("sum"), SHEET.format("group")], "differ on the cell H26"),
    ],
)
def test_bad_present_values_are_refused_with_their_cause(tmp_path, found, cause):
    with pytest.raises(UserError, match=cause):
        Run(tmp_path, SHEET.format("group"), *found)


def test_users_may_edit_the_names_and_the_templates(tmp_path):
    own = shutil.copytree(BUILT_IN, tmp_path / "own")
    for name, usual, edited in (
        ("vendors.toml", '"DlPrbThd"', '"PrbLow"'),
        ("huawei.txt.j2", "Check it", "Ask the night shift"),
    ):
        (own / name).write_text((own / name).read_text().replace(usual, edited))
    found = HUAWEI.replace("DlPrbThd", "PrbLow")
    run = Run(tmp_path, SHEET.format("sum"), found, templates=own)
    assert loaded(run, mml, found)[1]["PrbLow"] == "12"
    assert "Ask the night shift" in run.files["huawei-change.txt"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("huawei.txt.j2", "\n{% for %}", r"huawei.txt.j2, line 2"),
        ("vendors.toml", "[huawei]\nfeature = 'sum'", "huawei.full_load: Field required"),
        ("other.txt", "", "has none of vendors.toml"),
    ],
)
def test_a_broken_template_is_named(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(UserError, match=cause):
        Run(tmp_path, SHEET.format("sum"), HUAWEI, templates=tmp_path)
