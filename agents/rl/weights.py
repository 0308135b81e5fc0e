"""A trained policy that has a twin, as a small `.npz` file."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cbenv.core.arguments import without_settings
from cbenv.core.errors import InputError
from cbenv.core.plugins import plugins
from cbenv.core.snapshot import Content, loaded_once
from cbenv.files import migrate
from cbenv.files.stored_arrays import load_arrays, read_stored, save_arrays

from .setup import Setup
from .twin import Twin

FORMAT = 3
_KIND = "a priority-map policy"
_RECORDED = ("env_id", "env_kwargs", "policy", "wrappers", "retina", "stimuli")


class Weights(NamedTuple):
    setup: Setup
    arrays: dict[str, np.ndarray]
    command: str = ""
    """What made them."""

    @property
    def twin(self) -> type[Twin]:
        """Only a registered name is looked up, so that no file can name code to run."""
        return plugins("policies")[without_settings(self.setup.policy)].load().twin

    def save(self, path: Path) -> None:
        record = json.dumps({"format": FORMAT} | {name: getattr(self.setup, name) for name in _RECORDED}, default=str)
        save_arrays(path, _KIND, {"task": record, "command": self.command, **self.arrays})


def twin_weights(model: Any, setup: Setup) -> Weights | None:
    """None unless its policy trained under the wrappers whose work a twin does."""
    if not (name := getattr(model.policy, "twin_of", None)):
        return None
    tensors = model.policy.features_extractor.state_dict()
    setup = setup if without_settings(setup.policy) == name else replace(setup, policy=name)
    weights = Weights(setup, {key: own.cpu().numpy().copy() for key, own in tensors.items()})
    is_usual = tuple(setup.wrappers) in (weights.twin.wrappers, ("HeldGaze", *weights.twin.wrappers))
    is_usual = is_usual and all("images" in step for step in setup.vector_steps)
    return weights if is_usual and getattr(model.policy, "suits", bool)(setup.make_retina()) else None


def load_weights(path: Path) -> Weights:
    return _load(read_stored(path))


@loaded_once
def _load(content: Content) -> Weights:
    arrays = load_arrays(content, _KIND)
    try:
        record, command = json.loads(str(arrays.pop("task"))), str(arrays.pop("command"))
        version = record.pop("format")
        migrate.refuse_newer(content.path, version, FORMAT)
        record = migrate.policy_record(record) if version == FORMAT else migrate.early_policy_record(record)
        weights = Weights(Setup(**record), arrays, command)
        needed = weights.twin.dimensions.items()
        if all(arrays[name].ndim == ndim and np.isfinite(arrays[name]).all() for name, ndim in needed):
            return weights
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise InputError(f"{content.path}: is damaged or incomplete; train the policy again")
