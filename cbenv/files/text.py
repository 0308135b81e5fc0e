"""Reading text, plain or gzipped, in the encodings that people save it in."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError

WESTERN = "Windows-1252"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_WESTERN = re.compile(
    rb"\xc3[\x80-\xbf]"  # An accent in UTF-8, which Windows-1252 would garble.
    rb"|[\xa1-\xff]{3}|(?<![A-Za-z\xc0-\xff])(?!\xb5)[\xa1-\xff]{2}(?![A-Za-z])"  # A word in another script.
    rb"|[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d\x9f\xa5\xa6\xa8\xac\xaf\xb8\xb9]"  # Signs that nobody writes.
    rb"|[A-Za-z][\xa1\xa3\xb3\xbf][A-Za-z]|[\xa3\xb3][A-Za-z]"  # Polish letters.
)
_UNKNOWN = re.compile("[\ud800-\udfff\0]")
_CHUNK = 2**20


class Text(NamedTuple):
    content: str
    """Bytes of an unknown encoding stay in it as surrogates, since they matter only in a name that is used."""
    encoding: str

    def lines(self) -> Iterator[str]:
        """With their ends. A StringIO of the whole would take four bytes a character."""
        start = 0
        while start < len(self.content):
            end = self.content.find("\n", start + _CHUNK) + 1 or len(self.content)
            yield from io.StringIO(self.content[start:end], newline="")
            start = end


def check_size(path: Path, max_bytes: int) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file in it")
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    if path.stat().st_size > max_bytes:
        raise InputError(f"{path}: over the limit of {max_bytes // 10**6} MB; split it")


def read_text(path: Path, max_bytes: int) -> str:
    """For a file in which every character matters."""
    return known(open_text(path, max_bytes).content, path)


def open_text(path: Path, max_bytes: int, encoding: str | None = None) -> Text:
    """A legacy encoding other than Windows-1252 must be named: a few names are too little to tell them apart by."""
    check_size(path, max_bytes)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = _unzipped(path, max_bytes)
    # A mark outranks the option, which may be meant for the other files of a folder.
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), encoding or _wide_encoding(data))
    try:
        content = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is no text encoding; give --encoding one such as cp1251 or gbk") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path}: is not encoded as {encoding}, or is cut short; save it as UTF-8") from None
        encoding = None if _NOT_WESTERN.search(data) else WESTERN
        content = data.decode(encoding or "utf-8", "surrogateescape")
    return Text(_without_nuls(path, content.rstrip("\x1a")).removeprefix("\ufeff"), encoding or "UTF-8")


def known(text: str, place: object, remedy: str = "save it as UTF-8") -> str:
    """The text, unless it holds bytes that could not be decoded."""
    if not text.isascii() or "\0" in text:
        if (match := _UNKNOWN.search(text)) and match[0] == "\0":
            raise InputError(f"{place}: has a NUL byte within its text; export it again")
        if match:
            raise InputError(f"{place}: cannot tell how the text is encoded; {remedy}")
    return text


def _wide_encoding(data: bytes) -> str | None:
    """In UTF-16, every other byte of a Latin text is zero. A stray zero or two is not that."""
    even, odd = data[:400:2], data[1:400:2]
    if 2 * max(even.count(0), odd.count(0)) <= len(even):
        return None
    return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"


def _without_nuls(path: Path, content: str) -> str:
    """Programs in C leave one at the end of a message. A run of them is a block that was never written."""
    if "\0" not in content:
        return content
    content = content.rstrip("\0")
    if "\0" * 64 in content:
        raise InputError(f"{path}: has a stretch of NUL bytes, so it is damaged or is not text; export it again")
    return re.sub(r"\0+(?=[\r\n])|(?<=[\r\n])\0+", "", content)


def _unzipped(path: Path, max_bytes: int) -> bytes:
    try:
        with gzip.open(path) as file:
            data = file.read(max_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged ({error}); copy it again") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: unpacks to over the limit of {max_bytes // 10**6} MB; split it")
    return data
