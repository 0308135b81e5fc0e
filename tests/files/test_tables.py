import openpyxl
import pandas as pd
import pytest

from cbenv import InputError
from cbenv.files.tables import read_table, write_csv


def read(path):
    return [
        (row.cells["name"], row.number("x")) for row in read_table(path, {"name": [], "x": ["fix_x"]}, ["name", "x"])
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "name,x\ncafé,1.5\n",
        "Name;FIX_X\r\ncafé;1,5\r\n",
        "My study\n\n name \t Fix X\n\n café \t1.5\n\t\n",
        'extra,x,name,\r3,"1.5", "café",\r',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert read(tmp_path / "t.csv") == [("café", 1.5)]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be", "utf-32"])
def test_an_encoding_is_never_guessed(tmp_path, encoding):
    (tmp_path / "t.csv").write_bytes("name,x\ncafé,1.5\n".encode(encoding))
    with pytest.raises(InputError, match="save it as UTF-8"):
        read(tmp_path / "t.csv")


def test_bytes_that_cannot_be_decoded_do_not_matter_in_a_column_that_is_not_read(tmp_path):
    (tmp_path / "t.csv").write_bytes("name,x,remarque\ntea,1.5,café\n".encode("cp1252"))
    assert read(tmp_path / "t.csv") == [("tea", 1.5)]


def test_a_written_table_has_no_formula_and_keeps_its_numbers(tmp_path):
    rows = [{"name": "=1+1", "x": -3}, {"name": "007", "x": None}]
    for table in (rows, iter(rows), pd.DataFrame(rows, dtype=object)):
        write_csv(tmp_path / "t.csv", table, 2)
        assert (tmp_path / "t.csv").read_text().splitlines() == ["name,x,format", "'=1+1,-3,2", "007,,2"]


def test_the_sheet_with_the_header_is_found(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet()
    for row in (["Title"], [], ["name", "x"], ["café", 1.5]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read(tmp_path / "t.xlsx") == [("café", 1.5)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.csv", "", "no header with the columns name, x"),
        ("t.csv", "name,x\na,wide", "line 2: x is 'wide'"),
        ("t.csv", "name,x\na,1,5", "line 2: has more cells"),
        ("t.csv", "name;x\na;1,234", "decimals or thousands"),
        ("t.csv", "name;x\na;1.200\nb;1,5", "decimals or thousands"),
        ("t.xls", "<html>", "save it as xlsx"),
        ("t.ods", "PK\3\4", "save it as xlsx"),
        ("t.csv", "name,x,fix_x\na,1,2", "two columns mean 'x'"),
        ("t.xlsx", "name,x", "cannot read the workbook"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(tmp_path / name)
