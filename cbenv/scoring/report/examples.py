"""A few trials over their stimuli."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...rendering.embedding import image_url
from ...rendering.frame import marked_display
from ..engine.suite import Picture, Played, Section, Suite, Trials

EXAMPLE_SIZE = (512, 384)

_EXAMPLES = 4


def example_scanpaths(trials: Mapping[str, Trials], suite: Suite) -> Section:
    rows, has_people = [], False
    for index, runs in first_runs(trials, len(suite.stages)).items():
        row: list[Picture] = []
        for agent, played in runs.items():
            backdrop = suite.backdrop(index, played.measures)
            assert backdrop
            shown = [(f"person {name}", "", path) for name, path in backdrop.people[: 0 if row else 1]]
            has_people |= bool(shown)
            for name, outcome, path in [*shown, (agent, outcome_text(played.measures), backdrop.placed(played))]:
                caption = ": ".join(filter(None, [f"{name} on {suite.stages[index].name}", outcome]))
                picture = marked_display(backdrop.image, path, backdrop.targets, EXAMPLE_SIZE)
                row.append(Picture(caption, image_url(picture)))
        rows.append(row)
    text = (
        f"{'The first person, and each' if has_people else 'Each'} agent's first run, on evenly spaced stimuli. Any "
        "target is outlined in pink, and the last fixation has a yellow ring. The command cbenv watch shows them all."
    )
    return Section("Does it look where people look?" if has_people else "Where does it look?", text, rows)


def first_runs(trials: Mapping[str, Trials], stages: int) -> dict[int, dict[str, Played]]:
    """Each agent's first trial on a few evenly spaced stages, by the stage's index."""
    runs: dict[int, dict[str, Played]] = {int(index): {} for index in np.linspace(0, stages - 1, _EXAMPLES)}
    for agent, played in trials.items():
        for index, trial in played():
            if index in runs:
                runs[index].setdefault(agent, trial)
    return runs


def outcome_text(measures: Mapping[str, Any]) -> str:
    if measures.get("outcome") == "hit" and "rt_s" in measures:
        return f"found at {measures['rt_s']:.1f} s"
    if "saccades_allowed" in measures:
        return f"found by saccade {found:.0f}" if (found := measures.get("found_at_saccade")) else "missed"
    answered = f"answered {measures['answer']}" if measures.get("answer") else ""
    return ", ".join(filter(None, [answered, str(measures.get("outcome", "")).replace("_", " ")]))
