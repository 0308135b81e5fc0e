"""Reading a finished benchmark again, and writing one page on which every trial can be watched."""

import ast
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from tqdm import tqdm

from ..core import Array, Eye, InputError, Scanpath, canonical, noting
from ..core.scanpath import with_times
from ..files import migrate
from ..files.atomic import write_text
from ..files.tables import Row, read_table
from ..human.trackers.reading import Reading
from ..rendering.embedding import image_url
from ..scoring.engine import outputs
from ..scoring.engine.results import text_without_folders
from ..scoring.engine.suite import Played, StimulusImage, Suite, SuiteOptions
from ..scoring.metrics import cc, fixation_map
from ..scoring.report.examples import outcome_text
from ..scoring.report.page import render
from ..scoring.suites.lookup import open_suite
from ..vision.images import scale_to_fit, size_of

MARK = '<meta name="generator" content="cbenv watch">'
Json = dict[str, Any]
Runs = list[list[Played]]
"""For each agent, its runs on one stimulus."""
ByStimulus = dict[str, dict[str, list[Played]]]
"""For each stimulus, each agent's runs."""
_Key = tuple[str, str, str]
"""A trial's agent, stimulus and number."""

_NUMBERS = (
    "rt_s",
    "saccades_allowed",
    "found_at_saccade",
    "display_width",
    "display_height",
    "pixels_per_degree",
)
_UNITS = 1000
"""The page holds each position in these parts of its image's longer side."""
_MAP_CELLS = 64
_MAP_SIGMA_CELLS = 1.75
_SCENE_MOVES = "a game's scene moves, so no picture holds its scanpath; use cbenv run --video"
_NOT_CHECKED = (
    "The stimuli were not checked, since an earlier release wrote these results. "
    "If they have changed since, the scanpaths lie over the wrong pictures."
)
_BY_GAZE = "1 - r between the maps of its fixations and of people's, without the first of each trial"
_BY_TIME = "its mean time over people's, or theirs over its, whichever is larger"


def write_page(
    results: Path,
    out: Path | None,
    data: Path | None,
    source: str | None,
    overwrite: bool,
) -> Path:
    """Write the page for a benchmark's folder, and give its path."""
    folder = results.parent if results.name == outputs.RESULTS else results
    saved = outputs.read_results(folder / outputs.RESULTS)
    out = out or folder / outputs.WATCH
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the page is HTML; end its name with .html")
    if out.is_dir() or not (overwrite or _may_replace(out)):
        raise InputError(f"{out}: already exists; give another file as --out, or pass --overwrite")
    if "reward.center" in saved.get("metrics", ()):
        raise InputError(_SCENE_MOVES)

    suite = _reopen_suite(folder, saved, data, source)
    cautions = list(saved["trained_on_test"].values())
    parameters = saved["parameters"]
    if parameters.get("stimuli_digest") != suite._stimuli_digest():
        if "digest_version" in parameters:
            raise InputError(
                f"{folder}: its task or stimuli have changed or moved since the benchmark; "
                "give those that were played as --data, or run the benchmark again"
            )
        # Releases 0.1 and 0.2 stored no digest of their stimuli, and 0.3 worked some out in another way.
        cautions.append(_NOT_CHECKED)
    notes = list(map(text_without_folders, suite.notes))

    trials = _read_trials(folder, suite._factors)
    places = {canonical(stage.name): index for index, stage in enumerate(suite.stages)}
    names = [name for name in trials if name in places]
    if not names:
        raise InputError(f"{next(iter(trials))!r} and the other stimuli were not found; give their folder as --data")
    if len(names) < len(trials):
        notes.insert(0, f"{len(trials) - len(names)} of the {len(trials)} stimuli were not found.")

    agents = list(dict.fromkeys(agent for name in names for agent in trials[name]))
    # With many stimuli the images are smaller, so that the page stays quick to open.
    shrinkage = math.sqrt(min(300 / len(names), 1))
    side = max(round(800 * shrinkage), 480)
    summaries = []
    stimuli = []
    meaning = ""
    for name in tqdm(
        names,
        "Stimuli",
        unit=" stimuli",
        leave=False,
        disable=None,
    ):
        runs = [trials[name].get(agent, []) for agent in agents]
        for title, image, shown in _entries(suite, places[name], name, runs):
            gaps = [_gap(image, agents_runs) for agents_runs in shown]
            summaries.append({"name": title, "gaps": gaps})
            stimuli.append(_stimulus(image, shown, side))
            if image.people or image.peoples_time_s:
                meaning = _BY_GAZE if image.people else _BY_TIME

    page = render(
        Path(__file__).with_name("page.html"),
        suite=text_without_folders(saved["suite"]),
        mark=MARK,
        cautions=cautions,
        index={
            "agents": agents,
            "stimuli": summaries,
            "units": _UNITS,
            "gap": meaning,
        },
        stimuli=stimuli,
        notes=notes,
    )
    write_text(out, page)
    return out


def _may_replace(page: Path) -> bool:
    """Whether the file is missing, or is an earlier page of ours."""
    if not page.exists():
        return True
    with page.open("rb") as file:
        return MARK.encode() in file.read(2000)


def _reopen_suite(
    folder: Path,
    saved: Json,
    data: Path | None,
    source: str | None,
) -> Suite:
    """Open the suite as it was played. No code that only the results name is run.

    `data` and `source` take the place of those that the results record. Before release 0.3 they recorded none.
    """
    try:
        given = saved["parameters"]
        name = str(saved["suite"])
        recorded = str(given.get("source") or migrate.task_id(name))
        stored = given.get("env", {})
        settings = _as_given(stored)
        split = "all" if given.get("fitting") else given.get("split")
        reading = Reading.of(_as_given(given.get("reading", {})))
        if not data and given.get("data"):
            data = _found_again(Path(given["data"]), folder)
        options = SuiteOptions(
            data,
            given.get("limit"),
            settings,
            split,
            (),
            reading,
        )
    except (AttributeError, KeyError, TypeError, ValueError, SyntaxError):
        raise InputError(f"{outputs.RESULTS} is damaged; run the benchmark again") from None

    if source is None and ":" in recorded:
        raise InputError(f"{folder}: names the code {recorded!r}; if you trust it, give it as --suite")
    if "scenes" in settings or ".py:" in str(stored):
        raise InputError(f"{folder}: its settings name code or scenes, which are not followed; use cbenv run --picture")
    if name == "cbenv/VisualSearch-v0":
        raise InputError(f"{folder}: was played on {name}, whose scenes differ from -v1's; run the benchmark again")
    with noting("give a task or data set of your own as --suite file.py:Class, or the stimuli's folder as --data"):
        return open_suite(source or recorded, options)[1]


def _found_again(data: Path, results: Path) -> Path | None:
    """Results hold the path from the folder that the benchmark ran in, or else only its last part."""
    for base in (Path.cwd(), *results.absolute().parents):
        if (base / data).exists():
            return base / data
    return None


def _read_trials(folder: Path, factors: Sequence[str]) -> ByStimulus:
    """Join the tables of trials and fixations. A row of one with no match in the other is refused."""
    fixations: dict[_Key, list] = {}
    times = ["start_ms", "duration_ms"]
    for key, row in _rows(folder / outputs.FIXATIONS, "subject", ["x", "y", *times]):
        fixation = row.number("x"), row.number("y"), *map(row.optional_number, times)
        fixations.setdefault(key, []).append(fixation)

    trials: ByStimulus = {}
    columns = [*_NUMBERS, "seed", "outcome", "has_change", "answer", *factors]
    for key, row in _rows(folder / outputs.TRIALS, "agent", columns):
        if key not in fixations:
            raise row.error(f"this trial is not in {outputs.FIXATIONS}; run the benchmark again")
        measures: dict[str, Any] = {
            "seed": int(row.number("seed")),
            "outcome": row.text("outcome"),
            "has_change": row.text("has_change") != "False",
            "answer": row.text("answer"),
            "condition": ", ".join(f"{factor}={row.text(factor)}" for factor in factors),
        }
        for name in _NUMBERS:
            value = row.optional_number(name)
            if not math.isnan(value):
                measures[name] = value

        values = np.array(fixations.pop(key))
        scanpath = Scanpath(values[:, :2], values[:, 2], values[:, 3])
        agent, stimulus, _ = key
        runs = trials.setdefault(stimulus, {})
        runs.setdefault(agent, []).append(Played(measures, scanpath))

    if fixations:
        stray = f"the trial {next(iter(fixations))} is not in {outputs.TRIALS}"
        raise InputError(f"{folder / outputs.FIXATIONS}: {stray}; run the benchmark again")
    return trials


def _rows(
    path: Path,
    who: str,
    columns: list[str],
) -> Iterator[tuple[_Key, Row]]:
    """Yield each row of a table with the key of its trial."""
    if not path.is_file():
        raise InputError(f"{path.parent}: has no {path.name}, so no trials; run the benchmark again with an agent")
    required = [who, "stimulus", "trial"]
    for row in read_table(path, dict.fromkeys(required + columns, ()), required):
        stimulus = canonical(row.text("stimulus"))
        trial = canonical(row.text("trial"))
        yield (row.text(who), stimulus, trial), row


def _as_given(stored: Json) -> Json:
    """Restore settings. JSON has no tuples and no infinity, and release 0.3 stored an `Eye` as its `repr`."""
    settings = dict(stored)
    for name, value in stored.items():
        if isinstance(value, list):
            settings[name] = tuple(value)
        elif value == "Infinity":
            settings[name] = math.inf
        elif isinstance(value, str) and value.startswith("Eye("):
            fields = re.findall(r"(\w+)=([^,)]+)", value)
            settings[name] = Eye(**{key: ast.literal_eval(text) for key, text in fields})
    return settings


def _entries(
    suite: Suite,
    index: int,
    name: str,
    runs: Runs,
) -> Iterator[tuple[str, StimulusImage, Runs]]:
    """Yield the page's entries for one stage. Runs share an entry unless their seeds show them different things."""
    by_seed = {run.measures["seed"]: run.measures for run in chain(*runs)}
    entries: dict[bytes, tuple[StimulusImage, set[int]]] = {}
    for seed, measures in by_seed.items():
        image = suite.backdrop(index, measures)
        if image is None:
            raise InputError(_SCENE_MOVES)
        _, seeds = entries.setdefault(image.image.tobytes(), (image, set()))
        seeds.add(seed)
        if not image.follows_seed:
            seeds.update(by_seed)
            break

    for number, (image, seeds) in enumerate(entries.values(), 1):
        title = name
        if len(entries) > 1:
            title += f", picture {number}"
        if measures["condition"]:
            title += f", {measures['condition']}"
        shown = []
        for agents_runs in runs:
            shown.append([run for run in agents_runs if run.measures["seed"] in seeds])
        yield title, image, shown


def _gap(image: StimulusImage, runs: Sequence[Played]) -> float | None:
    """How far an agent is from people on one stimulus."""
    if runs and image.people:
        agents_map = _fixation_map(map(image.placed, runs), image)
        peoples_map = _fixation_map((path for _, path in image.people), image)
        return round(1 - cc(agents_map, peoples_map), 3)
    times_s = [run.measures.get("rt_s", 0) for run in runs]
    if runs and image.peoples_time_s and all(times_s):
        ratio = fmean(times_s) / image.peoples_time_s
        return round(max(ratio, 1 / ratio), 3)
    return None


def _fixation_map(paths: Iterable[Scanpath], image: StimulusImage) -> Array:
    size = np.array(size_of(image.image))
    grid = np.maximum(size * _MAP_CELLS // size.max(), 1)
    xy = np.concatenate([path.xy[1:] for path in paths])
    return fixation_map(xy / size * grid, tuple(grid), _MAP_SIGMA_CELLS)


def _stimulus(image: StimulusImage, runs: Runs, side: int) -> Json:
    """What the page's script needs to draw one entry. Its picture is at most `side` pixels long."""
    longer = max(size_of(image.image))
    side = min(side, longer)

    def trial(label: str, path: Scanpath) -> Json:
        path = with_times(path)
        xy = path.xy * _UNITS / longer
        rows = np.column_stack([xy, path.start_ms, path.duration_ms])
        return {"label": label, "fixations": _whole(rows.ravel())}

    def agents_trial(number: int, run: Played) -> Json:
        outcome = outcome_text(run.measures)
        label = f"run {number}: {outcome}" if outcome else f"run {number}"
        return trial(label, image.placed(run))

    return {
        "image": image_url(scale_to_fit(image.image, (side, side)), quality=75),
        "targets": [_whole(np.multiply(outline, _UNITS / longer)) for outline in image.targets],
        "agents": [list(map(agents_trial, count(1), agents_runs)) for agents_runs in runs],
        "people": [trial(f"person {name}", path) for name, path in image.people],
        "peoples_time_s": image.peoples_time_s,
    }


def _whole(values: Array) -> list:
    return np.rint(values).astype(int).tolist()
