"""A user's study: people's trials, matched by name to the stimuli in a folder."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PureWindowsPath

from ...core.errors import InputError
from ...core.names import canonical
from ...files.lookup import unpadded
from ...scenes.sources import find_pairs
from ...task.registry import CHANGE_BLINDNESS, FREE_VIEWING
from ...vision.images import image_files
from ..dataset import Dataset, Stimulus, Trial
from ..gaze_files import read_gaze_as
from ..recordings import find_gaze


class OwnPhotos(Dataset):
    """Your own photos, with people's fixations on them."""

    task, _usual_task = FREE_VIEWING, CHANGE_BLINDNESS
    reads_gaze = True

    def stimuli(self) -> list[Stimulus]:
        photos = _photos(self.folder)
        trials = _trials(self, {name: [path.name, path.stem] for name, path in photos.items()})
        return [Stimulus(name, path, trials.get(name, [])) for name, path in photos.items()]


class OwnPairs(Dataset):
    """Your own pairs, with people's fixations on them."""

    task = CHANGE_BLINDNESS
    reads_gaze = True

    def stimuli(self) -> Iterator[Stimulus]:
        if not (folder := self.folder).is_dir():
            raise InputError(f"{folder}: is not a folder; give the one that holds the stimuli and the gaze")
        manifests = [path for name in ("pairs.csv", "pairs.xlsx") if (path := folder / name).is_file()]
        pairs = find_pairs(manifests[0] if manifests else folder / "pairs" if (folder / "pairs").is_dir() else folder)
        trials = _trials(self, {pair.name: (pair.a.name, pair.b.name, pair.a.stem, pair.b.stem) for pair in pairs})
        for pair in pairs:
            box = pair.box and (*pair.box[:2], pair.box[0] + pair.box[2], pair.box[1] + pair.box[3])
            yield Stimulus(pair.name, pair.a, trials.get(pair.name, []), target=box, changed=pair.b, mask=pair.mask)


def _trials(dataset: Dataset, stimuli: Mapping[str, Iterable[str]]) -> dict[str, list[Trial]]:
    """`stimuli` gives, for each one's name, the other names that a gaze file may have for it."""
    files, source = find_gaze(dataset.folder)
    owners = _by_spelling((other, name) for name, others in stimuli.items() for other in others)
    owners |= _by_spelling((name, name) for name in stimuli)
    by_number = _by_spelling((unpadded(spelling), name) for spelling, names in owners.items() for name in names)
    trials: dict[str, list[Trial]] = {}
    notes, unknown = [source], []
    for file in files:
        table = read_gaze_as(file, dataset.reading)
        notes += [f"{file.name}, read as {table.dialect}: {note}" for note in table.notes]
        for key, path in table.scanpaths.items():
            spellings = (_plain(key.stimulus), _plain(re.sub(r"\.\w+$", "", key.stimulus)))
            matches = [*map(owners.get, spellings), *map(by_number.get, map(unpadded, spellings))]
            names = sorted(next(filter(None, matches), ()))
            if len(names) > 1:
                raise InputError(f"{file}: the stimulus {key.stimulus!r} may be {' or '.join(names)}; rename one")
            if names:
                trials.setdefault(names[0], []).append(Trial(key.subject, path))
            else:
                unknown.append(key.stimulus)
    if not trials:
        example = f"such as {next(iter(stimuli))!r}" if stimuli else "and there are none"
        raise InputError(
            f"{files[0]}: no stimulus ({unknown[0]!r}, ...) names one of the images, {example}; rename them"
        )
    if unknown:
        notes.append(f"People's trials on stimuli with no image, left out: {len(unknown)} (such as {unknown[0]}).")
    dataset.notes = notes
    return trials


def _by_spelling(pairs: Iterable[tuple[str, str]]) -> dict[str, set[str]]:
    owners: dict[str, set[str]] = {}
    for spelling, name in pairs:
        owners.setdefault(_plain(spelling), set()).add(name)
    return owners


def _plain(name: str) -> str:
    return canonical(PureWindowsPath(name).name).casefold()


def _photos(folder: Path) -> dict[str, Path]:
    """Those in the folder, and in the folders directly within it."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; give the one that holds the photos and the gaze")
    inner = [path for path in sorted(folder.iterdir()) if path.is_dir() and not path.name.startswith(".")]
    paths = [path for place in (folder, *inner) for path in image_files(place)]
    if not paths:
        raise InputError(f"{folder}: holds no photos; put them beside the gaze file, or in a folder there")
    return {path.relative_to(folder).as_posix(): path for path in paths}
