"""Opening what other releases stored: the check for a newer format, and the upgrades of older records.

Each function takes plain values as they were stored, and gives them as this release would have stored them.
"""

import json
import re
from typing import Any

from ..core import InputError

Record = dict[str, Any]

FIRST_PROTOCOLS_TASKS = {
    "cbenv/Flicker-v1": {"eye": "human", "report": "button", "disruptor": ("none", "blank")},
    "cbenv/Platformer-v1": {"eye": "human", "variant": "all", "observe_variant": True},
}
"""The arguments with which release 0.3's scorecard changed a task's spaces."""
_FIRST_PROTOCOLS_SUITES = {
    "cbenv.scorecard.suites:ChangeBlindness": "flicker",
    "cbenv.scorecard.suites:Flicker": "flicker-effects",
    "cbenv.scorecard.suites:VisualSearch": "cbenv/VisualSearch-v1",
    "cbenv.scorecard.suites:Platformer": "platformer",
    "cbenv.scorecard.suites:ChangeDetection": "change-detection",
    "cbenv.scorecard.suites:SearchArray": "search-array",
}


class NewerFormatError(InputError):
    """A later release wrote the file."""


def refuse_newer(place: object, stored: int, newest: int) -> None:
    """Raise if the format that was stored at `place` is newer than the newest that this release can read."""
    if stored > newest:
        raise NewerFormatError(f"{place}: has format {stored}, which is newer than this cbenv; upgrade cbenv")


def benchmark_results(stored: Record) -> Record:
    """Releases up to 0.3 said only in a note that an agent had trained on the stimuli that it was scored on."""
    warnings = {}
    for note in stored.get("notes", []):
        if note.endswith("its scores are not held out."):
            agent = note.partition(" trained on ")[0]
            warnings[agent] = note
    parameters = stored.get("parameters", {})
    if parameters.get("source") in _FIRST_PROTOCOLS_SUITES:
        parameters["source"] = _FIRST_PROTOCOLS_SUITES[parameters["source"]]
    return {"trained_on_test": warnings} | stored


def scorecard_entries(card: Record) -> Record:
    """A card of format 1 has one figure for each task, and a second kind of likeness."""
    if card["format"] > 1:
        return card["entries"]
    entries = {}
    for name, entry in card["entries"].items():
        rows = {"gaze_likeness": entry["gaze_likeness"]} if entry["gaze_likeness"] else {}
        entries[name] = entry | {
            "is_ranked": not entry["partial"],
            "tasks": {task: {"skill": figure} for task, figure in entry["tasks"].items()},
            "steps": {task: figure["steps"] for task, figure in entry["tasks"].items()},
            "rows": rows | entry["rows"],
        }
    return entries


def task_id(stored: Any) -> Any:
    """Releases up to 0.3 had a `-v0` of some tasks. Any other name is given back as it is."""
    if isinstance(stored, str) and stored.startswith("cbenv/"):
        return stored.replace("-v0", "-v1")
    return stored


def policy_card(stored: Record) -> Record:
    """Upgrade a record of what a policy trained on to format 4, which has one list of wrappers."""
    if stored.get("format", 0) >= 4:
        return stored

    task = stored.get("map_task") or stored  # Only an agent that release 0.2 saved has a `map_task`.
    arguments = dict(task.get("wrappers", {}))
    policy = stored.get("policy", "")
    if "wrappers" in task and "policy" not in stored:
        arguments.pop("ProgressReward", None)  # The task itself now gives that reward.
        arguments = arguments or {"RetinalCells": {}}
        policy = _policy_name(task)

    layers = stored.get("layers") or [(name.removeprefix("another "), None, "") for name in arguments]
    wrappers: list[tuple] = [(name, arguments.get(name), *rest) for name, *rest in layers]
    for step in stored.get("vector_steps", ()):
        problem = "it is not one of SB3's own vector wrappers" if "is_unknown" in step else ""
        wrappers.append((step["name"], step, None, problem, True))

    return {
        "format": 4,
        "env_id": task_id(stored.get("env_id")),
        "env_kwargs": stored.get("env_kwargs", {}),
        "eye_settings": stored.get("eyes", {}),
        "retina": task.get("retina", {}),
        "policy": policy,
        "wrappers": wrappers,
        "stimuli": stored.get("stimuli", []),
    }


def weights_card(stored: Record, command: str) -> Record:
    """Upgrade the card of a `policy.npz`. Before format 4, only its command tells how long it trained."""
    if stored["format"] >= 4:
        return stored
    card = policy_card(stored)
    steps = re.search(r"--steps (\d+)", command)
    if steps:
        card["actions"] = int(steps[1])
        card["is_exact"] = "--start" not in command
    card["from_people"] = "--imitate" in command
    return card


def model_card(attributes: Record) -> Record:
    """Find the card among a model's attributes. It is blank unless `cbenv train` made the model."""
    if "cbenv_card" in attributes:
        return attributes["cbenv_card"]
    card = policy_card(attributes.get("cbenv_setup") or _early_task(attributes))
    card["from_people"] = bool(attributes.get("cbenv_rounds"))
    if attributes.get("cbenv_start"):
        card["earlier_steps"] = None
    return card


def train_config(settings: Record) -> Record:
    """Find what a checkpoint's run was asked to do, among the settings in its zip."""
    if "cbenv_config" in settings:
        return json.loads(settings["cbenv_config"])
    run = json.loads(settings["cbenv_run"]) if "cbenv_run" in settings else _early_training_run(settings)
    run["env"] = task_id(run["env"])
    run["env_kwargs"] = run.pop("arguments")
    run["seed"] = settings["seed"]
    run["start"] = settings.get("cbenv_start") or None
    return run


def reference_weights(policy: Any) -> Record | None:
    """A checkpoint of release 0.2 keeps its reference policy within its own policy, as `anchor`."""
    anchor = getattr(policy, "anchor", None)
    if anchor is None:
        return None
    parts = ("features_extractor", "pi_features_extractor", "vf_features_extractor")
    weights = anchor.cpu().state_dict()
    return {f"{part}.{name}": weights[name].numpy() for part in parts for name in weights}


def _early_training_run(settings: Record) -> Record:
    task = _early_task(settings)
    if "wrappers" in task:
        run = {
            "env": task["env_id"],
            "arguments": task["arguments"],
            "policy": _policy_name(task),
        }
    else:
        run = {
            "env": task.get("name"),
            "arguments": task.get("settings"),
            "policy": "cnn-stack" if task.get("has_memory") else "cnn",
        }
    flags = settings.get("cbenv_teachers", "")
    imitated = re.search(r"--imitate (\S+)", flags)
    kl = re.search(r"--near (\S+)$", flags)
    run["imitate"] = imitated[1] if imitated else None
    run["kl"] = float(kl[1]) if kl else 0.0
    return run


def _early_task(settings: Record) -> Record:
    return json.loads(settings.get("cbenv_task", "{}"))


def _policy_name(task: Record) -> str:
    """Releases 0.1 and 0.2 told their policies apart by their wrappers."""
    if "FollowPlayer" in task["wrappers"]:
        return "control"
    return "memory" if "Remember" in task["wrappers"] else "map"
