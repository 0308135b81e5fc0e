"""Reading text, plain or gzipped, in the encodings that people save it in."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from ..core.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def check_size(path: Path, max_bytes: int) -> None:
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    if path.stat().st_size > max_bytes:
        raise InputError(f"{path}: over the limit of {max_bytes // 10**6} MB; split it")


def read_text(path: Path, max_bytes: int) -> str:
    check_size(path, max_bytes)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = _unzipped(path, max_bytes)
    encodings = [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        encodings = ["utf-16-le" if data[:200].index(b"\0") % 2 else "utf-16-be"]
    # With accents in UTF-8 and a stray byte too, Windows-1252 would garble every one of them.
    is_partly_utf8 = not encodings and re.search(rb"\xc3[\x80-\xbf]", data)
    for encoding in encodings or (["utf-8"] if is_partly_utf8 else ["utf-8", "cp1252"]):
        try:
            return data.decode(encoding).rstrip("\x1a")
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path}: cannot tell how the text is encoded; save it as UTF-8")


def _unzipped(path: Path, max_bytes: int) -> bytes:
    try:
        with gzip.open(path) as file:
            data = file.read(max_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged ({error}); copy it again") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: unpacks to over the limit of {max_bytes // 10**6} MB; split it")
    return data
