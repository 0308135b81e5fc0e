"""What plays the `policy.npz` of a reference learner."""

import pickle
from functools import lru_cache
from typing import Any

from cbenv.core import InputError, Observation, needs_extra
from cbenv.wrappers.actions import retinal_grid
from cbenv.wrappers.cell_edges import cell_edges

from .bare_network import Logits, RetinalBareNetwork
from .interface import find_policy
from .predictor import shapes_of

with needs_extra("train"):
    import torch


class TorchBareNetwork(RetinalBareNetwork):
    wrappers = ("CellEdges", "RetinalCells")
    layers = ("own.priority",)
    _network: Any = None
    _state: list

    def logits(self, observation: Observation) -> Logits:
        self._gaze = observation["gaze"]
        return self.watch(observation)

    @torch.inference_mode()
    def watch(self, observation: Observation) -> Logits:
        """Run the network on one step, which moves its state on."""
        tensors = {}
        for key, part in (observation | cell_edges(self._retina, observation["gaze"])).items():
            tensors[key] = torch.tensor(part.transpose(2, 0, 1) if part.ndim == 3 else part)
        columns, rows = retinal_grid(self._retina)
        cells = columns * rows
        if not self._network:
            self._load(tensors, cells)

        batch = {key: part[None] for key, part in tensors.items()}
        (logits,), _, *self._state = self._network(batch, *self._state)
        answers = logits[cells:].numpy() if len(logits) > cells else None
        return logits[:cells].view(rows, columns).numpy(), answers

    def _load(self, tensors: dict, cells: int) -> None:
        shapes = shapes_of(tensors)
        try:
            self._network = _built(pickle.dumps((self._card.policy, self._arrays, shapes, cells)))
        except RuntimeError:
            raise InputError(
                f"this policy saw other observations in training; play it on {self._card.env_id}"
            ) from None
        self._state = [self._network.initial_state(1)] if self._network.remembers else []


@lru_cache(maxsize=32)
def _built(pickled: bytes) -> Any:
    """Build a network once for all of its episodes. What it is built from is pickled, since arrays have no hash."""
    policy, arrays, shapes, cells = pickle.loads(pickled)
    weights = {name.removeprefix("own."): torch.tensor(values) for name, values in arrays.items()}
    cls: Any = find_policy(policy)
    with torch.random.fork_rng([]):
        network = cls({key: torch.empty(shapes[key]) for key in shapes}, cells + len(weights["summary.2.bias"]) - 1)
    network.load_state_dict(weights)
    return network
