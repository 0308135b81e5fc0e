"""Reading what releases 0.1 and 0.2 saved. They told their policies apart by their wrappers."""

import json
import re
from typing import Any

from .setup import Setup


def setup_of_task(task: dict[str, Any]) -> Setup:
    """From the record in weights of formats 1 and 2, and in the models of `cbenv train`."""
    wrappers = {name: own for name, own in task["wrappers"].items() if name != "ProgressReward"} or {"RetinalCells": {}}
    policy = "control" if "FollowPlayer" in wrappers else "memory" if "Remember" in wrappers else "map"
    return Setup(task["env_id"], task["env_kwargs"], policy=policy, wrappers=wrappers, retina=task["retina"])


def plain_setup(stored: dict[str, Any]) -> dict[str, Any]:
    """From that in a saved agent of format 1."""
    task = stored.pop("map_task", None)
    return stored | {key: getattr(setup_of_task(task), key) for key in ("wrappers", "retina") if task}


def run_of(settings: dict[str, Any]) -> dict[str, Any]:
    """What a checkpoint's run was asked to do."""
    task, signal = json.loads(settings.get("cbenv_task", "{}")), settings.get("cbenv_teachers", "")
    people, kl = re.search(r"--imitate (\S+)", signal), re.search(r"--near (\S+)$", signal)
    if "wrappers" in task:
        own = {"env": task["env_id"], "arguments": task["arguments"], "policy": setup_of_task(task).policy}
    else:
        own = {"env": task.get("name"), "arguments": task.get("settings")}
        own["policy"] = "cnn-stack" if task.get("has_memory") else "cnn"
    return own | {"imitate": people and people[1], "kl": float(kl[1]) if kl else 0.0}


def reference_of(model: Any) -> dict[str, Any] | None:
    """The weights of a checkpoint's reference policy, which its own policy held."""
    if (anchor := getattr(model.policy, "anchor", None)) is None:
        return None
    shared = ("features_extractor", "pi_features_extractor", "vf_features_extractor")
    return {f"{part}.{name}": values.numpy() for part in shared for name, values in anchor.cpu().state_dict().items()}
