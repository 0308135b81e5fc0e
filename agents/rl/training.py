"""Training any policy: on reward with PPO, on people's gaze, or on both."""

import json
import re
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from cbenv.core import InputError, PathLike, arguments, limited_threads, loading, needs_extra
from cbenv.core.digests import code_digest, settings_digest, users_code_digest
from cbenv.core.job_cache import job_cache
from cbenv.core.user_code import is_our_code
from cbenv.files import migrate
from cbenv.files.atomic import refuse_to_replace
from cbenv.files.claims import claimed_folder
from cbenv.human.replays import demonstrations
from cbenv.playing.agent_loading import agent_fingerprint
from cbenv.scenes.datasets import stimulus_ids
from cbenv.task.lookup import full_name, task_fingerprint
from cbenv.task.registry import TIER_IDS, without_tier

from .card import PolicyCard, StepRange, env_card, measured_steps_an_action, recorded_card, with_history
from .config import TrainConfig
from .interface import PolicyClass, Recipe, default_policy, find_policy, settings_of
from .model_files import open_model
from .weights import Weights, arrays_of, load_weights, weights_of

with needs_extra("train"):
    import torch
    from stable_baselines3 import PPO

    from .checkpoints import (
        CHECKPOINT,
        CONFIG,
        MODEL,
        OUTPUTS,
        TABLES,
        WEIGHTS,
        check_inputs,
        resumed_run,
        save_model,
        write_curve,
    )
    from .config_file import read_config, write_config
    from .imitation.fitting import collect, fit, is_fitted
    from .policy import is_recurrent
    from .ppo_arguments import for_ppo, resolved
    from .reinforcing import checked_device, reinforce
    from .stateful import StatefulPPO
    from .training_envs import TrainingEnvs, warn_of_unread_keys


def train(
    env_name: str | None = None,
    out: PathLike | None = None,
    *,
    config: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **settings: Any,
) -> Path:
    """Train a policy in the folder `out`, and give the path of its model.zip.

    `settings` are the fields of `TrainConfig`, such as `steps`, `seed`, `policy`, `env_kwargs` and `imitate`.
    They are laid over those in `config`, the `config.toml` of an earlier run.

    If the folder has a checkpoint, the run goes on from it, unless it may `overwrite`. Episodes in progress were lost,
    so it ends on other weights than an unbroken run.

    Reward is shaped in two cases, though the curves keep the task's own. With a single answer, such as the report
    button, negative rewards start at 3% of their size and grow to all of it. Otherwise false alarms would teach a
    policy never to report. On Atari, it learns from each reward's sign.
    """
    folder = arguments.path("out", out)
    checkpoint = folder / CHECKPOINT
    asked = _asked(env_name, config, settings)
    with job_cache(), claimed_folder(folder), limited_threads():
        resumes = checkpoint.exists() and not overwrite
        if not resumes:
            for name in OUTPUTS:
                refuse_to_replace(folder / name, overwrite)

        run = _Run(asked.checked())
        count = run.ppo["n_envs"]
        if resumes:
            run.config, count = resumed_run(checkpoint, run.config)
        with closing(run.envs.vector(run.policy, count, run.config.jobs)) as vector:
            model = run.load_model(checkpoint, vector) if resumes else run.new_model(vector)
            run.learn(model, folder, progress)
        _save(model, run.config, folder)
        write_config(replace(run.config, ppo=run.ppo), folder / CONFIG)
    return folder / MODEL


def _asked(env_name: str | None, file: PathLike | None, settings: dict[str, Any]) -> TrainConfig:
    stored = {} if file is None else read_config(arguments.path("config", file))
    if "learning_rate" in (settings.get("ppo") or ()):
        stored.get("ppo", {}).pop("final_learning_rate", None)
    for name, value in settings.items():
        earlier = stored.get(name)
        stored[name] = earlier | value if isinstance(earlier, dict) and isinstance(value, dict) else value
    stored["env"] = env_name or stored.get("env")
    if not stored["env"]:
        raise InputError("no environment was named; give ENV, or a --config that has env")
    return TrainConfig(**stored)


class _Run:
    """Holds the environments, the policy, any starting weights and any demonstrations that a config names.

    Its `config` has the policy's name, the steps and the device filled in.
    """

    def __init__(self, config: TrainConfig):
        device = checked_device(config.device)
        if config.tensorboard:
            with needs_extra("train"):
                import tensorboard  # type: ignore[import-untyped]  # noqa: F401

        teacher = config.imitate if config.has_teacher else None
        self.envs = TrainingEnvs(config.env, config.env_kwargs, config.foveate, teacher)
        self.start = _load_start(config.start) if config.start else None
        name = _policy_name(config, self.envs, self.start)
        policy = find_policy(config.policy or name)
        self.policy = policy
        self.card = env_card(self.envs.wrapped(policy))
        recipe = _recipe(policy, config)
        self.ppo = resolved(recipe, config.ppo)
        self.algorithm = StatefulPPO if is_recurrent(policy) else PPO
        people = _people(config, policy, self.card)
        self.people = people

        steps = config.steps
        if config.budget is not None:
            steps = self._steps_within(config.budget)
        elif steps is None:
            steps = 0 if people else recipe.steps
        steps = arguments.whole("steps", steps, 0 if people else 1)

        self.config = replace(
            config,
            policy=name,
            steps=steps,
            budget=None,
            imitate=people.name if people else teacher,
            device=device,
        )

    def new_model(self, vector: Any) -> PPO:
        policy = self.policy
        with loading(policy.__name__):
            network, settings = policy.sb3_policy(self.envs.wrapped(policy))
            keywords = for_ppo(self.ppo, settings)
            model = self.algorithm(network, vector, seed=self.config.seed, device=self.config.device, **keywords)
            warn_of_unread_keys(self.envs, policy, model.policy)

        model.cbenv_digests = self._digests()
        if self.start:
            _begin_from(self.start, model, self.config)
        return model

    def load_model(self, checkpoint: Path, vector: Any) -> PPO:
        model = self.algorithm.load(checkpoint, vector, self.config.device)
        check_inputs(model, self._digests(), checkpoint)
        vars(model).setdefault("cbenv_reference", migrate.reference_weights(model.policy))
        return model

    def learn(self, model: PPO, folder: Path, progress: bool) -> None:
        config = self.config
        # SB3 saves a model's attributes with it, so these stay in step with the weights.
        model.cbenv_config = json.dumps(config.to_plain())
        model.cbenv_card = self._card(recorded_card(model)).to_plain()
        for table in TABLES.values():
            vars(model).setdefault(table, [])

        rounds = model.cbenv_rounds
        if self.people and not is_fitted(rounds):
            fixations = collect(self.people, config.seed, is_recurrent(self.policy), progress)
            with tqdm(
                desc="fitting",
                initial=len(rounds[1:]),
                unit=" rounds",
                disable=not progress,
            ) as bar:
                for bits in fit(model.policy, self.policy, fixations, rounds, config.seed):
                    save_model(model, folder / CHECKPOINT)
                    bar.set_postfix_str(f"{bits:.2f} bits held out", refresh=False)
                    bar.update()

        if config.kl and not model.num_timesteps:
            model.cbenv_reference = arrays_of(model.policy)
        if config.steps:
            reinforce(model, config, self.envs, self.policy, folder, progress)

    def _steps_within(self, budget: int) -> int:
        """Count the actions of as many whole updates as surely fit in a budget of the environment's steps."""
        measured: StepRange = 1, 1
        if self.card.has_foreign_wrappers:
            wrap = partial(self.envs.wrapped, self.policy)
            measured = measured_steps_an_action(wrap, self.envs.bare())
        _, most = self.card.steps_an_action(measured)
        actions = arguments.whole("budget", budget, 1) // most

        update = self.ppo["n_steps"] * self.ppo["n_envs"]
        if actions < update:
            raise InputError(f"one update takes more than the budget of {budget} steps; lower steps_an_update")
        return int(actions // update) * update

    def _card(self, earlier: PolicyCard) -> PolicyCard:
        """Make the run's card. `earlier` is that of its start, or of its checkpoint."""
        stimuli = set(earlier.stimuli)
        if self.config.steps:
            stimuli.update(self.card.stimuli)
        if self.people:
            stimuli |= stimulus_ids(stimulus.image for stimulus in self.people.stimuli)
        return replace(
            self.card,
            env_id=self.card.env_id if self.config.foveate else self.config.env,
            policy=self.config.policy,
            stimuli=sorted(stimuli),
            earlier_steps=earlier.earlier_steps,
            from_people=earlier.from_people or bool(self.people),
            from_teacher=earlier.from_teacher or self.config.has_teacher,
        )

    def _digests(self) -> dict[str, str]:
        """Digest each thing that the run reads, under its name for the user."""
        config = self.config
        if config.foveate:
            code = config.env if ":" in config.env else ""
            task = settings_digest({"": code, **config.env_kwargs})
        else:
            task = task_fingerprint(config.env, config.env_kwargs)

        digests = {"the task's code or stimuli": task}
        if not is_our_code(self.policy):
            digests["the policy's code"] = code_digest(self.policy)
        digests["a module of yours"] = users_code_digest()
        digests["the policy's settings"] = settings_digest(settings_of(self.policy))
        if self.start:
            digests["--start"] = settings_digest(self.start.arrays)
        if config.has_teacher and isinstance(config.imitate, str):
            digests["the teacher"] = agent_fingerprint(config.imitate)
        if self.people:
            digests["the people's gaze"] = self.people.fingerprint()
        return digests


def _policy_name(config: TrainConfig, envs: TrainingEnvs, start: Weights | None) -> str:
    """Choose the policy, and give the name that finds it from any folder."""
    policy = config.policy
    needs_memory = config.memory or config.imitate is not None
    if policy is None and start and start.card.policy:
        policy = start.card.policy
        file = arguments.without_settings(policy).rpartition(":")[0]
        if file.endswith(".py") and not Path(file).is_file():
            raise InputError(
                f"{config.start}: was trained with {policy}, which is not in this folder; give its --policy"
            )
        cls = find_policy(policy)
        if needs_memory and cls.bare_network and not cls.remembers:
            raise InputError(f"{config.start}: has no memory; start from a policy that has, or give its --policy")
    if policy is None and config.env in TIER_IDS:
        return "recurrent" if needs_memory else "conv"
    if policy is None:
        return default_policy(envs.bare(), needs_memory)

    cls = find_policy(policy)
    if config.memory and not cls.remembers:
        raise InputError(f"--memory chooses a policy, and {cls.__name__} has none; leave out one")
    if not isinstance(policy, str):
        return f"{cls.__module__}:{cls.__qualname__}"
    name = arguments.without_settings(policy)
    if ":" not in name:
        return policy
    return full_name(name) + policy.removeprefix(name)


def _people(config: TrainConfig, policy: PolicyClass, card: PolicyCard) -> Any:
    """Give the demonstrations to imitate, as the policy would observe them."""
    if config.imitate is None or config.has_teacher:
        return None
    people: Any = demonstrations(
        config.imitate,
        config.data,
        "train",
        seed=config.seed,
        env_kwargs=config.env_kwargs if config.foveate else card.env_kwargs,
        task=config.env,
        wrap=policy.wrap,
        **config.reading or {},
    )
    return people.at_every_phase() if config.foveate else people


def _recipe(policy: PolicyClass, config: TrainConfig) -> Recipe:
    recipe = policy.recipe(without_tier(config.env))
    if not isinstance(recipe, Recipe):
        raise InputError(f"{policy.__name__}.recipe gave {recipe!r:.60}; give a cbenv_agents.rl.Recipe")
    if config.kl:  # Large steps would forget the reference policy.
        return replace(recipe, entropy_bonus=config.kl, learning_rate=3e-4, steps=15_000)
    if config.has_teacher:  # Advice costs more than learning from it does.
        return replace(recipe, entropy_bonus=1.0, epochs=3, steps=32_768)
    return recipe


def _load_start(path: Path) -> Weights:
    if path.suffix.lower() != ".zip":
        return load_weights(path)
    model, card, _ = open_model(path)
    card = with_history(card, model).located(path)
    if card.has_foreign_wrappers or not card.env_id:
        card = replace(card, is_exact=False)
    return Weights(card, arrays_of(model.policy))


def _begin_from(start: Weights, model: PPO, config: TrainConfig) -> None:
    """Give a new model the weights and the history of its start."""
    network = model.policy
    if config.start.suffix.lower() != ".zip":
        network = network.features_extractor

    # A layer that the start lacks, such as one for a new cue, begins with no effect.
    state = {}
    for name, tensor in network.state_dict().items():
        if re.search(r"change|cues\.|alert", name):
            state[name] = 0 * tensor
    for name, values in start.arrays.items():
        # A file may also hold release 0.2's reference policy, or a model of fixation durations.
        if not re.search(r"anchor\.|duration\.", name):
            state[name] = torch.tensor(values)
    try:
        network.load_state_dict(state)
    except RuntimeError:
        raise InputError(f"{config.start}: does not fit {config.env}; start from the same policy and actions") from None

    steps = start.card.training().steps
    model.cbenv_card = replace(start.card, earlier_steps=steps).to_plain()


def _save(model: PPO, config: TrainConfig, folder: Path) -> None:
    card = with_history(recorded_card(model), model)
    model.cbenv_card = card.to_plain()
    save_model(model, folder / MODEL)  # First, so that a model that cannot be saved replaces nothing.

    weights = weights_of(model, card)
    if weights:
        weights._replace(command=config.command()).save(folder / WEIGHTS)
    else:
        (folder / WEIGHTS).unlink(missing_ok=True)  # That of a run which this one overwrote.
    write_curve(model, config.env, folder)
    (folder / CHECKPOINT).unlink(missing_ok=True)
