"""What a policy trained on: read from its live environment, or else guessed from its spaces."""

import gc
import os
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import gymnasium as gym

from cbenv.core.errors import InputError, describe
from cbenv.core.user_code import is_our_code
from cbenv.files import migrate
from cbenv.files.pickles import with_texts
from cbenv.files.privacy import without_folders
from cbenv.playing.games import game_arguments
from cbenv.scenes.datasets import stimuli_of
from cbenv.scorecard.protocol import TASKS
from cbenv.task.declarations import EYES
from cbenv.task.gaze_env import gaze_env
from cbenv.task.lookup import make_env, task_id
from cbenv.task.registry import ENVIRONMENTS
from cbenv.vision import Retina
from cbenv.wrappers.chain import WRAPPED_MARK, Layer, shaping_wrappers, take_layers
from cbenv.wrappers.foveate import foveate_in, game_id

from ..backbone import backbone_source, found_source, stored_source
from .shapes import Task, tasks_that_give
from .vector_steps import Step, read_steps

_VISITOR = "_cbenv_visitor"
_ANOTHER = "another "


@dataclass(frozen=True)
class Setup:
    """The one record of what a policy trained on. Saved models and weights hold it."""

    env_id: str | None = None
    """Or `file.py:Class`, or `module:Class`."""
    env_kwargs: dict[str, Any] = field(default_factory=dict)
    """The viewing conditions that were given as arguments."""
    eyes: dict[str, Any] = field(default_factory=dict)
    """The eye settings: those and the defaults."""
    layers: list[Layer] = field(default_factory=list)
    vector_steps: list[Step] = field(default_factory=list)
    policy: str = ""
    """As `--policy` names it."""
    wrappers: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Each one's arguments, from the innermost, for a twin."""
    retina: dict[str, Any] = field(default_factory=dict)
    stimuli: list[str] = field(default_factory=list)
    """Their ids."""

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Setup":
        return replace(cls(**migrate.policy_record(plain)), layers=[Layer(*layer) for layer in plain.get("layers", ())])

    def to_plain(self) -> dict[str, Any]:
        """To store: it names none of our classes, and none of the user's folders."""
        setup = self._with_backbone(stored_source(self._backbone))._with_layer_texts(_stored_text)
        return without_folders(vars(setup) | {"layers": list(map(tuple, setup.layers))})

    def located(self, file: Path | None, backbone: str | os.PathLike[str] | None = None) -> "Setup":
        """With the backbone that the user gives, or else with the one that it names, as found from its `file`."""
        if backbone is None:
            return self._with_backbone(found_source(self._backbone, file))
        if not self._backbone:
            raise InputError("this policy has no backbone; leave out backbone=")
        return self._with_backbone(backbone_source(backbone))

    @property
    def _backbone(self) -> str:
        return next((given["backbone"] for given in self.wrappers.values() if "backbone" in given), "")

    def _with_backbone(self, source: str) -> "Setup":
        if source == self._backbone:
            return self
        wrappers = {
            name: given | {"backbone": source} if "backbone" in given else given
            for name, given in self.wrappers.items()
        }
        policy = re.sub(r"(?<=backbone=)[^,]*", lambda _: source, self.policy)
        setup = replace(self, wrappers=wrappers, policy=policy)
        return setup._with_layer_texts(lambda text: source if text == self._backbone else text)

    def _with_layer_texts(self, change: Callable[[str], str]) -> "Setup":
        layers = [layer._replace(recipe=layer.recipe and with_texts(layer.recipe, change)) for layer in self.layers]
        return replace(self, layers=layers)

    @property
    def has_other_wrappers(self) -> bool:
        """Whether any is not one of ours, so that `steps_an_action` may be too few."""
        return any(name.startswith(_ANOTHER) for name in self.wrappers)

    @property
    def steps_an_action(self) -> tuple[int, int]:
        """The fewest and the most steps of the environment that one action takes."""
        held = self.wrappers.get("HeldGaze", {}).get("steps", 1)
        return held, held * self.wrappers.get("FixationDuration", {}).get("max_steps", 1)

    def make_retina(self) -> Retina:
        return Retina(**self.retina)


def _stored_text(text: str) -> str:
    """Of a pickled wrapper. A text that only looks like a path is left as it is."""
    is_path = text.endswith(".py") or (text.strip("/") and os.path.exists(text))  # noqa: PTH110 (Path's may raise)
    return without_folders(text) if is_path else text


def read_setup(envs: Any) -> Setup:
    """From the first of a `VecEnv`'s environments."""
    base = envs.unwrapped
    if hasattr(base, "envs"):
        setup = setup_of(base.envs[0])
    else:
        base.set_attr(_VISITOR, _Visitor(), indices=0)
        (setup,) = base.env_method(_VISITOR, indices=0)
        if isinstance(setup, str):
            raise InputError(f"the model's environment cannot be read: {setup}")
    return replace(setup, vector_steps=read_steps(envs))


class _Visitor:
    """Reads an environment in another process, since a `VecEnv` can only set attributes there and call them."""

    def __call__(self) -> Setup | str:
        # An exception would end the worker, and the user's training with it.
        try:
            envs = (value for value in gc.get_objects() if issubclass(type(value), gym.Env))
            env = next(env for env in envs if vars(env).get(_VISITOR) is self)
            delattr(env, _VISITOR)
            return setup_of(env)
        except Exception as error:
            return describe(error)


def setup_of(env: gym.Env) -> Setup:
    if game := foveate_in(env):
        return Setup(game_id(env), game_arguments(env), dict(game.conditions), take_layers(env))
    world = gaze_env(env)
    eyes = world.conditions_of(EYES) | {"display_size": world.display.size}
    eyes.pop("retina_noise", None)  # Unless the policy asks for some, the suites of photos turn it off.
    # Only our own wrappers' arguments are sure to be plain values.
    wrappers = {}
    for layer in shaping_wrappers(env):
        name, is_ours = type(layer).__name__, is_our_code(layer)
        wrappers[name if is_ours else _ANOTHER + name] = getattr(layer, "_saved_kwargs", {}) if is_ours else {}
    facts: dict[str, Any] = {"wrappers": wrappers, "retina": asdict(world.retina), "stimuli": sorted(stimuli_of(env))}
    return Setup(task_id(env), world.viewing_arguments(), eyes, take_layers(env), **facts)


def guess_setups(model: Any) -> list[Setup]:
    """For a model that records nothing, one for each task that has its spaces. Training under wrappers leaves none."""
    spaces = getattr(model.observation_space, "spaces", {})
    # SB3 moves an image's channels to the front.
    shapes = {key: (*space.shape[1:], *space.shape[:1]) for key, space in spaces.items()}
    candidates: list[Task] = [(env_id, {}) for env_id in ENVIRONMENTS]
    if "transients" in shapes:  # They show an eye. The scorecard's arguments are likeliest, and the last to fit count.
        candidates = [(env_id, {"eye": "human"}) for env_id in ENVIRONMENTS]
        candidates += [(task.id, task.arguments) for task in TASKS.values()]
    tasks = list(tasks_that_give(shapes, candidates))
    if not tasks or hasattr(model.observation_space, WRAPPED_MARK) or _saw_normalised(model):
        return []
    size, make = shapes["retina"][1::-1], getattr(model.policy, "likeliest_env", make_env)
    sized = {} if size == Retina.size else {"retina_size": size}
    envs = (make(env_id, arguments | sized) for env_id, arguments in tasks)
    fitting = {task_id(env): env for env in envs if env.action_space == model.action_space}
    return [replace(setup_of(env), eyes={}, stimuli=[]) for env in fitting.values()]


def _saw_normalised(model: Any) -> bool:
    """`VecNormalize` leaves the spaces of vectors as they are, but a model keeps its last observation."""
    last = getattr(model, "_last_obs", None) or {}
    spaces = model.observation_space.spaces
    return any((values < spaces[key].low).any() or (values > spaces[key].high).any() for key, values in last.items())
