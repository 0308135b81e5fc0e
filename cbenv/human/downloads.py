"""Fetching the human data sets from their pinned sources."""

import contextlib
import hashlib
import json
import re
import tarfile
import urllib.parse
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from tqdm import tqdm

from ..core.errors import InputError
from ..files.atomic import atomic_path
from ..files.claims import claimed_folder
from .transfers import Transfers

LISTING_HOST = "https://api.github.com"
ARCHIVE_HOST = "https://codeload.github.com"
FILE_HOST = "https://raw.githubusercontent.com"
UNFINISHED = ".unfinished"
"""A file that lies in a data set's folder until its download is complete."""

_LARGEST_ARCHIVE = 1_500_000_000
_FEW_FILES = 20
"""So many are fetched one by one."""
_ATTEMPTS = 3
_RESERVED_ON_WINDOWS = re.compile(r"(^|/)(aux|con|nul|prn|com\d|lpt\d)(\.[^/]*)?(/|$)", re.IGNORECASE)
"""No loader reads such a file."""


@dataclass(frozen=True)
class Source:
    """A commit of a GitHub repository that holds a data set."""

    repository: str
    commit: str
    folder: str = ""
    wanted: tuple[str, ...] = ("",)
    """The beginnings of the paths to fetch, within that folder."""
    terms: str = ""


class _Blob(NamedTuple):
    checksum: str
    size: int


def fetch(source: Source, folder: Path, overwrite: bool = False, progress: bool = True) -> int:
    """Download the files that the folder lacks, and say how many there are in all.

    Each is checked against the checksum that git keeps for it in the pinned commit, and appears only once it is whole.
    """
    with claimed_folder(folder), Transfers(progress) as transfers:
        files, archive_bytes = _listing(source, transfers)
        present = {name for name in files if (folder / name).exists()}
        damaged = sorted(name for name in present if _checksum((folder / name).read_bytes()) != files[name].checksum)
        if damaged and not overwrite:
            raise InputError(f"{folder / damaged[0]}: differs from the source's; move it away, or pass --overwrite")
        missing = {name: blob for name, blob in files.items() if name not in present or name in damaged}
        folder.mkdir(parents=True, exist_ok=True)
        (folder / UNFINISHED).touch()
        for _ in range(_ATTEMPTS):
            if len(missing) <= _FEW_FILES or archive_bytes > _LARGEST_ARCHIVE:
                break
            with contextlib.suppress(ConnectionError, tarfile.TarError):
                _from_archive(source, folder, missing, transfers, archive_bytes)
                break
        for name, blob in tqdm(missing.items(), "Files", unit=" files", disable=not (progress and missing)):
            _one_file(source, folder, name, blob, transfers)
        (folder / UNFINISHED).unlink()
    return len(files)


def _listing(source: Source, transfers: Transfers) -> tuple[dict[str, _Blob], float]:
    """The files to fetch, and the size of the whole commit."""
    try:
        blobs, is_whole = _tree(source, source.commit, transfers)
        total, prefix = float(sum(blob.size for blob in blobs.values())), f"{source.folder}/".lstrip("/")
        if not is_whole and source.folder:
            blobs, is_whole = _tree(source, f"{source.commit}:{source.folder}", transfers)
            total, prefix = float("inf"), ""
    except (ConnectionError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot list {source.repository} ({error}); check the network, and try again") from None
    inside = {path.removeprefix(prefix): blob for path, blob in blobs.items() if path.startswith(prefix)}
    wanted = {
        name: blob
        for name, blob in inside.items()
        if name.startswith(source.wanted) and not _RESERVED_ON_WINDOWS.search(name)
    }
    if not is_whole or not wanted or any(".." in name.replace("\\", "/").split("/") for name in wanted):
        raise InputError(f"{source.repository} did not list the expected files; clone it at {source.commit} by hand")
    return wanted, total


def _tree(source: Source, tree: str, transfers: Transfers) -> tuple[dict[str, _Blob], bool]:
    url = f"{LISTING_HOST}/repos/{source.repository}/git/trees/{urllib.parse.quote(tree, safe=':')}?recursive=1"
    listing = json.loads(transfers.content(url))
    entries = [entry for entry in listing["tree"] if entry["type"] == "blob"]
    return {entry["path"]: _Blob(entry["sha"], entry.get("size", 0)) for entry in entries}, not listing.get("truncated")


def _from_archive(source: Source, folder: Path, missing: dict[str, _Blob], transfers: Transfers, size: float) -> None:
    """Takes what arrives whole off `missing`. The archive is read as it comes, and only as far as is needed."""
    url, prefix = f"{ARCHIVE_HOST}/{source.repository}/tar.gz/{source.commit}", f"{source.folder}/".lstrip("/")
    with transfers.stream(url, size) as stream, tarfile.open(fileobj=stream, mode="r|gz") as archive:
        for member in archive:
            name = member.name.partition("/")[2].removeprefix(prefix)
            file = archive.extractfile(member) if name in missing and member.isfile() else None
            if file and _keep(file.read(), folder / name, missing[name]):
                del missing[name]
            if not missing:
                return


def _one_file(source: Source, folder: Path, name: str, blob: _Blob, transfers: Transfers) -> None:
    path = urllib.parse.quote(str(PurePosixPath(source.folder, name)))
    url = f"{FILE_HOST}/{source.repository}/{source.commit}/{path}"
    try:
        if not any(_keep(transfers.content(url), folder / name, blob) for _ in range(_ATTEMPTS)):
            raise InputError(f"{name}: keeps arriving with the wrong checksum; try again later, or on another network")
    except ConnectionError as error:
        raise InputError(f"cannot download {url} ({error}); run the same command to go on") from None


def _keep(content: bytes, path: Path, blob: _Blob) -> bool:
    if is_right := _checksum(content) == blob.checksum:
        with atomic_path(path) as partial:
            partial.write_bytes(content)
    return is_right


def _checksum(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
