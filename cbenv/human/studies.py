"""A user's study: people's trials, matched by name to the stimuli in a folder."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from ..core.errors import InputError
from ..core.names import canonical
from ..core.scanpath import Scanpath
from .gaze_files import read_gaze_as
from .gaze_table import TrialKey
from .recordings import find_gaze
from .trackers.reading import Reading


@dataclass(frozen=True)
class Study:
    trials: dict[str, list[tuple[TrialKey, Scanpath]]]
    """By the stimulus's own name. Those that nobody saw are missing."""
    notes: list[str]
    fingerprint: str


def read_study(folder: Path, stimuli: Mapping[str, Iterable[str]], reading: Reading) -> Study:
    """`stimuli` gives, for each one's name, the other names that a gaze file may have for it."""
    files, source = find_gaze(folder)
    owners = _by_spelling((other, name) for name, others in stimuli.items() for other in others)
    owners |= _by_spelling((name, name) for name in stimuli)
    trials: dict[str, list[tuple[TrialKey, Scanpath]]] = {}
    notes, unknown = [source], []
    for file in files:
        table = read_gaze_as(file, reading)
        notes += [f"{file.name}, read as {table.dialect}: {note}" for note in table.notes]
        for key, path in table.scanpaths.items():
            spellings = (_plain(key.stimulus), _plain(re.sub(r"\.\w+$", "", key.stimulus)))
            names = sorted(next((owners[spelling] for spelling in spellings if spelling in owners), ()))
            if len(names) > 1:
                raise InputError(f"{file}: the stimulus {key.stimulus!r} may be {' or '.join(names)}; rename one")
            if names:
                trials.setdefault(names[0], []).append((key, path))
            else:
                unknown.append(key.stimulus)
    if not trials:
        example = f"such as {next(iter(stimuli))!r}" if stimuli else "and there are none"
        raise InputError(
            f"{files[0]}: no stimulus ({unknown[0]!r}, ...) names one of the images, {example}; rename them"
        )
    if unknown:
        notes.append(f"People's trials on stimuli with no image, left out: {len(unknown)} (such as {unknown[0]}).")
    return Study(trials, notes, _fingerprint(files, reading))


def _fingerprint(files: Iterable[Path], reading: Reading) -> str:
    options = "" if reading == Reading() else repr(reading)
    return hashlib.sha256(b"".join([*(path.read_bytes() for path in files), options.encode()])).hexdigest()


def _by_spelling(pairs: Iterable[tuple[str, str]]) -> dict[str, set[str]]:
    owners: dict[str, set[str]] = {}
    for spelling, name in pairs:
        owners.setdefault(_plain(spelling), set()).add(name)
    return owners


def _plain(name: str) -> str:
    return canonical(PureWindowsPath(name).name).casefold()
