"""A user's study: people's trials, matched by name to the stimuli in a folder."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PureWindowsPath

from ...core import InputError, canonical
from ...files.lookup import unpadded
from ...scenes.sources import find_pairs
from ...task.registry import CHANGE_BLINDNESS, FREE_VIEWING
from ...vision.images import image_files
from ..dataset import Dataset, Stimulus, Trial
from ..gaze_files import read_gaze_as
from ..recordings import find_gaze


class OwnPhotos(Dataset):
    """Your own photos, with people's fixations on them."""

    task = FREE_VIEWING
    _usual_task = CHANGE_BLINDNESS
    reads_gaze = True

    def stimuli(self) -> Iterator[Stimulus]:
        """Give the photos in the folder, and in the folders directly within it."""
        folder = self.folder
        if not folder.is_dir():
            raise InputError(f"{folder}: is not a folder; give the one that holds the photos and the gaze")
        photos = {}
        for place in (folder, *sorted(folder.glob("[!.]*/"))):
            for path in image_files(place):
                photos[path.relative_to(folder).as_posix()] = path
        if not photos:
            raise InputError(f"{folder}: holds no photos; put them beside the gaze file, or in a folder there")

        trials = _trials(self, {name: [path] for name, path in photos.items()})
        for name, path in photos.items():
            yield Stimulus(name, path, trials[name])


class OwnPairs(Dataset):
    """Your own pairs, with people's fixations on them."""

    task = CHANGE_BLINDNESS
    reads_gaze = True

    def stimuli(self) -> Iterator[Stimulus]:
        """Give the pairs that a table lists, or else those in pairs/, or else those in the folder itself."""
        folder = self.folder
        if not folder.is_dir():
            raise InputError(f"{folder}: is not a folder; give the one that holds the stimuli and the gaze")
        places = [folder / name for name in ("pairs.csv", "pairs.xlsx", "pairs", ".")]
        pairs = find_pairs(next(place for place in places if place.exists()))

        trials = _trials(self, {pair.name: [pair.a, pair.b] for pair in pairs})
        for pair in pairs:
            target = None
            if pair.box:
                left, top, width, height = pair.box
                target = (left, top, left + width, top + height)
            yield Stimulus(pair.name, pair.a, trials[pair.name], target=target, changed=pair.b, mask=pair.mask)


def _trials(dataset: Dataset, images: dict[str, list]) -> dict[str, list[Trial]]:
    """Read the gaze files, and sort their trials by stimulus. `images` has the image files of each stimulus."""
    files, source = find_gaze(dataset.folder)
    exact, loose = _stimuli_by_spelling(images)
    trials = defaultdict(list)
    notes = [source]
    unknown = []
    for file in files:
        table = read_gaze_as(file, dataset.reading)
        dataset.reading.check_placed(file, table.relative_to)
        notes += [f"{file.name}, read as {table.dialect}: {note}" for note in table.notes]
        for key, path in table.scanpaths.items():
            whole = _plain(key.stimulus)
            stem = _plain(re.sub(r"\.\w+$", "", whole))
            names = exact.get(whole) or exact.get(stem) or loose.get(unpadded(whole)) or loose.get(unpadded(stem))
            if not names:
                unknown.append(key.stimulus)
            elif len(names) == 1:
                trials[min(names)].append(Trial(key.subject, path))
            else:
                raise InputError(
                    f"{file}: the stimulus {key.stimulus!r} may be {' or '.join(sorted(names))}; rename one"
                )

    if not trials:
        raise InputError(
            f"{files[0]}: no stimulus ({unknown[0]!r}, ...) names one of the images, "
            f"such as {next(iter(images), '')!r}; rename them"
        )
    if unknown:
        notes.append(f"People's trials on stimuli with no image, left out: {len(unknown)} (such as {unknown[0]}).")
    dataset.notes = notes
    return trials


def _stimuli_by_spelling(images: dict[str, list]) -> tuple[dict, dict]:
    """Index the stimuli by each name that a gaze file may have for them: as it is, and without leading zeros."""
    by_name = defaultdict(set)
    by_file = defaultdict(set)
    for name, paths in images.items():
        by_name[_plain(name)].add(name)
        for path in paths:
            by_file[_plain(path.name)].add(name)
            by_file[_plain(path.stem)].add(name)
    exact = by_file | by_name

    loose = defaultdict(set)
    for spelling, names in exact.items():
        loose[unpadded(spelling)].update(names)
    return exact, loose


def _plain(name: str) -> str:
    return canonical(PureWindowsPath(name).name).casefold()
