"""Fetching the human data sets from their pinned sources."""

import hashlib
import http.client
import json
import shutil
import urllib.parse
import urllib.request
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from tqdm import tqdm

from ..core.errors import InputError
from ..files.atomic import atomic_path
from ..scenes.interiors import IMAGES, SUBJECTS
from . import cb_database, interiors, osie

LISTING_HOST = "https://api.github.com"
FILE_HOST = "https://raw.githubusercontent.com"
UNFINISHED = ".unfinished"
"""A file that lies in a data set's folder until its download is complete."""

_TIMEOUT_S = 60


@dataclass(frozen=True)
class Source:
    repository: str
    commit: str
    folder: str
    wanted: tuple[str, ...]
    """The beginnings of the paths to fetch, within that folder."""
    credit: str
    terms: str


SOURCES = {
    "cb-database": Source(
        "tfnribeiro/public-cog-sci-iii",
        "a0c47dcccd4b0a2d368acc73b5e451e322606c2a",
        "ChangeBlindnessTTM/ChangeBlindnessTTM-ExpComplete/Data/CBDatabase",
        ("Images/", "Masks/", "CBDatabase_"),
        cb_database.CREDIT,
        "We saw no licence; ask the authors before you pass it on. This is a third party's copy, which we have not "
        "compared with the original at search.bwh.harvard.edu/new/CBDatabase.html.",
    ),
    "osie": Source(
        "NUS-VIP/predicting-human-gaze-beyond-pixels",
        "4a467890fcb40a2fec04cdded552760942bac7a4",
        "",
        ("LICENSE", "data/eye/", "data/stimuli/"),
        osie.CREDIT,
        "MIT licence.",
    ),
    "interiors": Source(
        "NeuroLIAA/sibs",
        "ede770ef155b835bdd78def440ed014bb853c0a8",
        "",
        (
            "license",
            f"{IMAGES}/",
            f"{interiors.TEMPLATES}/",
            f"{SUBJECTS}/",
            f"{interiors.DEEPGAZE}/",
        ),
        interiors.CREDIT,
        "MIT licence.",
    ),
}


def fetch(source: Source, folder: Path, overwrite: bool = False, progress: bool = True) -> int:
    """Download the files that the folder lacks, and say how many there are in all.

    Each is checked against the checksum that git keeps for it in the pinned commit, and appears only once it is whole.
    """
    files = _listing(source)
    damaged = [
        name for name, checksum in files.items() if (folder / name).exists() and _checksum(folder / name) != checksum
    ]
    if damaged and not overwrite:
        raise InputError(f"{folder / damaged[0]}: differs from the source's; move it away, or pass --overwrite")
    missing = damaged + [name for name in files if not (folder / name).exists()]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / UNFINISHED).touch()
    for name in tqdm(missing, total=len(files), initial=len(files) - len(missing), unit=" files", disable=not progress):
        path = urllib.parse.quote(str(PurePosixPath(source.folder, name)))
        with atomic_path(folder / name) as partial:
            _download(f"{FILE_HOST}/{source.repository}/{source.commit}/{path}", partial)
            if _checksum(partial) != files[name]:
                raise InputError(f"{name}: arrived damaged or cut short; run the same command to go on")
    (folder / UNFINISHED).unlink()
    return len(files)


def _listing(source: Source) -> dict[str, str]:
    tree = urllib.parse.quote(f"{source.commit}:{source.folder}" if source.folder else source.commit, safe=":")
    url = f"{LISTING_HOST}/repos/{source.repository}/git/trees/{tree}?recursive=1"
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            listing = json.load(response)
        files = {entry["path"]: entry["sha"] for entry in listing["tree"] if entry["type"] == "blob"}
    except (OSError, http.client.HTTPException, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot list {source.repository} ({error}); check the network, and try again") from None
    wanted = {name: checksum for name, checksum in files.items() if name.startswith(source.wanted)}
    if listing.get("truncated") or not wanted or any(".." in name.replace("\\", "/").split("/") for name in wanted):
        raise InputError(f"{source.repository} did not list the expected files; clone it at {source.commit} by hand")
    return wanted


def _download(url: str, path: Path) -> None:
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response, path.open("wb") as file:
            shutil.copyfileobj(response, file)
    except (OSError, http.client.HTTPException) as error:
        raise InputError(f"cannot download {url} ({error}); run the same command to go on") from None


def _checksum(path: Path) -> str:
    return hashlib.sha1(b"blob %d\0" % path.stat().st_size + path.read_bytes()).hexdigest()
