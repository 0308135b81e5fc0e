"""Filling in a policy's card: from its environment and its model's counters, or else by a guess from its spaces."""

import gc
import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cache
from typing import Any

import gymnasium as gym

from cbenv.core import InputError, describe
from cbenv.files import migrate
from cbenv.playing.games import game_arguments
from cbenv.scenes.datasets import stimuli_of
from cbenv.scorecard.protocol import TASKS
from cbenv.task.declarations import EYES
from cbenv.task.gaze_env import gaze_env
from cbenv.task.lookup import make_env, task_id
from cbenv.task.registry import ENVIRONMENTS
from cbenv.vision import Retina
from cbenv.wrappers.chain import WRAPPED_MARK, Wrap, wrapper_specs
from cbenv.wrappers.foveate import foveate_in, game_id

from .card import PolicyCard, StepRange
from .predictor import vector_specs

_VISITOR = "_cbenv_visitor"
_TRIAL_ACTIONS = 32


def env_card(env: gym.Env) -> PolicyCard:
    """Read the task, eye settings, wrappers and stimuli of a wrapped environment."""
    wrappers = wrapper_specs(env)
    game = foveate_in(env)
    if game:
        return PolicyCard(game_id(env), game_arguments(env), dict(game.conditions), wrappers=wrappers)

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
        policy=recorded.policy or getattr(model.policy, "policy_name", ""),
        stimuli=sorted({*card.stimuli, *recorded.stimuli}),
        actions=actions,
        is_exact=is_exact,
        earlier_steps=recorded.earlier_steps,
        from_people=recorded.from_people,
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
        step = wrapped.step(wrapped.action_space.sample())
        if any(step[2:4]):
            wrapped.reset()
        else:
            counts.append(len(rewards))
    return min(counts, default=1), max(counts, default=math.inf)


def guess_cards(model: Any) -> list[PolicyCard]:
    """Give a card for each task that has the spaces of a model which records nothing. Wrappers rule all out."""
    space = model.observation_space
    spaces = getattr(space, "spaces", {})
    if "retina" not in spaces or hasattr(space, WRAPPED_MARK) or _saw_normalized(model):
        return []

    # SB3 moves an image's channels to the front.
    shapes = {key: part.shape[1:] + part.shape[:1] for key, part in spaces.items()}
    candidates: list[tuple] = [(env_id, {}) for env_id in ENVIRONMENTS]
    if "transients" in shapes:  # They show the human eye. The scorecard's arguments are likeliest, so they come last.
        candidates = [(env_id, {"eye": "human"}) for env_id in ENVIRONMENTS]
        candidates += [(task.id, task.arguments) for task in TASKS.values()]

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
    return list(cards.values())


def _saw_normalized(model: Any) -> bool:
    """`VecNormalize` leaves the spaces of vectors as they are, but a model keeps its last observation."""
    for key, values in (model._last_obs or {}).items():
        space = model.observation_space[key]
        if (values < space.low).any() or (values > space.high).any():
            return True
    return False


def gives_shapes(shapes: Mapping[str, tuple], env_id: str, **arguments: Any) -> bool:
    """Tell whether a task observes these keys and channels. An image's size is an argument, so it does not count."""
    return _form(shapes) == _form_of_task(env_id, **arguments)


@cache
def _form_of_task(env_id: str, **arguments: Any) -> dict:
    spaces = gaze_env(make_env(env_id, arguments)).observation_space
    return _form({key: space.shape for key, space in spaces.items()})


def _form(shapes: Mapping[str, tuple]) -> dict:
    return {key: (len(shape), shape[-1:]) for key, shape in shapes.items() if key != "transients"}
