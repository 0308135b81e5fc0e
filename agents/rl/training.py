"""Training any policy: on reward with PPO, on people's gaze, or on both."""

import json
import math
import os
import re
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from cbenv.core import arguments
from cbenv.core.digests import code_digest, settings_digest, users_code_digest
from cbenv.core.errors import InputError, describe
from cbenv.core.job_cache import job_cache
from cbenv.core.lazy import needs_extra
from cbenv.core.threads import limited_threads
from cbenv.core.user_code import is_our_code
from cbenv.files import migrate
from cbenv.files.claims import claimed_folder
from cbenv.files.privacy import without_folders
from cbenv.human.game_recording import GAME_GAZE
from cbenv.human.game_replays import GameDemonstrations
from cbenv.human.replays import demonstrations
from cbenv.scenes.datasets import stimulus_ids
from cbenv.task.lookup import full_name, task_fingerprint

from .checkpoints import CHECKPOINT, MODEL, WEIGHTS, Run, check_same_inputs, interrupted_run, save_model, write_curve
from .imitation.fitting import fit, is_fitted
from .imitation.fixations import People, collect
from .interface import Policy, Recipe, default_policy, find_policy, settings_of
from .model_files import open_model
from .reinforcing import TEST_SCENES, check_tensorboard, checked_device, new_model, reinforce
from .setup import Setup, setup_of
from .step_count import History, measured_steps_an_action
from .training_envs import TrainingEnvs, warn_of_unread_keys
from .weights import load_weights, twin_weights

with needs_extra("train"):
    import torch
    from stable_baselines3 import PPO

KL = 0.4
"""The reward that a nat of divergence from an imitated policy costs at each step."""

_NOT_OF_THE_NETWORK = r"anchor\.|duration\."
"""What else a file of weights may hold: release 0.2's reference policy, and a model of fixation durations."""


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
    imitate: Any = None,
    data: str | os.PathLike[str] | None = None,
    reading: Mapping[str, Any] | None = None,
    foveate: bool = False,
    policy: Any = None,
    kl: float | None = None,
    budget: int | None = None,
) -> Path:
    """Train in the folder `out`, going on from its checkpoint if it has one. Gives the path of model.zip.

    `policy` is a registered name, `file.py:Class` or a class. By default it is that of `start`, or else ours for the
    environment, with `memory` if that is set or people are imitated. `start` is an earlier run's `policy.npz` or
    `model.zip`. `jobs` threads make the retinal images, and `device` is where torch computes. `budget`, in place of
    `steps`, is the most steps of the environment that whole updates may take.

    `imitate`, `data` and `reading` are as in `cbenv.human.demonstrations`. The policy is fitted to those people, and
    has `steps` of reward only if they are given. `kl` is what each nat of divergence from the fitted
    policy, or from `start`, then costs.

    With `foveate`, `env_name` is any game with pixels, and `env_kwargs` may hold the arguments of `Foveate`.
    """
    folder, seed = arguments.path("out", out), arguments.whole("seed", seed, 0, 2**31)
    run = Run(folder, seed, arguments.whole("jobs", jobs, 1), checked_device(device), overwrite, progress, tensorboard)
    if tensorboard:
        check_tensorboard()
    if imitate is None and (data is not None or any((reading or {}).values())):
        raise InputError("--data and the options for reading gaze are for people's gaze; add --imitate NAME")
    if imitate is not None and foveate != (imitate == GAME_GAZE):
        raise InputError(f"a game imitates a recording of itself; give --foveate and --imitate {GAME_GAZE} together")
    with job_cache(), claimed_folder(folder), limited_threads():
        envs = TrainingEnvs(env_name if foveate else full_name(env_name), dict(env_kwargs or {}), foveate)
        resumed = interrupted_run(folder / CHECKPOINT) if run.resumes() else None
        first = None if start is None else _Start(arguments.path("start", start))
        name = _policy_name(policy, first, envs, memory, imitate is not None)
        kind, people = find_policy(policy or name), None
        kl = _checked_kl(kl, imitate is not None, first, steps or budget)
        if imitate is not None:
            eyes = envs.arguments if foveate else setup_of(envs.wrapped(kind)).env_kwargs
            shown: dict[str, Any] = {"env_kwargs": eyes, "task": envs.name, "wrap": kind.wrap}
            people = demonstrations(imitate, data, "train", seed=seed, **shown, **reading or {})
            people = people.at_every_phase() if isinstance(people, GameDemonstrations) else people
        recipe = _recipe(kind, envs.name, kl)
        if budget is not None:
            steps = _steps_within(arguments.whole("budget", budget, 1), steps, recipe, envs, kind)
        steps = arguments.whole(
            "steps", (0 if people else recipe.steps) if steps is None else steps, 0 if people else 1
        )
        asked = {"env": envs.name, "arguments": envs.arguments, "policy": name, "kl": kl}
        asked = json.loads(json.dumps(asked | {"imitate": people and people.name}, default=_as_text))
        asked = without_folders(asked)
        if resumed and resumed != asked | {"seed": seed, "envs": resumed["envs"]}:
            raise InputError(
                f"{folder / CHECKPOINT}: is from training with another environment, seed or arguments; "
                "repeat that command, choose another --out, or pass --overwrite"
            )
        recipe = replace(recipe, envs=resumed["envs"]) if resumed else recipe
        model = _trained(envs, kind, recipe, people, first, asked, steps, run)
        _save(model, asked, steps, run, data)
    return folder / MODEL


class _Start:
    """The weights that a run begins from."""

    def __init__(self, path: Path):
        self.path, self._is_whole_policy = path, path.suffix.lower() == ".zip"
        if self._is_whole_policy:
            model, saved_setup, _ = open_model(path)
            setup = Setup.from_plain(getattr(model, "cbenv_setup", {})).located(path)
            policy = setup.policy or getattr(model.policy, "twin_of", "")
            self.setup = replace(saved_setup or setup, policy=policy)
            self.arrays = _arrays(model.policy)
            fewest, most = self.setup.steps_an_action
            is_recorded = self.setup.env_id and not self.setup.has_other_wrappers
            self.training = History.of(model).training(fewest, most if is_recorded else math.inf)
        else:
            weights = load_weights(path)
            self.setup = weights.setup
            self.arrays = weights.arrays
            self.training = weights.training

    def load_into(self, policy: Any, env_name: str) -> None:
        """A layer that they lack, such as one for a new cue, starts with no effect."""
        network = policy if self._is_whole_policy else policy.features_extractor
        added = {name: 0 * own for name, own in _arrays(network).items() if re.search(r"change|cues\.|alert", name)}
        try:
            wanted = {name: torch.tensor(own) for name, own in (added | self.arrays).items()}
            network.load_state_dict({name: wanted[name] for name in wanted if not re.search(_NOT_OF_THE_NETWORK, name)})
        except RuntimeError:
            raise InputError(f"{self.path}: does not fit {env_name}; start from the same policy and actions") from None


def _as_text(argument: Any) -> str:
    """An object whose text may hold a folder goes by its class. The digests of the inputs tell it from another."""
    if isinstance(argument, os.PathLike):
        return str(argument)
    return type(argument).__name__ if os.sep in str(argument) else str(argument)[:200]


def _policy_name(policy: Any, first: _Start | None, envs: TrainingEnvs, memory: bool, imitates: bool) -> str:
    if policy is None and first and first.setup.policy:
        policy = first.setup.policy
        file = arguments.without_settings(policy).rpartition(":")[0]
        if file.endswith(".py") and not Path(file).is_file():
            raise InputError(f"{first.path}: was trained with {policy}, which is not in this folder; give its --policy")
        if (memory or imitates) and find_policy(policy).twin and not find_policy(policy).remembers:
            raise InputError(f"{first.path}: has no memory; start from a policy that has, or give its --policy")
    if policy is None:
        return default_policy(envs.bare(), memory or imitates)
    if memory and not find_policy(policy).remembers:
        raise InputError(f"--memory chooses a policy, and {find_policy(policy).__name__} has none; leave out one")
    if not isinstance(policy, str):
        return f"{policy.__module__}:{policy.__qualname__}"
    name = arguments.without_settings(policy)
    return full_name(name) + policy.removeprefix(name) if ":" in name else policy


def _checked_kl(kl: float | None, imitates: bool, first: _Start | None, steps: int | None) -> float:
    if kl is None:
        return KL if imitates and steps else 0.0
    if not (imitates or first):
        raise InputError("--kl needs a reference policy to stay near; add --imitate or --start")
    if imitates and not steps:
        raise InputError("--kl is for training on reward after imitation; add --steps")
    return arguments.number("kl", kl, 0)


def _recipe(policy: type[Policy], env_id: str, kl: float) -> Recipe:
    if not isinstance(recipe := policy.recipe(env_id), Recipe):
        raise InputError(f"{policy.__name__}.recipe gave {recipe!r:.60}; give a cbenv_agents.rl.Recipe")
    # Large steps would forget the reference policy.
    return replace(recipe, entropy_bonus=kl, learning_rate=3e-4, steps=15_000) if kl else recipe


def _steps_within(budget: int, steps: int | None, recipe: Recipe, envs: TrainingEnvs, policy: type[Policy]) -> int:
    if steps is not None:
        raise InputError("give steps or budget, not both")
    update = recipe.steps_an_update // recipe.envs * recipe.envs
    setup = setup_of(envs.wrapped(policy))
    most: float = setup.steps_an_action[1]
    if setup.has_other_wrappers:
        most = max(most, measured_steps_an_action(partial(envs.wrapped, policy), envs.bare())[1])
    if not (updates := int(budget // most // update)):
        raise InputError(f"one update takes more than the budget of {budget} steps; lower steps_an_update")
    return updates * update


def _trained(
    envs: TrainingEnvs,
    policy: type[Policy],
    recipe: Recipe,
    people: People | None,
    first: _Start | None,
    asked: dict[str, Any],
    steps: int,
    run: Run,
) -> PPO:
    checkpoint, inputs = run.folder / CHECKPOINT, _inputs(envs, policy, people, first)
    with ExitStack() as stack:
        vector = stack.enter_context(closing(envs.vector(policy, recipe.envs, run.jobs)))
        if run.resumes():
            model = PPO.load(checkpoint, vector, run.device)
            check_same_inputs(model, inputs, checkpoint)
            model.cbenv_reference = getattr(model, "cbenv_reference", None) or migrate.reference_weights(model.policy)
        else:
            model = _new(envs, policy, recipe, vector, run)
            if first:
                first.load_into(model.policy, envs.name)
        stimuli = stimulus_ids(own.image for own in (people.stimuli if people else ()))
        setup = setup_of(envs.wrapped(policy))
        stimuli |= {*(setup.stimuli if steps else ()), *(first.setup.stimuli if first else ())}
        stimuli |= set(getattr(model, "cbenv_setup", {}).get("stimuli", ()))  # Of a run that is resumed.
        setup = replace(
            setup, policy=asked["policy"], stimuli=sorted(stimuli), env_id=setup.env_id if envs.is_game else envs.name
        )
        # SB3 saves a model's attributes with it, so these stay in step with the weights.
        model.cbenv_run = json.dumps(asked)
        model.cbenv_setup = setup.to_plain()
        model.cbenv_start = without_folders(first.path if first else getattr(model, "cbenv_start", ""))
        if first:
            model.cbenv_earlier = first.training[:2]
        records = {
            "digests": inputs,
            "curve": [],
            "rounds": [],
            "tests": [],
        }
        for name, value in records.items():
            vars(model).setdefault(f"cbenv_{name}", value)
        if people and not is_fitted(model.cbenv_rounds):
            _imitate(model, policy, people, run)
        if asked["kl"] and not model.num_timesteps:
            model.cbenv_reference = _arrays(model.policy)
        if steps:
            held_out = envs.held_out()
            test_envs = held_out and stack.enter_context(closing(held_out.vector(policy, TEST_SCENES)))
            reinforce(model, envs.name, steps, run, test_envs, envs.has_button, envs.is_game and bool(people))
    return model


def _inputs(envs: TrainingEnvs, policy: type[Policy], people: People | None, first: _Start | None) -> dict:
    """The digest of each thing that the run reads, under its name for the user."""
    of_game = {"": envs.name if ":" in envs.name else "", **envs.arguments}
    task = settings_digest(of_game) if envs.is_game else task_fingerprint(envs.name, envs.arguments)
    inputs = {"the task's code or stimuli": task}
    inputs |= {} if is_our_code(policy) else {"the policy's code": code_digest(policy)}
    inputs["a module of yours"] = users_code_digest()
    inputs |= {"the policy's settings": settings_digest(own)} if (own := settings_of(policy)) else {}
    inputs |= {"--start": settings_digest(first.arrays)} if first else {}
    return inputs | ({"the people's gaze": people.fingerprint()} if people else {})


def _new(envs: TrainingEnvs, policy: type[Policy], recipe: Recipe, vector: Any, run: Run) -> PPO:
    try:
        model = new_model(*policy.sb3_policy(envs.wrapped(policy)), recipe, vector, run.seed, run.device)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{policy.__name__} cannot be made: {describe(error)}") from error
    warn_of_unread_keys(envs, policy, model.policy)
    return model


def _imitate(model: PPO, policy: type[Policy], people: People, run: Run) -> None:
    fixations, rounds = collect(people, run.seed, run.progress), model.cbenv_rounds
    with tqdm(desc="fitting", initial=max(len(rounds) - 1, 0), unit=" rounds", disable=not run.progress) as bar:
        for _ in fit(model.policy, policy, fixations, rounds, run.seed):
            save_model(model, run.folder / CHECKPOINT)
            bar.set_postfix_str(f"{rounds[-1]['held_out_bits']:.2f} bits held out", refresh=False)
            bar.update()


def _save(model: PPO, asked: dict[str, Any], steps: int, run: Run, data: Any) -> None:
    words = [f"cbenv train {asked['env']} --policy {asked['policy']} --steps {steps} --seed {run.seed}"]
    words += [f"--set {key}={value!r:.80}" for key, value in asked["arguments"].items()]
    given = {"imitate": asked["imitate"], "data": without_folders(data), "kl": asked["kl"], "start": model.cbenv_start}
    words += [f"--{name} {value}" for name, value in given.items() if value]
    words += [] if run.device == "cpu" else [f"--device {run.device}"]
    save_model(model, run.folder / MODEL)  # First, so that a model that cannot be saved replaces nothing.
    if "twin_of" in vars(type(model.policy)) and (weights := twin_weights(model, Setup.from_plain(model.cbenv_setup))):
        weights._replace(command=" ".join(words)).save(run.folder / WEIGHTS)
    else:
        (run.folder / WEIGHTS).unlink(missing_ok=True)  # That of a run which this one overwrote.
    write_curve(model, asked["env"], run.folder)
    (run.folder / CHECKPOINT).unlink(missing_ok=True)


def _arrays(network: Any) -> dict[str, np.ndarray]:
    return {name: values.cpu().numpy().copy() for name, values in network.state_dict().items()}
