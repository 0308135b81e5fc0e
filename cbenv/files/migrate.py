"""Opening what other releases stored: the check for a newer format, and the upgrades of older records.

Each function takes plain values as they were stored, and gives them as this release would have stored them.
"""

import json
import re
from typing import Any

from ..core.errors import InputError

Record = dict[str, Any]


class NewerFormatError(InputError):
    """A later release wrote the file."""


def refuse_newer(place: object, stored: int, newest: int) -> None:
    """Raise if the format that was stored at `place` is newer than the newest that this release can read."""
    if stored > newest:
        raise NewerFormatError(f"{place}: has format {stored}, which is newer than this cbenv; upgrade cbenv")


def benchmark_results(stored: Record) -> Record:
    """Releases up to 0.3 said only in a note that an agent had trained on the stimuli that it was scored on."""
    notes = [note for note in stored.get("notes", []) if note.endswith("its scores are not held out.")]
    return {"trained_on_test": {note.partition(" trained on ")[0]: note for note in notes}} | stored


def task_id(stored: Any) -> Any:
    """Releases up to 0.3 had a `-v0` of some tasks. Any other name is given back as it is."""
    if isinstance(stored, str) and stored.startswith("cbenv/"):
        return stored.replace("-v0", "-v1")
    return stored


def policy_record(stored: Record) -> Record:
    """What a policy trained on, from a saved agent or from weights of format 3 or later."""
    record = dict(stored)
    task = record.pop("map_task", None)  # Only a saved agent of format 1 has this.
    if task:
        record["wrappers"] = _wrappers(task)
        record["retina"] = task["retina"]
    record["env_id"] = task_id(record.get("env_id"))
    return record


def early_policy_record(task: Record) -> Record:
    """The same, from weights of formats 1 and 2, and from the models that releases 0.1 and 0.2 trained."""
    return {
        "env_id": task_id(task["env_id"]),
        "env_kwargs": task["env_kwargs"],
        "policy": _policy_name(task),
        "wrappers": _wrappers(task),
        "retina": task["retina"],
    }


def training_run(settings: Record) -> Record:
    """What a checkpoint's run was asked to do, from the settings in its zip."""
    run = json.loads(settings["cbenv_run"]) if "cbenv_run" in settings else _early_training_run(settings)
    run["env"] = task_id(run["env"])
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
    task = json.loads(settings.get("cbenv_task", "{}"))
    if "wrappers" in task:
        run = {"env": task["env_id"], "arguments": task["arguments"], "policy": _policy_name(task)}
    else:
        policy = "cnn-stack" if task.get("has_memory") else "cnn"
        run = {"env": task.get("name"), "arguments": task.get("settings"), "policy": policy}
    flags = settings.get("cbenv_teachers", "")
    imitated = re.search(r"--imitate (\S+)", flags)
    kl = re.search(r"--near (\S+)$", flags)
    run["imitate"] = imitated[1] if imitated else None
    run["kl"] = float(kl[1]) if kl else 0.0
    return run


def _wrappers(task: Record) -> Record:
    """The task itself now gives the reward that `ProgressReward` added."""
    wrappers = {name: settings for name, settings in task["wrappers"].items() if name != "ProgressReward"}
    return wrappers or {"RetinalCells": {}}


def _policy_name(task: Record) -> str:
    """Releases 0.1 and 0.2 told their policies apart by their wrappers."""
    if "FollowPlayer" in task["wrappers"]:
        return "control"
    return "memory" if "Remember" in task["wrappers"] else "map"
