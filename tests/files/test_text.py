import pytest

from cbenv import InputError
from cbenv.files.text import open_text


@pytest.mark.parametrize(
    ("text", "saved_as", "name"),
    [
        ("zoé", "latin-1", "latin-1"),
        ("台所①", "cp932", "cp932"),
        ("zoé", "utf-16-le", "utf-16-le"),
        ("zoé", "cp850", "CP850"),
        ("zoé", "utf-8-sig", "latin-1"),  # A byte-order mark outranks the name.
        ("ครัว", "cp874", "windows-874"),
    ],
)
def test_an_encoding_may_have_pythons_name_or_a_browsers(tmp_path, text, saved_as, name):
    (tmp_path / "t.txt").write_bytes(text.encode(saved_as))
    assert open_text(tmp_path / "t.txt", 100, name) == text


@pytest.mark.parametrize("name", ["klingon", "rot13", "hex", "idna", "a\0"])
def test_a_name_of_no_text_encoding_is_refused(tmp_path, name):
    (tmp_path / "t.txt").write_bytes(b"x,y")
    with pytest.raises(InputError, match="is no known encoding"):
        open_text(tmp_path / "t.txt", 100, name)
