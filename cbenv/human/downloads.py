"""Fetching the human data sets from their pinned sources."""

import hashlib
import json
import re
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import requests
import urllib3
from tqdm import tqdm

from ..core import InputError
from ..files.atomic import atomic_path
from ..files.claims import claimed_folder
from .locations import UNFINISHED, Source

LISTING_HOST = "https://api.github.com"
ARCHIVE_HOST = "https://codeload.github.com"
FILE_HOST = "https://raw.githubusercontent.com"
BACKOFF_S = 1.0

_RETRIES = 5
_TIMEOUT_S = 60
_LARGEST_ARCHIVE = 1_500_000_000
_FEW_FILES = 20
"""Up to so many files are fetched one by one, and more as an archive."""
_ATTEMPTS = 3
_RESERVED_ON_WINDOWS = r"(?i)(^|/)(aux|con|nul|prn|com\d|lpt\d)(\.[^/]*)?(/|$)"
"""Windows cannot hold such a file, and no loader reads one."""


_Checksums = dict[str, str]
"""Git's checksum of each file, by its path."""


class _PatientRetry(urllib3.Retry):
    # GitHub throttles with 403 as well as 429.
    RETRY_AFTER_STATUS_CODES = urllib3.Retry.RETRY_AFTER_STATUS_CODES | {403}

    def increment(self, *args: Any, **kwargs: Any) -> Any:
        """Give up at the hourly limit, since GitHub may ban a client that asks again within it."""
        response = kwargs.get("response")
        if response:
            _check_hourly_limit(response)
        return super().increment(*args, **kwargs)


class _Session(requests.Session):
    """HTTP requests that wait when a server says so, and try again. Any failure is a `ConnectionError`."""

    def __init__(self) -> None:
        super().__init__()
        statuses = (429, 500, 502, 503, 504)
        retry = _PatientRetry(_RETRIES, backoff_factor=BACKOFF_S, status_forcelist=statuses, raise_on_status=False)
        for scheme in ("http://", "https://"):
            self.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))

    def content(self, url: str) -> bytes:
        """Get a whole body. The adapter's retries end where the body begins, so one that is cut is retried here."""
        retries = _RETRIES
        while True:
            response = None
            try:
                with self.response(url) as response:
                    return response.content
            except ConnectionError:
                if response is None or not retries:
                    raise
                retries -= 1

    @contextmanager
    def response(self, url: str) -> Iterator[requests.Response]:
        """Give a response whose body is still to be read."""
        try:
            with self.get(url, timeout=_TIMEOUT_S, stream=True) as response:
                if not response.ok:
                    _check_hourly_limit(response)
                response.raise_for_status()
                response.raw.decode_content = True
                yield response
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise ConnectionError(f"{error!s:.200}") from None


def _check_hourly_limit(response: Any) -> None:
    if response.headers.get("X-RateLimit-Remaining") == "0":
        raise urllib3.exceptions.HTTPError("this address has used its hourly share of GitHub's requests")


def fetch(source: Source, folder: Path, overwrite: bool = False) -> int:
    """Download the files that the folder lacks, and say how many there are in all.

    Each is checked against the checksum that git keeps for it in the pinned commit, and appears only once it is whole.
    """
    with claimed_folder(folder), _Session() as session:
        files, archive_bytes = _listing(source, session)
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
                _from_archive(source, folder, missing, session, archive_bytes)
                break
        for name, checksum in tqdm(missing.items(), "Files", unit=" files", disable=not missing):
            url = f"{FILE_HOST}/{source.repository}/{source.commit}/{quote(source.prefix + name)}"
            _one_file(url, folder / name, checksum, session)
        (folder / UNFINISHED).unlink()
    return len(files)


def _listing(source: Source, session: _Session) -> tuple[_Checksums, float]:
    """List the files to fetch, and measure the whole commit."""
    url = f"{LISTING_HOST}/repos/{source.repository}/git/trees/{source.commit}"
    prefix = source.prefix
    files = {}
    try:
        listing = json.loads(session.content(f"{url}?recursive=1"))
        total = sum(entry.get("size", 0) for entry in listing["tree"])
        # The repository may be too large to list, and the folder not.
        if listing.get("truncated") and source.folder:
            listing = json.loads(session.content(f"{url}:{quote(source.folder)}?recursive=1"))
            total = float("inf")
            prefix = ""
        for entry in listing["tree"]:
            name = entry["path"].removeprefix(prefix)
            is_inside = entry["type"] == "blob" and entry["path"].startswith(prefix)
            if is_inside and name.startswith(source.wanted) and not re.search(_RESERVED_ON_WINDOWS, name):
                files[name] = entry["sha"]
    except (ConnectionError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot list {source.repository} ({error}); check the network, and try again") from None

    leaves_the_folder = any(".." in re.split(r"[\\/]", name) for name in files)
    if listing.get("truncated") or not files or leaves_the_folder:
        raise InputError(f"{source.repository} did not list the expected files; clone it at {source.commit} by hand")
    return files, total


def _from_archive(source: Source, folder: Path, missing: _Checksums, session: _Session, size: float) -> None:
    """Save the files that arrive whole, and take them off `missing`. The archive is read only as far as is needed."""
    url = f"{ARCHIVE_HOST}/{source.repository}/tar.gz/{source.commit}"
    with (
        session.response(url) as response,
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


def _one_file(url: str, path: Path, checksum: str, session: _Session) -> None:
    try:
        for _ in range(_ATTEMPTS):
            if _save_if_right(session.content(url), path, checksum):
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
