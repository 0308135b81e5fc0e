"""The section of a report that draws a few trials over their stimuli."""

import numpy as np

from ...rendering.embedding import image_url
from ...rendering.frame import marked_display
from ..engine.suite import Measures, Picture, Played, Section, Suite, TrialsByAgent

EXAMPLE_SIZE = (512, 384)

_EXAMPLES = 4


def example_scanpaths(trials: TrialsByAgent, suite: Suite) -> Section:
    """Draw a row for each of a few stages: the first person's scanpath, if there are people, and then each agent's."""
    title = "Where does it look?"
    whose = "Each"
    rows = []
    for index, runs in first_runs(trials, len(suite.stages)).items():
        stage = suite.stages[index].name
        row: list[Picture] = []
        for agent, played in runs.items():
            stimulus = suite.backdrop(index, played.measures)
            assert stimulus
            paths = {}
            if stimulus.people and not row:
                title = "Does it look where people look?"
                whose = "The first person, and each"
                subject, path = stimulus.people[0]
                paths[f"person {subject} on {stage}"] = path
            caption = f"{agent} on {stage}: {outcome_text(played.measures)}"
            paths[caption.removesuffix(": ")] = stimulus.placed(played)

            for caption, path in paths.items():
                picture = marked_display(stimulus.image, path, stimulus.targets, EXAMPLE_SIZE)
                row.append(Picture(caption, image_url(picture)))
        rows.append(row)

    text = (
        f"{whose} agent's first run, on evenly spaced stimuli. Any target is outlined in pink, and the last fixation "
        "has a yellow ring. The command cbenv watch shows them all."
    )
    return Section(title, text, rows)


def first_runs(trials: TrialsByAgent, stages: int) -> dict[int, dict[str, Played]]:
    """Return each agent's first trial on a few evenly spaced stages, by the stage's index."""
    indices = np.linspace(0, stages - 1, _EXAMPLES)
    runs: dict = {int(index): {} for index in indices}
    for agent in trials:
        for index, played in trials[agent]:
            if index in runs:
                runs[index].setdefault(agent, played)
    return runs


def outcome_text(measures: Measures) -> str:
    """Say in a few words how a trial ended."""
    outcome = str(measures.get("outcome", "")).replace("_", " ")
    if outcome == "hit" and "rt_s" in measures:
        return f"found at {measures['rt_s']:.1f} s"
    if "saccades_allowed" in measures:
        saccade = measures.get("found_at_saccade")
        return f"found by saccade {saccade:.0f}" if saccade else "missed"
    if measures.get("answer"):
        return f"answered {measures['answer']}, {outcome}".removesuffix(", ")
    return outcome
