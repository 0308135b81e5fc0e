"""A trained policy that has a `BareNetwork`, as a small `.npz` file."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cbenv.core import InputError
from cbenv.core.arguments import without_settings
from cbenv.core.job_cache import once_per_job
from cbenv.core.plugins import plugins
from cbenv.core.user_code import is_our_code
from cbenv.files import migrate
from cbenv.files.stored_arrays import load_arrays, save_arrays
from cbenv.vision import Retina

from .bare_network import Arrays, BareNetwork
from .card import PolicyCard, names_of

_KIND = "a priority-map policy"


class Weights(NamedTuple):
    """The arrays of a policy's network, with its card."""

    card: PolicyCard
    arrays: Arrays
    command: str = ""
    """The command that made them."""

    @property
    def network(self) -> type[BareNetwork]:
        """Only a registered name is looked up, so that no file can name code to run."""
        name = without_settings(self.card.policy)
        return plugins("policies")[name].load().bare_network

    def save(self, path: Path) -> None:
        card = self.card.to_plain()
        card["wrappers"] = [spec[:2] for spec in card["wrappers"]]  # Their names and arguments, without pickles.
        record = {"task": json.dumps(card, default=str), "command": self.command}
        save_arrays(path, _KIND, record | self.arrays)


def arrays_of(module: Any) -> Arrays:
    """Copy the weights of a torch module."""
    state = module.state_dict()
    return {name: state[name].cpu().numpy().copy() for name in state}


def weights_of(model: Any, card: PolicyCard) -> Weights | None:
    """Give a model's weights, if a `BareNetwork` would play just as it does under the card's wrappers."""
    policy = model.policy
    # A subclass of one of our policies may choose otherwise, so an inherited name does not count.
    chooser = getattr(policy.features_extractor, "own", policy)
    name = vars(type(chooser)).get("_policy_name")
    if not name or not is_our_code(type(policy)) or card.has_foreign_wrappers:
        return None

    if without_settings(card.policy) != name:
        card = replace(card, policy=name)
    weights = Weights(card, arrays_of(policy.features_extractor))
    usual = list(weights.network.wrappers)
    if names_of(card.wrappers) not in (usual, ["HeldGaze", *usual], ["PacedGaze", *usual]):
        return None
    return weights if policy.suits(Retina(**card.retina)) else None


@once_per_job
def load_weights(path: Path) -> Weights:
    arrays = load_arrays(path, _KIND)
    try:
        command = str(arrays.pop("command"))
        record = migrate.weights_card(json.loads(str(arrays.pop("task"))), command)
        card = PolicyCard.from_plain(record, path)
        # Whoever makes the task would import any code that its name or its arguments name.
        if ":" in json.dumps(card.env_kwargs, separators=(",", "=")):
            raise InputError(f"{path}: names code among its task's arguments; train the policy again")
        if card.env_id:
            card = replace(card, env_id=card.env_id.rpartition(":")[2])

        weights = Weights(card.located(path), arrays, command)
        is_whole = all(arrays[f"{layer}.weight"].ndim > 1 for layer in weights.network.layers)
        if is_whole and all(np.isfinite(values).all() for values in arrays.values()):
            return weights
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise InputError(f"{path}: is damaged or incomplete; train the policy again")
