import openpyxl
import pytest

from cbenv import InputError
from cbenv.files.tables import read_table


def read(path):
    return [
        (row.cells["name"], row.number("x")) for row in read_table(path, {"name": [], "x": ["fix_x"]}, ["name", "x"])
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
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
