from dataclasses import replace

import openpyxl
import pytest

from controller.errors import UserError
from controller.io.tables import csv_text
from controller.io.tables.degrees import read_degrees
from controller.io.tables.header import Layout
from controller.io.tables.table import read_table
from controller.io.tables.workbook import workbook_sheets

LAYOUT = Layout(("cell_id", "power_w"), ("x_m",), max_rows=100, max_mb=1)
CLEAN = "cell_id,power_w\nCafé,1.5\n007,1200\n"


def read(tmp_path, content, layout=LAYOUT):
    path = tmp_path / "t.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, layout)


def values(table):
    return table.ids("cell_id", unique=True), table.numbers("power_w", 0, 1e4).tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")),
        CLEAN.rstrip() + "\x1a",
        "cell_id;power_w\nCafé;1,5\n007;1.200\n",
        CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
        "cell_id\tpower_w\nCafé\t1,5\n007\t1\xa0200\n",
        'cell_id,power_w\nCafé,"1,5"\n007,1200\n',
        'cell_id,power_w\nCafé,1.5\n007,"1,200"\n',
        'Power (W) , Note, CELL ID\n 1.5 , "two\nlines", Café \n1.2e3,,007,,\n',
        "sep=;\nCells, by power\n;\ncell_id;power_w\n\nCafé;1.5\n ; \n007;1200\n;\n",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    assert values(read(tmp_path, content)) == (["Café", "007"], [1.5, 1200])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "东山 西湖 南门"),
        ("cp1251", "Центр Вокзал Школа"),
        ("koi8-r", "Центр Вокзал Школа"),
        ("shift_jis", "新宿駅 渋谷 さくら"),
        ("euc_kr", "서울 부산 강남역"),
        ("cp1252", "“x” µ² Þórshöfn Conceição"),
    ],
)
def test_a_code_page_is_detected_with_a_warning(tmp_path, caplog, encoding, names):
    content = "cell_id,power_w\n" + "".join(f"{name},1\n" for name in names.split())
    assert values(read(tmp_path, content.encode(encoding)))[0] == names.split()
    assert "line 2: not UTF-8" in caplog.text


def test_a_named_code_page_is_used_without_a_guess(tmp_path, caplog):
    content = "cell_id,power_w\n东,1\n".encode("gbk")
    assert values(read(tmp_path, content, replace(LAYOUT, encoding="gbk")))[0] == ["东"]
    assert not caplog.text
    with pytest.raises(UserError, match="line 2: not ascii text"):
        read(tmp_path, content, replace(LAYOUT, encoding="ascii"))


def test_a_formula_without_a_value_is_refused_only_where_it_is_read(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    for row in (["cell_id", "power_w", "note", "x_m"], ["a", 1, "=1+1", 5]):
        book.active.append(row)
    book.save(path)
    assert values(read_table(path, LAYOUT)) == (["a"], [1])
    book.active.append(["b", 1, "", "=D2*2"])
    book.save(path)
    with pytest.raises(UserError, match="row 3: x_m is a formula with no stored value"):
        read_table(path, LAYOUT)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x1f\x8b\x08\0\0\0", "not a text file"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (b"PK\x03\x04", "not a readable .xlsx"),
        ("cell_id,power_w\n,\n", "no rows below its header"),
        ("cell_id,watts\na,1\n", "row 1: no column for power_w among 'cell_id', 'watts'"),
        ("cell_id,power_w,Power W\na,1,2\n", "row 1: two columns"),
        ("title\n\ncell_id,power_w\na,1\n\nb,x\n", "row 6: power_w 'x' is not a number"),
        ("cell_id,power_w\na,nan\n", "row 2: power_w 'nan' is not a number"),
        ("cell_id,power_w\na,1e999\n", "row 2: power_w '1e999' is not between"),
        ("cell_id,power_w\na\n", "row 2: power_w is empty"),
        ("cell_id,power_w\na,1,5\n", "row 2: 3 fields under 2 headings"),
        ("cell_id;power_w\na;1,200\n", "row 2: power_w '1,200' could be thousands or a fraction"),
        ("cell_id,power_w\na,1\nb,1\n a,2\n", "row 4: cell_id 'a' is repeated from row 2"),
        ("cell_id,power_w\na\x1b,1\n", "row 2: .*control character"),
        ('cell_id,power_w,note\na,1,"open\nb,2,x\n', "row 2: .*close its quote"),
        ('cell_id,note,power_w\na,"open,1\nb,"x",2\n', "row 2: .*close its quote"),
        pytest.param("cell_id,power_w\n" + "a,1\n" * 101, "limit of 100 rows; split", id="rows"),
        pytest.param("x" * 1_000_001, "limit of 1 MB; split", id="bytes"),
    ],
)
def test_a_wrong_file_is_refused_by_row_and_cause(tmp_path, content, message):
    with pytest.raises(UserError, match=f"t.csv.*{message}"):
        values(read(tmp_path, content))


@pytest.mark.parametrize(("other", "power_w"), [("0,5", 1.2), ("0.5", 1200)])
def test_other_columns_settle_a_doubtful_comma(tmp_path, other, power_w):
    assert values(read(tmp_path, f"cell_id;power_w;x_m\na;1,200;{other}\n"))[1] == [power_w]


def test_a_workbook_is_read_from_the_one_sheet_that_fits(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("cells")
    for row in (["Export"], [], ["Cell ID", "power_w"], [12.0, 1.5], ["007", "2,5"]):
        sheet.append(row)
    book.save(path)
    table = read_table(path, LAYOUT)
    assert values(table) == (["12", "007"], [1.5, 2.5])
    assert table.rows.tolist() == [4, 5]
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(UserError, match="'cells' and 'cells Copy' each hold"):
        read_table(path, LAYOUT)


def test_an_id_that_a_tool_respelt_is_matched_unless_that_is_ambiguous(tmp_path):
    table = read(tmp_path, "cell_id,power_w\nCafe\u0301,1\n7.0,1\n8.0,1\n")
    assert table.places("cell_id", {"Café": 0, "7": 1, "8": 2, "8.0": 3}, "cells").tolist() == [0, 1, 3]


def test_positions_may_be_degrees_minutes_and_seconds(tmp_path):
    layout = Layout(("latitude", "longitude"))
    latitude, longitude = read_degrees(read(tmp_path, "latitude;longitude\n50°30'36\"N;0,25 W\n", layout))
    assert (latitude[0], longitude[0]) == (50.51, -0.25)
    with pytest.raises(UserError, match="row 2: latitude '5°E'"):
        read_degrees(read(tmp_path, "latitude;longitude\n5°E;50°N\n", layout))


def test_formatted_empty_rows_are_skipped_at_the_end_and_counted_in_between(tmp_path):
    book = openpyxl.Workbook()
    for number in range(1, 200):
        book.active.cell(number, 1).number_format = "0.00"
    for number, text in ((1, "id"), (2, "a"), (90, "b")):
        book.active.cell(number, 1, text)
    book.save(path := tmp_path / "book.xlsx")
    table = read_table(path, Layout(("id",)))
    assert (table.texts("id"), table.rows.tolist()) == (["a", "b"], [2, 90])
    assert len(list(workbook_sheets(path.read_bytes(), path)[0].rows())) == 90


def test_a_field_with_line_breaks_is_whole_wherever_a_piece_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_text, "PIECE_BYTES", 50)
    table = read(tmp_path, "cell_id,note,power_w\n" + "".join(f'c{i},"one\ntwo",{i}\n' for i in range(30)))
    assert (values(table)[1], table.rows.tolist()) == ([*range(30)], [*range(2, 32)])


def test_a_share_may_be_a_percentage_and_a_power_may_not(tmp_path):
    table = read(tmp_path, "cell_id,power_w\na,0.25\nb,50 %\n")
    assert table.shares("power_w").tolist() == [0.25, 0.5]
    with pytest.raises(UserError, match="row 3: power_w '50 %' is not a number"):
        values(table)
