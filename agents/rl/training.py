"""Training a priority-map policy on reward with PPO, on people's gaze, or on both."""

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from cbenv.core import arguments
from cbenv.core.digests import settings_digest
from cbenv.core.errors import InputError
from cbenv.core.lazy import needs_extra
from cbenv.core.snapshot import check_unchanged
from cbenv.core.sources import inputs_as_they_are
from cbenv.core.threads import limited_threads
from cbenv.files.claims import claimed_folder
from cbenv.human.replays import NAMES, Demonstrations
from cbenv.task.lookup import full_name, task_fingerprint

from .checkpoints import (
    CHECKPOINT,
    FITTING_TABLE,
    MODEL,
    WEIGHTS,
    Run,
    check_same_inputs,
    interrupted_task,
    save_model,
    write_curve,
)
from .control.policy import ControlPolicy
from .games import Game, train_game
from .imitation.fitting import fit, is_fitted
from .imitation.fixations import collect
from .imitation.source import Source
from .memory.policy import MemoryPolicy
from .model_files import read_settings
from .policy import PriorityMapPolicy
from .recipes import NEAR, Recipe, recipe_for
from .reinforcing import check_tensorboard, checked_device, new_model, reinforce
from .saved_model import weights_of
from .task import Task
from .weights import Weights, load_weights

with needs_extra("train"):
    import torch
    from stable_baselines3 import PPO


def train(
    env_name: str,
    out: str | os.PathLike[str],
    *,
    steps: int | None = None,
    seed: int = 0,
    env_kwargs: Mapping[str, Any] | None = None,
    start: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
    jobs: int = 1,
    device: str = "cpu",
    tensorboard: bool = False,
    memory: bool = False,
    imitate: str | None = None,
    data: str | os.PathLike[str] | None = None,
    reading: Mapping[str, Any] | None = None,
    near: float | None = None,
    foveate: bool = False,
) -> Path:
    """Train in the folder `out`, going on from its checkpoint if it has one. Gives the path of model.zip.

    `start` names the `policy.npz` of an earlier run, to begin from its weights. `jobs` threads make the
    retinal images, and `device` is where torch computes. `tensorboard` also logs to `out/tensorboard`.

    `imitate`, `data` and `reading` are as in `cbenv.human.demonstrations`. The policy, which then has `memory`, is
    fitted to those people, and has `steps` of reward only if they are given. `near` is what each nat of divergence from
    the fitted policy, or from `start`, then costs.

    With `foveate`, `env_name` is any game with pixels, and `env_kwargs` may hold the arguments of `Foveate`. The policy
    is then Stable-Baselines3's usual CNN, and its `memory` is its last four views.
    """
    folder, seed = arguments.path("out", out), arguments.whole("seed", seed, 0, 2**31)
    device, jobs = checked_device(device), arguments.whole("jobs", jobs, 1)
    if tensorboard:
        check_tensorboard()
    if foveate and (start, imitate, data, near) != (None,) * 4:
        raise InputError(
            "a game under --foveate trains afresh, on reward; leave out --start, --imitate, --data and --near"
        )
    run = Run(folder, steps, seed, jobs, device, overwrite, progress, tensorboard)
    with inputs_as_they_are(), claimed_folder(folder):
        if foveate:
            return train_game(Game(env_name, dict(env_kwargs or {}), memory), run)
        return _train(env_name, dict(env_kwargs or {}), run, start, _source(imitate, data, reading or {}), memory, near)


def _train(
    env_name: str,
    env_kwargs: dict[str, Any],
    run: Run,
    start: str | os.PathLike[str] | None,
    source: Source | None,
    memory: bool,
    near: float | None,
) -> Path:
    folder, seed, steps, inputs = run.folder, run.seed, run.steps, dict[str, str]()
    first = None if start is None else load_weights(start := arguments.path("start", start))
    memory = memory or bool(source) or bool(first and first.task.has_memory)
    near = _checked_near(near, source, first, steps)
    recipe = recipe_for(full_name(env_name), memory, near)
    recipe = replace(recipe, is_direct=True) if first and "change" in first.arrays else recipe
    task = Task.of(env_name, env_kwargs, recipe.keeps if memory else None)
    if near and task.follows_player:
        raise InputError("--near is for policies that only look; leave it out")
    steps = arguments.whole("steps", (0 if source else recipe.steps) if steps is None else steps, 0 if source else 1)
    teachers = (f" --imitate {source.describe()}" if source else "") + f" --near {near}" * bool(near)
    if resumes := run.resumes():
        task = interrupted_task(folder / CHECKPOINT, task, seed, teachers, is_versioned="-v" in env_name)
        recipe = replace(recipe, envs=read_settings(folder / CHECKPOINT)["n_envs"])
    inputs["the task's code or stimuli"] = task_fingerprint(task.env_id, task.arguments)
    if first:
        inputs["--start"] = settings_digest(first.arrays)
    if people := source and source.people(task, seed):
        inputs["the people's gaze"] = people.fingerprint()
    with limited_threads(), closing(task.make_vec_env(recipe.envs, run.jobs)) as envs:
        if resumes:
            model = PPO.load(folder / CHECKPOINT, envs, run.device)
            check_same_inputs(model, inputs, folder / CHECKPOINT)
        else:
            model = _new(task, recipe, seed, envs, run.device, is_anchored=bool(near))
            # SB3 saves a model's attributes with it, so these stay in step with the weights.
            model.cbenv_task, model.cbenv_teachers, model.cbenv_inputs = task.to_json(), teachers, inputs
            model.cbenv_curve, model.cbenv_rounds, model.cbenv_start = [], [], str(start or "")
            if first:
                _begin_from(model, task, first, start)
        if people and not is_fitted(model.cbenv_rounds):
            _imitate(model, task, people, folder, run.progress)
        if near and not model.num_timesteps:
            model.policy.anchor.load_state_dict(model.policy.features_extractor.state_dict())
        if steps:
            reinforce(model, task.env_id, steps, run)
    start = getattr(model, "cbenv_start", start)
    command = f"cbenv train {task.env_id} --steps {steps} --seed {seed}"
    command += "".join(f" --set {key}={value!r:.80}" for key, value in task.arguments.items())
    command += " --memory" * (memory and not source) + teachers + f" --start {start}" * bool(start)
    command += f" --device {run.device}" * (run.device != "cpu")
    check_unchanged()
    weights_of(model, task)._replace(command=command).save(folder / WEIGHTS)
    write_curve(model, task.env_id, folder)
    save_model(model, folder / MODEL)
    if not source:
        (folder / FITTING_TABLE).unlink(missing_ok=True)  # That of a run which this one overwrote.
    (folder / CHECKPOINT).unlink(missing_ok=True)
    return folder / MODEL


def _new(task: Task, recipe: Recipe, seed: int, envs: Any, device: str, is_anchored: bool) -> PPO:
    policy: Any = PriorityMapPolicy
    own = dict[str, Any](spread=task.spread, direct=recipe.is_direct)
    if task.has_memory:
        policy, own = (ControlPolicy, {}) if task.follows_player else (MemoryPolicy, {"is_anchored": is_anchored})
    return new_model(policy, own, recipe, envs, seed, device)


def _begin_from(model: PPO, task: Task, first: Weights, path: object) -> None:
    if task.has_memory and not first.task.has_memory:
        raise InputError(f"{path}: has no memory; start from a policy that was trained with --memory or --imitate")
    network = model.policy.features_extractor
    unlearned = {"change": np.zeros(1, np.float32)} if getattr(network, "is_direct", False) else {}
    try:
        network.load_state_dict({key: torch.tensor(array) for key, array in (unlearned | first.arrays).items()})
    except RuntimeError:
        raise InputError(f"{path}: does not fit {task.env_id}; start from a policy with the same actions") from None


def _imitate(model: PPO, task: Task, people: Demonstrations, folder: Path, progress: bool) -> None:
    fixations, rounds = collect(people, task, model.seed, progress), model.cbenv_rounds
    with tqdm(desc="fitting", initial=max(len(rounds) - 1, 0), unit=" rounds", disable=not progress) as bar:
        for _ in fit(model.policy.features_extractor, fixations, rounds, model.seed):
            save_model(model, folder / CHECKPOINT)
            bar.set_postfix_str(f"{rounds[-1]['held_out_bits']:.2f} bits held out", refresh=False)
            bar.update()


def _source(name: str | None, data: str | os.PathLike[str] | None, reading: Mapping[str, Any]) -> Source | None:
    if name is not None:
        return Source(arguments.choice("imitate", name, NAMES), data, reading)
    if data is not None or any(reading.values()):
        raise InputError("--data and the options for reading gaze are for people's gaze; add --imitate NAME")
    return None


def _checked_near(near: float | None, source: Source | None, first: Weights | None, steps: int | None) -> float:
    if near is None:
        return NEAR if source and steps else 0.0
    if not (source or (first and first.task.has_memory)):
        raise InputError("--near needs a policy to stay near; add --imitate, or --start with one that has memory")
    if source and not steps:
        raise InputError("--near is for training on reward after imitation; add --steps")
    return arguments.number("near", near, 0)
