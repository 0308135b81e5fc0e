"""Fetching the human data sets from their pinned sources."""

import hashlib
import json
import re
import tarfile
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from tqdm import tqdm

from ..core import InputError
from ..files.atomic import atomic_path
from ..files.claims import claimed_folder
from .locations import UNFINISHED, Source
from .transfers import Transfers

LISTING_HOST = "https://api.github.com"
ARCHIVE_HOST = "https://codeload.github.com"
FILE_HOST = "https://raw.githubusercontent.com"

_LARGEST_ARCHIVE = 1_500_000_000
_FEW_FILES = 20
"""Up to so many files are fetched one by one, and more as an archive."""
_ATTEMPTS = 3
_RESERVED_ON_WINDOWS = re.compile(r"(^|/)(aux|con|nul|prn|com\d|lpt\d)(\.[^/]*)?(/|$)", re.IGNORECASE)
"""Windows cannot hold such a file, and no loader reads one."""


_Checksums = dict[str, str]
"""Git's checksum of each file, by its path."""


def fetch(source: Source, folder: Path, overwrite: bool = False) -> int:
    """Download the files that the folder lacks, and say how many there are in all.

    Each is checked against the checksum that git keeps for it in the pinned commit, and appears only once it is whole.
    """
    with claimed_folder(folder), Transfers() as transfers:
        files, archive_bytes = _listing(source, transfers)
        missing = {}
        for name, checksum in sorted(files.items()):
            path = folder / name
            if path.exists():
                if _checksum(path.read_bytes()) == checksum:
                    continue
                if not overwrite:
                    raise InputError(f"{path}: differs from the source's; move it away, or pass --overwrite")
            missing[name] = checksum

        (folder / UNFINISHED).touch()
        for _ in range(_ATTEMPTS):
            if len(missing) <= _FEW_FILES or archive_bytes > _LARGEST_ARCHIVE:
                break
            with suppress(ConnectionError, tarfile.TarError):
                _from_archive(source, folder, missing, transfers, archive_bytes)
                break
        for name, checksum in tqdm(missing.items(), "Files", unit=" files", disable=not missing):
            url = f"{FILE_HOST}/{source.repository}/{source.commit}/{quote(source.prefix + name)}"
            _one_file(url, folder / name, checksum, transfers)
        (folder / UNFINISHED).unlink()
    return len(files)


def _listing(source: Source, transfers: Transfers) -> tuple[_Checksums, float]:
    """List the files to fetch, and measure the whole commit."""
    url = f"{LISTING_HOST}/repos/{source.repository}/git/trees/{source.commit}"
    prefix = source.prefix
    files = {}
    try:
        listing = json.loads(transfers.content(f"{url}?recursive=1"))
        total = sum(entry.get("size", 0) for entry in listing["tree"])
        if (
            listing.get("truncated") and source.folder
        ):  # The repository is too large to list, but the folder may not be.
            listing = json.loads(transfers.content(f"{url}:{quote(source.folder)}?recursive=1"))
            total = float("inf")
            prefix = ""
        for entry in listing["tree"]:
            if entry["type"] == "blob" and entry["path"].startswith(prefix):
                name = entry["path"].removeprefix(prefix)
                if name.startswith(source.wanted) and not _RESERVED_ON_WINDOWS.search(name):
                    files[name] = entry["sha"]
    except (ConnectionError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot list {source.repository} ({error}); check the network, and try again") from None

    leaves_the_folder = any(".." in re.split(r"[\\/]", name) for name in files)
    if listing.get("truncated") or not files or leaves_the_folder:
        raise InputError(f"{source.repository} did not list the expected files; clone it at {source.commit} by hand")
    return files, total


def _from_archive(source: Source, folder: Path, missing: _Checksums, transfers: Transfers, size: float) -> None:
    """Save the files that arrive whole, and take them off `missing`. The archive is read only as far as is needed."""
    url = f"{ARCHIVE_HOST}/{source.repository}/tar.gz/{source.commit}"
    with (
        transfers.response(url) as response,
        tqdm.wrapattr(response.raw, "read", size, desc="Archive") as stream,
        tarfile.open(fileobj=stream, mode="r|gz") as archive,
    ):
        for member in archive:
            name = member.name.partition("/")[2].removeprefix(source.prefix)
            file = archive.extractfile(member) if member.isfile() else None
            if file and name in missing and _save_if_right(file.read(), folder / name, missing[name]):
                del missing[name]
            if not missing:
                return


def _one_file(url: str, path: Path, checksum: str, transfers: Transfers) -> None:
    try:
        for _ in range(_ATTEMPTS):
            if _save_if_right(transfers.content(url), path, checksum):
                return
    except ConnectionError as error:
        raise InputError(f"cannot download {url} ({error}); run the same command to go on") from None
    raise InputError(f"{path}: keeps arriving with the wrong checksum; try again later, or on another network")


def _save_if_right(content: bytes, path: Path, checksum: str) -> bool:
    if _checksum(content) != checksum:
        return False
    with atomic_path(path) as partial:
        partial.write_bytes(content)
    return True


def _checksum(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
