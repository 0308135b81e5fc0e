"""The settings of a training run."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from cbenv.core import InputError, arguments
from cbenv.core.plugins import plugins
from cbenv.core.user_code import import_address
from cbenv.files.privacy import without_folders
from cbenv.human.dataset import Dataset
from cbenv.human.game_recording import GAME_GAZE
from cbenv.task.lookup import full_name
from cbenv.task.registry import TIERED_TASKS, TIERS, without_tier

KL = 0.4
"""The reward that a nat of divergence from an imitated policy costs at each step."""

_TYPES: dict[str, type] = {"env": str, "device": str, "env_kwargs": Mapping, "ppo": Mapping, "reading": Mapping}
_TYPES |= dict.fromkeys(["foveate", "memory", "tensorboard"], bool)
_IN_WORDS = {str: "text", Mapping: "a table", bool: "true or false"}


@dataclass(frozen=True)
class TrainConfig:
    """What `train` is asked to do. Each field but the first is a keyword of `train`, and the checkpoint stores all."""

    env: str
    """A task's name or `file.py:Class`. With `foveate`, it is any game with pixels."""
    env_kwargs: Any = None
    """The task's arguments. With `foveate`, they may hold those of `Foveate`."""
    foveate: bool = False
    policy: Any = None
    """A registered name, `file.py:Class` or a class. By default it is that of `start`, or else ours for the task."""
    memory: bool = False
    """Whether the default policy is one with memory. It always is when people are imitated."""
    start: Any = None
    """The `policy.npz` or `model.zip` of an earlier run, to begin from. Its steps count toward a budget.

    Saved files hold no absolute paths. So give `policy` too, if that run's `file.py:Class` cannot be found from the
    working folder.
    """
    steps: int | None = None
    """The number of rewarded actions. By default it is the policy's own for the task, or 0 after imitating people."""
    budget: int | None = None
    """In place of `steps`, the most steps of the environment that whole updates may take."""
    seed: int = 0
    ppo: Any = None
    """Arguments of SB3's PPO, over the policy's recipe. Two more are `n_envs` and `final_learning_rate`."""
    curriculum: Any = None
    """Tiers, as in "easy,medium,hard". Each joins the mix after an equal share of the steps."""

    imitate: Any = None
    """The data set whose people the policy is first fitted to, as in `cbenv.human.demonstrations`.

    Or it is an agent, as in `cbenv.load_agent`. All of the steps then learn from that teacher, and none from reward.
    """
    data: Any = None
    """That data set's folder."""
    reading: Mapping[str, Any] | None = None
    """How to read its gaze files, as in `cbenv.human.read_gaze`."""
    kl: float | None = None
    """The cost of each nat of divergence from the fitted policy, or from `start`. It is 0.4 after imitation, or 0."""

    jobs: int = 1
    """The number of threads that make the retinal images."""
    device: str = "cpu"
    """Where torch computes."""
    tensorboard: bool = False

    @property
    def has_teacher(self) -> bool:
        """Whether it imitates an agent, and not people."""
        imitated = self.imitate
        if isinstance(imitated, str):
            source = arguments.without_settings(imitated)
            is_model = source.lower().endswith((".zip", ".npz"))
            if is_model or ":" not in source:
                return is_model or source in plugins("agents")
            imitated = import_address(source)
        cls = imitated if isinstance(imitated, type) else type(imitated)
        return imitated is not None and not issubclass(cls, Dataset)

    def checked(self) -> Self:
        """Refuse settings that do not go together, and fill in the defaults that need no policy."""
        self._check_types()
        imitates = self.imitate is not None and not self.has_teacher
        if self.has_teacher and (self.foveate or self.kl):
            raise InputError("a teacher goes with neither --foveate nor --kl; leave that out")
        has_reward = bool(self.steps or self.budget)
        reading = self.reading or {}
        if not imitates and (self.data is not None or any(reading.values())):
            raise InputError("--data and the options for reading gaze are for people's gaze; add --imitate NAME")
        if imitates and self.foveate != (self.imitate == GAME_GAZE):
            raise InputError(
                f"a game imitates a recording of itself; give --foveate and --imitate {GAME_GAZE} together"
            )
        if self.steps is not None and self.budget is not None:
            raise InputError("give steps or budget, not both")

        kl = self.kl
        if kl is None:
            kl = KL if imitates and has_reward else 0.0
        elif kl and not imitates and self.start is None:
            raise InputError("--kl needs a reference policy to stay near; add --imitate or --start")
        elif kl and imitates and not has_reward:
            raise InputError("--kl is for training on reward after imitation; add --steps")

        return replace(
            self,
            env=self.env if self.foveate else full_name(self.env),
            env_kwargs=dict(self.env_kwargs or {}),
            ppo=dict(self.ppo or {}),
            curriculum=self._tiers(),
            start=None if self.start is None else arguments.path("start", self.start),
            seed=arguments.whole("seed", self.seed, 0, 2**31),
            jobs=arguments.whole("jobs", self.jobs, 1),
            kl=arguments.number("kl", kl, 0),
        )

    def as_json(self) -> dict[str, Any]:
        return json.loads(json.dumps(vars(self), default=_as_text))

    def to_plain(self) -> dict[str, Any]:
        """Give the settings as JSON's values, without the user's folders."""
        return without_folders(self.as_json())

    def command(self) -> str:
        """Write the command that repeats this run."""
        plain = self.to_plain()
        words = ["cbenv train {env} --policy {policy} --steps {steps} --seed {seed}".format(**plain)]
        for key, value in plain["env_kwargs"].items():
            words.append(f"--set {key}={value!r:.80}")
        plain["curriculum"] = ",".join(self.curriculum or ())
        for name in ("imitate", "data", "kl", "start", "device", "curriculum"):
            if plain[name] and plain[name] != "cpu":
                words.append(f"--{name} {plain[name]}")
        words += [f"--ppo {key}={value}" for key, value in plain["ppo"].items()]
        return " ".join(words)

    def _check_types(self) -> None:
        for name, kind in _TYPES.items():
            value = getattr(self, name)
            if not isinstance(value, kind) and value is not getattr(TrainConfig, name, ""):
                raise InputError(f"{name} must be {_IN_WORDS[kind]}, not {value!r:.60}")
        for name in ("steps", "budget"):
            arguments.whole(name, getattr(self, name) or 0)

    def _tiers(self) -> list[str] | None:
        tiers = self.curriculum
        if tiers is None:
            return None
        if isinstance(tiers, str):
            tiers = [tier.strip() for tier in tiers.split(",")]
        if without_tier(self.env if self.foveate else full_name(self.env)) not in TIERED_TASKS:
            raise InputError(f"{self.env} has no tiers; leave out --curriculum")
        if "difficulty" in (self.env_kwargs or ()):
            raise InputError("give a difficulty or a curriculum, not both")
        if not isinstance(tiers, list | tuple) or not tiers:
            tiers = [tiers]
        return [arguments.choice("a tier of the curriculum", tier, TIERS) for tier in tiers]


def _as_text(value: Any) -> str:
    """An object whose text may hold a folder goes by its class. The digests of the inputs tell it from another."""
    text = str(value)
    if isinstance(value, os.PathLike):
        return text
    return type(value).__name__ if os.sep in text else text[:200]
