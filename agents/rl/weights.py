"""A trained policy that has a twin, as a small `.npz` file."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cbenv.core.agent import Training
from cbenv.core.arguments import without_settings
from cbenv.core.errors import InputError
from cbenv.core.job_cache import once_per_job
from cbenv.core.plugins import plugins
from cbenv.files import migrate
from cbenv.files.stored_arrays import load_arrays, save_arrays

from .setup import Setup
from .step_count import History
from .twin import Twin

FORMAT = 4
_KIND = "a priority-map policy"
_RECORDED = ("env_id", "env_kwargs", "policy", "wrappers", "retina", "stimuli")


class Weights(NamedTuple):
    setup: Setup
    arrays: dict[str, np.ndarray]
    command: str = ""
    """What made them."""
    history: History | None = None

    @property
    def training(self) -> Training:
        """Files before format 4 have only the command to tell it."""
        asked = re.search(r"--steps (\d+)", self.command)
        is_exact = bool(asked) and "--start" not in self.command
        history = self.history or History(int(asked[1]) if asked else 0, is_exact, "--imitate" in self.command)
        return history.training(*self.setup.steps_an_action)

    @property
    def twin(self) -> type[Twin]:
        """Only a registered name is looked up, so that no file can name code to run."""
        return plugins("policies")[without_settings(self.setup.policy)].load().twin

    def save(self, path: Path) -> None:
        plain = self.setup.to_plain()
        record = {"format": FORMAT, "history": self.history} | {name: plain[name] for name in _RECORDED}
        save_arrays(path, _KIND, {"task": json.dumps(record, default=str), "command": self.command, **self.arrays})


def twin_weights(model: Any, setup: Setup) -> Weights | None:
    """None unless its policy trained under the wrappers whose work a twin does."""
    if not (name := getattr(model.policy, "twin_of", None)):
        return None
    tensors = model.policy.features_extractor.state_dict()
    setup = setup if without_settings(setup.policy) == name else replace(setup, policy=name)
    weights = Weights(setup, {key: own.cpu().numpy().copy() for key, own in tensors.items()}, "", History.of(model))
    is_usual = tuple(setup.wrappers) in (weights.twin.wrappers, ("HeldGaze", *weights.twin.wrappers))
    is_usual = is_usual and all("images" in step for step in setup.vector_steps)
    return weights if is_usual and getattr(model.policy, "suits", bool)(setup.make_retina()) else None


def load_weights(path: Path) -> Weights:
    weights = _load(path)
    return weights._replace(setup=weights.setup.located(path))


@once_per_job
def _load(path: Path) -> Weights:
    arrays = load_arrays(path, _KIND)
    try:
        record, command = json.loads(str(arrays.pop("task"))), str(arrays.pop("command"))
        version = record.pop("format")
        migrate.refuse_newer(path, version, FORMAT)
        history = record.pop("history", None)
        record = migrate.policy_record(record) if version >= 3 else migrate.early_policy_record(record)
        # Whoever makes the task would import any code that its name or its arguments name.
        if ":" in json.dumps(record.get("env_kwargs"), separators=(",", "=")):
            raise InputError(f"{path}: names code among its task's arguments; train the policy again")
        record["env_id"] = record["env_id"] and record["env_id"].rpartition(":")[2]
        weights = Weights(Setup(**record), arrays, command, history and History(*history))
        needed = weights.twin.dimensions.items()
        if all(arrays[name].ndim == ndim and np.isfinite(arrays[name]).all() for name, ndim in needed):
            return weights
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise InputError(f"{path}: is damaged or incomplete; train the policy again")
