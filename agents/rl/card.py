"""The record of what a policy trained on, which every saved model and file of weights holds.

It is filled in from the policy's environment and its model's counters, or else by a guess from its spaces.
"""

import gc
import math
import os
import re
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

import gymnasium as gym

from cbenv.core import InputError, PathLike, describe
from cbenv.core.agent import Training
from cbenv.core.arguments import without_settings
from cbenv.core.plugins import is_ours, plugins
from cbenv.files import migrate
from cbenv.files.pickles import with_texts
from cbenv.files.privacy import without_folders
from cbenv.playing.games import game_arguments
from cbenv.scenes.datasets import stimuli_of
from cbenv.scorecard.protocol import TASKS
from cbenv.task.declarations import EYES
from cbenv.task.gaze_env import gaze_env
from cbenv.task.lookup import make_env, task_id
from cbenv.task.registry import ENVIRONMENTS, without_tier
from cbenv.vision import Retina
from cbenv.wrappers.chain import WRAPPED_MARK, Wrap, WrapperSpec, wrapper_specs
from cbenv.wrappers.foveate import foveate_in, game_id

from ..backbone import backbone_source, found_source, stored_source
from .predictor import Shapes, shapes_of, vector_specs

FORMAT = 4

StepRange = tuple[int, float]
"""The fewest and the most steps of the environment that one action takes."""

_VISITOR = "_cbenv_visitor"
_TRIAL_ACTIONS = 32


@dataclass(frozen=True)
class PolicyCard:
    """A policy's task, eye settings, wrappers, stimuli and steps of training."""

    env_id: str | None = None
    """An id, `file.py:Class` or `module:Class`. It is None if nothing was recorded."""
    env_kwargs: dict = field(default_factory=dict)
    """The eye settings and timing that were given as arguments."""
    eye_settings: dict = field(default_factory=dict)
    """Every eye setting, with the defaults."""
    retina: dict = field(default_factory=dict)
    """The arguments of its `Retina`."""
    policy: str = ""
    """The policy, as `--policy` names it."""
    wrappers: list[WrapperSpec] = field(default_factory=list)
    """They run from the innermost, and end with SB3's vector wrappers."""
    stimuli: list[str] = field(default_factory=list)
    """The ids of the stimuli that it has seen."""

    actions: int = 0
    """The fewest actions that it can have trained on."""
    is_exact: bool = False
    """Whether that is their exact number."""
    earlier_steps: int | None = 0
    """The steps of the policy that it started from. It is None if they are unknown."""
    from_people: bool = False
    from_teacher: bool = False
    curve: list[dict] = field(default_factory=list)

    @classmethod
    def from_plain(cls, plain: dict[str, Any], place: object) -> Self:
        """Read a card that `migrate` has upgraded. `place` is the file that held it."""
        values = dict(plain)
        migrate.refuse_newer(place, values.pop("format"), FORMAT)
        values["wrappers"] = [WrapperSpec(*spec) for spec in plain["wrappers"]]
        return cls(**values)

    def to_plain(self) -> dict[str, Any]:
        """Give the card as it is stored: it names none of our classes, and none of the user's folders."""
        card = self._with_backbone(stored_source(self.backbone))
        wrappers = []
        for spec in card.wrappers:
            if spec.recipe:
                spec = spec._replace(recipe=with_texts(spec.recipe, _shortened))
            wrappers.append(tuple(spec))
        return without_folders(vars(card) | {"format": FORMAT, "wrappers": wrappers})

    @property
    def has_foreign_wrappers(self) -> bool:
        """Whether any wrapper is not ours, and so may take steps that `steps_an_action` does not know of."""
        return any(spec.arguments is None for spec in self.wrappers)

    def arguments_of(self, wrapper: str) -> dict[str, Any]:
        """Give the arguments of the wrapper of that name, or none if the policy lacks it."""
        for spec in self.wrappers:
            if spec.name == wrapper and spec.arguments:
                return spec.arguments
        return {}

    def steps_an_action(self, measured: StepRange = (1, 1)) -> StepRange:
        """Give the range that our wrappers allow, or a larger one that was measured."""
        fewest, most = measured
        held = self.arguments_of("HeldGaze").get("steps", 1)
        longest = self.arguments_of("FixationDuration").get("max_steps", 1)
        return max(held, fewest), max(held * longest, most)

    def training(self, measured: StepRange = (1, 1)) -> Training:
        """Count the steps that the scorecard holds against its budget. An uncertain count is given only if over it."""
        fewest, most = self.steps_an_action(measured)
        earlier = self.earlier_steps or 0
        steps = earlier + self.actions * fewest
        curve = []
        for row in self.curve:
            curve.append((earlier + row["steps"] * fewest, row["reward"]))

        is_known = self.is_exact and fewest == most and self.earlier_steps is not None
        budgets = {without_tier(task.id): task.budget for task in TASKS.values()}
        is_over = steps > budgets.get(without_tier(self.env_id), max(budgets.values()))
        return Training(steps if is_known or is_over else None, self._track(), curve)

    def _track(self) -> str | None:
        """Only its author knows whether a user's policy has hand-made features."""
        if self.from_people:
            return "fitted"
        if self.from_teacher:
            return "designed"
        entry = plugins("policies").get(without_settings(self.policy))
        return entry.load()._track if entry and is_ours(entry) else None

    @property
    def backbone(self) -> str:
        """The name or the folder of a pretrained network that a wrapper reads, if one does."""
        for spec in self.wrappers:
            if spec.arguments and "backbone" in spec.arguments:
                return spec.arguments["backbone"]
        return ""

    def located(self, file: Path | None, backbone: PathLike | None = None) -> Self:
        """Point the card to the backbone that the user gives, or else to its own, as found from its `file`."""
        if backbone is None:
            return self._with_backbone(found_source(self.backbone, file))
        if not self.backbone:
            raise InputError("this policy has no backbone; leave out backbone=")
        return self._with_backbone(backbone_source(backbone))

    def _with_backbone(self, source: str) -> Self:
        wrappers = []
        for spec in self.wrappers:
            if spec.arguments and "backbone" in spec.arguments:
                spec = spec._replace(arguments=spec.arguments | {"backbone": source})
            wrappers.append(spec)
        policy = self.policy
        if source:
            policy = re.sub(r"(?<=backbone=)[^,]*", lambda _: source, policy)
        return replace(self, wrappers=wrappers, policy=policy)


def names_of(wrappers: list[WrapperSpec]) -> list[str]:
    """Name some wrappers, but for `VecTransposeImage`, which SB3 adds by itself."""
    return [spec.name for spec in wrappers if spec.name != "VecTransposeImage"]


def _shortened(text: str) -> str:
    """Take the folders off a path in a pickled wrapper. A text that only looks like a path stays as it is."""
    if text.endswith(".py") or (text.strip("/") and os.path.exists(text)):  # noqa: PTH110 (Path's may raise)
        return without_folders(text)
    return text


def env_card(env: gym.Env) -> PolicyCard:
    """Read the task, eye settings, wrappers and stimuli of a wrapped environment."""
    wrappers = wrapper_specs(env)
    game = foveate_in(env)
    if game:
        return PolicyCard(
            game_id(env),
            game_arguments(env),
            dict(game.conditions),
            wrappers=wrappers,
        )

    task = gaze_env(env)
    eye_settings = task.conditions_of(EYES)
    eye_settings["display_size"] = task.display.size
    eye_settings.pop("retina_noise", None)  # Unless the policy asks for some, the suites of photos turn it off.
    return PolicyCard(
        env_id=task_id(env),
        env_kwargs=task.viewing_arguments(),
        eye_settings=eye_settings,
        retina=asdict(task.retina),
        wrappers=wrappers,
        stimuli=sorted(stimuli_of(env)),
    )


def live_card(model: Any) -> PolicyCard:
    """Read the first of the environments that a Stable-Baselines3 model holds, if it holds any."""
    envs = model.get_env()
    if envs is None:
        return recorded_card(model)

    base = envs.unwrapped
    if hasattr(base, "envs"):
        card = env_card(base.envs[0])
    else:
        base.set_attr(_VISITOR, _Visitor(), indices=0)
        card = base.env_method(_VISITOR, indices=0)[0]
    if isinstance(card, InputError):
        raise card
    return replace(card, wrappers=card.wrappers + vector_specs(envs))


class _Visitor:
    """Reads an environment in another process, since a `VecEnv` can only set attributes there and call them."""

    def __call__(self) -> PolicyCard | InputError:
        envs = (value for value in gc.get_objects() if issubclass(type(value), gym.Env))
        try:
            env = next(env for env in envs if vars(env).get(_VISITOR) is self)
            delattr(env, _VISITOR)
            return env_card(env)
        except Exception as error:  # If raised here, it would end the worker, and the user's training with it.
            return InputError(f"the model's environment cannot be read: {describe(error)}")


def recorded_card(model: Any) -> PolicyCard:
    """Give the card that `cbenv train` left on a model, or else a blank one."""
    return PolicyCard.from_plain(migrate.model_card(vars(model)), "the model")


def with_history(card: PolicyCard, model: Any) -> PolicyCard:
    """Add what the model itself tells of its training, which may have gone on since any card was written."""
    recorded = recorded_card(model)
    actions, is_exact = _actions_taken(model)
    return replace(
        card,
        policy=recorded.policy or getattr(model.policy, "_policy_name", ""),
        stimuli=sorted({*card.stimuli, *recorded.stimuli}),
        actions=actions,
        is_exact=is_exact,
        earlier_steps=recorded.earlier_steps,
        from_people=recorded.from_people,
        from_teacher=recorded.from_teacher,
        curve=list(getattr(model, "cbenv_curve", ())),
    )


def _actions_taken(model: Any) -> tuple[int, bool]:
    """Give the fewest actions that a model can have trained on, and whether that is their exact number.

    Each call of `learn` sets `num_timesteps` back to zero, but the count of updates goes on.
    """
    counted = model.num_timesteps
    updates = model._n_updates
    if hasattr(model, "train_freq"):
        frequency, unit = model.train_freq
        if unit.value != "step" or not model.gradient_steps:
            return counted, False
        rollout = frequency * model.n_envs
        updates_a_rollout = model.gradient_steps if model.gradient_steps > 0 else rollout
        rollouts = updates // updates_a_rollout
        if updates:  # Each call begins with rollouts that have no update, and nothing counts the calls.
            rollouts += model.learning_starts // rollout
        implied = rollouts * rollout
        is_exact = implied <= counted
    else:
        epochs = getattr(model, "n_epochs", 1)
        rollout = getattr(model, "n_steps", 0) * model.n_envs
        implied = math.ceil(updates / epochs) * rollout
        is_exact = epochs == 1 or model.target_kl is None  # That cuts the epochs of some rollouts short.

    if implied > counted and model._last_obs is None:  # It was given other environments, perhaps more of them.
        return counted, False
    return max(counted, implied), is_exact


def measured_steps_an_action(wrap: Wrap, env: gym.Env) -> StepRange:
    """Try random actions to see how many steps each takes under wrappers, such as a user's frame skip."""
    rewards = []

    def note(reward: Any) -> Any:
        rewards.append(reward)
        return reward

    wrapped = wrap(gym.wrappers.TransformReward(env, note))
    wrapped.action_space.seed(0)
    wrapped.reset(seed=0)
    counts = []
    for _ in range(_TRIAL_ACTIONS):
        rewards.clear()
        _, _, terminated, truncated, _ = wrapped.step(wrapped.action_space.sample())
        if terminated or truncated:
            wrapped.reset()
        else:
            counts.append(len(rewards))
    return min(counts, default=1), max(counts, default=math.inf)


def guess_cards(model: Any) -> dict[str, PolicyCard]:
    """Give a card for each task that has the spaces of a model which records nothing. Wrappers rule all out."""
    space = model.observation_space
    shapes = shapes_of(space)
    if "retina" not in shapes or hasattr(space, WRAPPED_MARK) or _saw_normalized(model):
        return {}

    # SB3 moves an image's channels to the front.
    shapes = {key: shape[1:] + shape[:1] for key, shape in shapes.items()}
    eye = {"eye": "human"} if "transients" in shapes else {}
    candidates: list = [(env_id, eye) for env_id in ENVIRONMENTS]
    if eye:
        candidates += migrate.FIRST_PROTOCOLS_TASKS.items()

    size = shapes["retina"][1::-1]
    make = getattr(model.policy, "likeliest_env", make_env)
    cards = {}
    for env_id, arguments in candidates:
        if gives_shapes(shapes, env_id, **arguments):
            if size != Retina.size:
                arguments = arguments | {"retina_size": size}
            env = make(env_id, arguments)
            if env.action_space == model.action_space:
                cards[env_id] = replace(env_card(env), eye_settings={}, stimuli=[])
    return cards


def _saw_normalized(model: Any) -> bool:
    """`VecNormalize` leaves the spaces of vectors as they are, but a model keeps its last observation."""
    for key, values in (model._last_obs or {}).items():
        space = model.observation_space[key]
        if (values < space.low).any() or (values > space.high).any():
            return True
    return False


def gives_shapes(shapes: Shapes, env_id: str, **arguments: Any) -> bool:
    """Tell whether a task observes these keys and channels. An image's size is an argument, so it does not count."""
    return _form(shapes) == _form_of_task(env_id, **arguments)


@cache
def _form_of_task(env_id: str, **arguments: Any) -> dict:
    task = gaze_env(make_env(env_id, arguments))
    return _form(shapes_of(task.observation_space))


def _form(shapes: Shapes) -> dict:
    """Give the number of axes and the last one's length, for each key but the optional transients."""
    form = {}
    for key, shape in shapes.items():
        if key != "transients":
            form[key] = len(shape), shape[-1:]
    return form
