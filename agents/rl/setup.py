"""What a policy trained on: read from its live environment, or else guessed from its spaces."""

import gc
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import gymnasium as gym

from cbenv.core.agent import Training
from cbenv.core.digests import is_our_code
from cbenv.core.errors import InputError, describe
from cbenv.files import migrate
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

from .shapes import tasks_that_give
from .vector_steps import Step, read_steps

_VISITOR = "_cbenv_visitor"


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
        """So that a file names none of our classes."""
        return vars(self) | {"layers": list(map(tuple, self.layers))}

    @property
    def steps_an_action(self) -> tuple[int, int]:
        """The fewest and the most steps of the environment that one action takes."""
        held = self.wrappers.get("HeldGaze", {}).get("steps", 1)
        return held, held * self.wrappers.get("FixationDuration", {}).get("max_steps", 1)

    def training(self, actions: int | None, from_people: bool, curve: Sequence[Mapping[str, float]] = ()) -> Training:
        fewest, most = self.steps_an_action
        steps = None if actions is None or fewest < most else actions * fewest
        return Training(steps, from_people, [(row["steps"] * fewest, row["reward"]) for row in curve])

    def make_retina(self) -> Retina:
        return Retina(**self.retina)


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
        wrappers[name if is_ours else f"another {name}"] = getattr(layer, "_saved_kwargs", {}) if is_ours else {}
    facts: dict[str, Any] = {"wrappers": wrappers, "retina": asdict(world.retina), "stimuli": sorted(stimuli_of(env))}
    return Setup(task_id(env), world.viewing_arguments(), eyes, take_layers(env), **facts)


def guess_setup(model: Any) -> Setup | None:
    """For a model that records nothing. None if it shows that it trained under wrappers."""
    spaces = getattr(model.observation_space, "spaces", {})
    # SB3 moves an image's channels to the front.
    shapes = {key: (*space.shape[1:], *space.shape[:1]) for key, space in spaces.items()}
    # Transients show an eye, and the likeliest tasks with one are the scorecard's.
    with_eye = [(task.id, task.arguments) for task in TASKS.values()] if "transients" in shapes else []
    tasks = list(tasks_that_give(shapes, [*with_eye, *((env_id, {}) for env_id in ENVIRONMENTS)]))
    if not tasks or hasattr(model.observation_space, WRAPPED_MARK) or _saw_normalised(model):
        return None
    size, make = shapes["retina"][1::-1], getattr(model.policy, "likeliest_env", make_env)
    for env_id, arguments in tasks:
        env = make(env_id, arguments | ({} if size == Retina.size else {"retina_size": size}))
        if model.action_space == env.action_space:
            return replace(setup_of(env), eyes={}, stimuli=[])
    return None


def _saw_normalised(model: Any) -> bool:
    """`VecNormalize` leaves the spaces of vectors as they are, but a model keeps its last observation."""
    last = getattr(model, "_last_obs", None) or {}
    spaces = model.observation_space.spaces
    return any((values < spaces[key].low).any() or (values > spaces[key].high).any() for key, values in last.items())
