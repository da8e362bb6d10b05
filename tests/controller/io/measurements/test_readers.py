import gzip
import io
import re
import tarfile
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import UserError
from controller.io.measurements.pm_batch import MAX_COUNT
from controller.io.tables import csv_text
from tests.controller.io.formats.damage import damaged, outcome, seeded
from tests.controller.io.measurements.samples import (
    A_LOW,
    COUNTER_TABLE,
    COUNTERS,
    FAR,
    MRO,
    REPORT_TABLE,
    A,
    B,
    counted,
    read,
)
from tests.harness.measured import START_S

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

REPORT = (START_S + 10, A, {A: -80.5, B: -90.5})


def zipped(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(**members):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            data = content.encode() if isinstance(content, str) else content
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


def workbook(text):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(line.split(","))
    book.save(packed := io.BytesIO())
    return packed.getvalue()


MRO_FORMS = {
    "huawei": MRO,
    "nokia": MRO.replace('id="0"', 'id="1792"').replace('id="1"', 'id="1793"'),
    "zte": MRO.replace("eNB id", "eNB MR.eNBId")
    .replace(" id=", " MR.objectId=")
    .replace(" Time", " MR.Time"),
    "enb-cell": MRO.replace('id="0"', 'id="7-0"').replace('id="1"', 'id="7-1"'),
    "by its pci": MRO.replace('id="0"', 'id="200"'),
    "gbk": MRO.replace("UTF-8", "GBK").replace("<eNB ", '<eNB userLabel="北京" ').encode("gbk"),
    "gzip": gzip.compress(MRO.encode()),
    "tar.gz of gzip": gzip.compress(tarred(a=gzip.compress(MRO.encode()))),
    "zip of gzip and zip": zipped(a=zipped(b=gzip.compress(MRO.encode()))),
}


@pytest.mark.parametrize("form", MRO_FORMS)
def test_each_layout_and_packing_gives_the_same_reports(tmp_path, form):
    reports, import_log = read(tmp_path, MRO_FORMS[form])
    assert reports == [REPORT, (START_S + 11, A_LOW, {})]
    assert import_log.unknown["pcis"] == {"1300/99": 1}
    assert import_log.totals == {"reports": 2, "no_serving_rsrp": 1, "neighbours": 2, "unnamed_neighbours": 1}


def test_another_enbs_cell_is_not_taken_for_ours_by_its_pci(tmp_path):
    reports, import_log = read(tmp_path, MRO.replace('eNB id="7"', 'eNB id="77"'))
    assert (reports, import_log.totals["unknown_serving_cell"]) == ([], 2)
    assert import_log.commonest_unknown("cells") == ["77-0", "77-1"]


@pytest.mark.parametrize(
    "content",
    [
        REPORT_TABLE,
        workbook(REPORT_TABLE),
        REPORT_TABLE.replace("1792", '"1,792"').replace("1300", "1300.0"),
        gzip.compress(REPORT_TABLE.replace(",", ";").replace(".", ",").encode("utf-16")),
        "TimeStamp,MR.eNBId,MR.objectId,MR.LteScRSRP,MR.LteNcPci,MR.LteNcRSRP\n2025-03-04T14:00:10,7,0,60,2,50\n",
        "time,cell_id,carrier_id,RSRP (dBm),N1 PCI,N1 RSRP,N2 PCI,N2 RSRP\n"
        "2025/03/04 14:00:10,A,high,-80.5,2,-90.5,NIL,NIL",
        "time,lat,lon,earfcn,pci,rsrp\n"
        "2025-03-04 14:00:10,0,0.002,1300,2,-90.5\n2025-03-04 14:00:10,0,0.002,1300,1,-80.5",
        "Timestamp,eci,NetworkMode,RSRP,Neighbor Cell Identity: N1,Neighbor Cell RSRP (dBm): N1,"
        "DL Throughput (kbps)\n"
        "2025.03.04_14.00.10,1792,LTE,-80.5,2,-90.5,9000\n2025.03.04_14.00.11,1792,5G,-70,,,9000\n",
        "Date,Time,UE,eci,RSRP,RSRP (N1),n1_pci,n1_rsrp\n4 Mar 2025,2:00:10 PM,5,1792,-80.5,-60,2,-90.5\n",
    ],
    ids=["rows", "xlsx", "grouped", "european", "mro", "wide", "drive", "logger", "date apart"],
)
def test_tables_of_the_same_facts(tmp_path, content):
    assert read(tmp_path, content)[0] == [REPORT]


def test_a_grid_names_each_pci_by_the_nearest_cell_whatever_the_order_of_its_rows(tmp_path):
    grid = (
        "x_m,y_m,earfcn,pci,rsrp\n400,0,1300,2,-70\n8000,0,1300,2,-75\n90000,0,1300,2,-75\n400,0,6300,1,-90\n"
    )
    reports, import_log = read(tmp_path, grid)
    assert [heard for _, _, heard in reports] == [{B: -70, A_LOW: -90}, {FAR: -75}]
    assert import_log.totals["unknown_serving_cell"] == 1


def test_a_large_table_is_read_in_pieces_and_its_rows_keep_their_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_text, "PIECE_BYTES", 64)
    text = "An export\neci,rsrp\n" + "".join(f"1792,{-50 - i}\n" for i in range(40))
    assert [heard[A] for _, _, heard in read(tmp_path, text)[0]] == list(range(-50, -90, -1))
    assert read(tmp_path, text + "1792,x\n")[1].left_out[0].endswith("row 43: rsrp 'x' is not a number")


_LAUGHS = "".join(f'<!ENTITY e{i} "{f"&e{i - 1};" * 10}">' for i in range(1, 10))
REFUSED = {
    "entities": (
        MRO.replace("<bulk", f'<!DOCTYPE d [<!ENTITY e0 "a">{_LAUGHS}]><bulk', 1).replace("60 1", "&e9;"),
        "DOCTYPE",
    ),
    "outside entity": (
        MRO.replace("<bulk", '<!DOCTYPE d [<!ENTITY e SYSTEM "names.csv">]><bulk', 1).replace("60 1", "&e;"),
        "DOCTYPE",
    ),
    "cut xml": (MRO[:-30], "cut short"),
    "cut gzip": (gzip.compress(MRO.encode())[:-20], "cut short"),
    "cut zip": (zipped(a=MRO)[:-20], "cut short"),
    "large zip": (zipped(a=" " * 600_000, b=" " * 600_000), "limit of 1 MB"),
    "large gzip": (gzip.compress(MRO.encode() + b"\n" * 1_100_000), "limit of 1 MB"),
    "deep": (zipped(a=zipped(b=zipped(c=zipped(d=MRO)))), "nested"),
    "cut tar": (tarred(a=MRO, b=MRO)[:1536], "cut short"),
    "cut tar.gz": (gzip.compress(tarred(a=MRO))[:-6], "cut short"),
    "large tar.gz": (gzip.compress(tarred(a=" " * 600_000, b=" " * 600_000)), "limit of 1 MB"),
    "two columns": ("eci,rsrp,RSRP\n1792,-80,-90\n", "two columns are called"),
    "dated otherwise": (REPORT_TABLE.replace("2025-03-04", "04/03/2025"), "row 2: time"),
    "rsrq for rsrp": (REPORT_TABLE.replace("-80.5", "-11"), "too strong"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_the_file_and_the_cause(tmp_path, case):
    content, cause = REFUSED[case]
    with pytest.raises(UserError, match=f"sent.*{cause}"):
        read(tmp_path, content, "sent", max_unpacked_mb=1)


STRAYS = {
    "other xml": ("<html/>", "neither reports"),
    "other table": ("time,cell,colour\n2025-03-04,7-0,red\n", "no column of RSRP.*'colour'"),
    "no cell": ("rsrp,lat,lon\n-80,0,0\n", "names the cell"),
    "no time": ("eci,RRC.ConnMean\n1792,5\n", "--column time="),
    "other counters": (
        COUNTERS.replace("RRU.", "X.").replace("RRC.", "X.").replace("DRB.", "X."),
        "'X.ConnMean'",
    ),
    "checksum": ("0f3a  mro.xml\n", "no column of RSRP"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text"),
    "empty": ("", "is empty"),
    "events": (MRO.replace(" TimeStamp", ' EventType="A3" TimeStamp'), "event reports"),
    "statistics": (MRO.replace("MR.LteScRSRP", "MR.RSRP.00"), "statistics"),
}


@pytest.mark.parametrize("case", STRAYS)
def test_a_file_in_which_nothing_is_understood_is_named_and_the_rest_are_read(tmp_path, case):
    content, held = STRAYS[case]
    reports, import_log = read(tmp_path, zipped(stray=content, good=REPORT_TABLE))
    assert reports == [REPORT]
    assert re.fullmatch(f"Skipped: .*'stray'.*{held}.*", *import_log.left_out)


def test_a_file_that_is_still_being_written_is_skipped(tmp_path):
    assert read(tmp_path, MRO[:-30], "next.xml.tmp")[1].totals == {"skipped_files": 1}


BAD_ROWS = {
    "no signal": ("14:00:11,0,0,1792,-200", "RSRP '-200' is not between"),
    "time": ("noon,0,0,1792,-70", "is not like 2025"),
    "position": ("14:00:11,508301,0,1792,-70", "lat '508301' is not between"),
    "long": ("14:00:11,0,0,1792,-70,5", "6 fields under 5 headings"),
    "open quote": ('14:00:11,0,0,"1792,-70', "close its quote"),
}


@pytest.mark.parametrize("case", BAD_ROWS)
def test_one_bad_row_is_left_out_and_listed(tmp_path, case):
    row, cause = BAD_ROWS[case]
    rows = "".join(f"2025-03-04 {each}\n" for each in ("14:00:10,0,0,1792,-80", row, "14:00:12,0,0,1792,-82"))
    reports, import_log = read(tmp_path, "time,lat,lon,eci,RSRP\n" + rows)
    assert [heard for _, _, heard in reports] == [{A: -80}, {A: -82}]
    assert re.fullmatch(f"Left out: .*, row 3: .*{cause}.*", *import_log.left_out)


def test_a_bad_neighbour_or_a_short_row_of_mro_costs_only_itself(tmp_path):
    reports, import_log = read(tmp_path, "eci,rsrp,n1_pci,n1_rsrp\n1792,-80,2,-999\n")
    assert (reports[0][2], import_log.totals["bad_values"]) == ({A: -80}, 1)
    reports, import_log = read(tmp_path, MRO.replace("2 60 1300 1 1300 50", "2 60"))
    assert reports == [(START_S + 11, A_LOW, {})]
    assert "line 6: a row has not 6 values" in import_log.left_out[0]


def test_xml_that_holds_nothing_of_use_is_not_read_to_its_end(tmp_path):
    with pytest.raises(UserError, match="hold no report"):
        read(tmp_path, gzip.compress(b"<bulkPmMrDataFile>" + b"<unused/>\n" * 500_000))


@st.composite
def with_other_values(draw, xml):
    """Still well-formed, so that the damage gets past the parser."""
    parts = re.split(r'((?<==")[^"]*|(?<=[> ])[0-9A-Z][\w.]*(?=[ <]))', xml)
    awkward = ("", "NIL", "-1", "1e999", "nan", "9" * 400, "²", "0001-01-01", "PT0S", "7-999", "a=b")
    for _ in range(draw(st.integers(1, 4))):
        parts[draw(st.sampled_from(range(5, len(parts), 2)))] = draw(
            st.sampled_from([*awkward, *parts[1::2]])
        )
    return "".join(parts).encode()


@pytest.mark.parametrize(
    ("reader", "contents"),
    [
        *(
            (reader, st.one_of(with_other_values(xml), with_other_values(xml), damaged(xml)))
            for reader, xml in ((read, MRO), (counted, COUNTERS))
        ),
        (read, damaged(REPORT_TABLE)),
        (counted, damaged(COUNTER_TABLE)),
        (
            read,
            st.builds(
                lambda data, at, new: data[: at % len(data)] + new + data[at % len(data) + 1 :],
                st.sampled_from([MRO_FORMS["gzip"], zipped(a=MRO, b=COUNTERS), tarred(a=MRO)]),
                st.integers(0, 2000),
                st.binary(max_size=2),
            ),
        ),
    ],
    ids=["mro", "counters", "report table", "counter table", "archive"],
)
@pytest.mark.system
@seeded
@given(st.data())
def test_a_damaged_file_is_refused_or_sound(tmp_path, reader, contents, data):
    found, _ = outcome(reader, tmp_path, data.draw(contents)) or ([], None)
    for *_, values in found:
        numbers = np.array(list(values.values()))
        least, most = (-160, -20) if reader is read else (0, MAX_COUNT)  # RSRPs in dBm, or counts
        assert ((least <= numbers) & (numbers <= most)).all()
