"""Reading text files, plain or gzipped."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import webencodings

from ..core import InputError

_CHUNK = 2**20
_NOT_TEXT = re.compile(r"\0{64}|(?:\0{1,3}[^\0]){8}")
"""A block that was never written, or a wide encoding that was read as a narrow one."""


def open_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """Decode a file by its byte-order mark, or else as `encoding`, or else as UTF-8.

    Bytes that do not fit become U+FFFD. They matter only in a name that is used, so pass such names through `intact`.
    """
    check_size(path, max_bytes)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as file:
                data = file.read(max_bytes + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip file is damaged ({error}); copy it again") from None
        if len(data) > max_bytes:
            raise InputError(f"{path}: unpacks to over the limit of {max_bytes // 10**6} MB; split it")

    text, _ = webencodings.decode(data, find_encoding(encoding or "utf-8"))
    text = text.rstrip("\0\x1a")
    if "\0" not in text:
        return text

    if _NOT_TEXT.search(text):
        raise InputError(
            f"{path}: has many NUL bytes, so it is damaged, or is UTF-16 with no byte-order mark; "
            "save it as UTF-8, or for a gaze file give --encoding utf-16le or utf-16be"
        )
    # Programs in C leave a NUL at the end of a message.
    return re.sub(r"\0+(?=[\r\n])|(?<=[\r\n])\0+", "", text)


def find_encoding(name: str) -> webencodings.Encoding:
    """Look up an encoding by the name that web browsers give it, or else by Python's."""
    encoding = webencodings.lookup(name)
    if encoding:
        return encoding
    try:
        b"\xff".decode(name, "replace")  # Some codecs, such as rot13 and idna, are not for files of text.
    except (LookupError, ValueError):
        raise InputError(
            f"{name!r:.60} is no known encoding; give --encoding a name such as cp1252, cp1251, gbk or utf-16-le"
        ) from None
    return webencodings.Encoding(name, codecs.lookup(name))


def read_text(path: Path, max_bytes: int) -> str:
    """Decode a file in which every character matters."""
    return intact(open_text(path, max_bytes), path)


def intact(text: str, path: Path) -> str:
    """Return text from a file, and refuse it if any of it could not be decoded."""
    if "\0" in text:
        raise InputError(f"{path}: has a NUL byte within its text; export it again")
    if "\ufffd" in text:
        raise InputError(
            f"{path}: has letters that cannot be decoded; "
            "save it as UTF-8, or for a gaze file give --encoding, such as cp1252, cp1251 or gbk"
        )
    return text


def lines_of(text: str) -> Iterator[str]:
    """Yield each line with its end. A `StringIO` of the whole text would take four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="")
        start = end


def check_size(path: Path, max_bytes: int) -> None:
    """Refuse a path that is not a file of at most `max_bytes`."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file in it")
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    if path.stat().st_size > max_bytes:
        raise InputError(f"{path}: over the limit of {max_bytes // 10**6} MB; split it")
