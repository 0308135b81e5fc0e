"""Training Stable-Baselines3's usual CNN on a game under `Foveate`."""

import json
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym

from cbenv.core import arguments
from cbenv.core.digests import settings_digest
from cbenv.core.errors import InputError
from cbenv.core.lazy import needs_extra
from cbenv.core.snapshot import check_unchanged
from cbenv.core.threads import limited_threads
from cbenv.playing.games import make_foveated
from cbenv.wrappers import StackViews

from .checkpoints import CHECKPOINT, FITTING_TABLE, MODEL, WEIGHTS, Run, check_same_inputs, check_same_run, write_curve
from .recipes import ANY_GAME
from .reinforcing import new_model, reinforce
from .saved_model import SavedModel

with needs_extra("train"):
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env

_SMALLEST_VIEW = 36
"""That the CNN's three layers can shrink."""


@dataclass(frozen=True)
class Game:
    name: str
    settings: dict[str, Any]
    has_memory: bool

    def make_env(self) -> gym.Env:
        env = make_foveated(self.name, self.settings)
        if min(env.retina.size) < _SMALLEST_VIEW:
            raise InputError(
                f"the CNN cannot take a retina of {env.retina.size}; give retina_size={_SMALLEST_VIEW} or more"
            )
        return StackViews(env, 4) if self.has_memory else env


def train_game(game: Game, run: Run) -> Path:
    folder, steps = run.folder, arguments.whole("steps", ANY_GAME.steps if run.steps is None else run.steps, 1)
    described = json.dumps(vars(game), default=str)
    if resumes := run.resumes():
        check_same_run(folder / CHECKPOINT, described, run.seed)
    with closing(make_vec_env(game.make_env, ANY_GAME.envs)) as envs, limited_threads():
        inputs = {"the game's code or files": settings_digest({"": game.name * (":" in game.name), **game.settings})}
        if resumes:
            model = PPO.load(folder / CHECKPOINT, envs, run.device)
            check_same_inputs(model, inputs, folder / CHECKPOINT)
        else:
            model = new_model("MultiInputPolicy", {}, ANY_GAME, envs, run.seed, run.device)
            model.cbenv_task, model.cbenv_curve, model.cbenv_inputs = described, [], inputs
        reinforce(model, game.name, steps, run)
        check_unchanged()
        write_curve(model, game.name, folder)
        SavedModel.save(model, folder / MODEL, None, overwrite=True)
    for name in (CHECKPOINT, WEIGHTS, FITTING_TABLE):  # The last two are of a run that this one overwrote.
        (folder / name).unlink(missing_ok=True)
    return folder / MODEL
