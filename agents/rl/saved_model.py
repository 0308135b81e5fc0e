"""An agent from a Stable-Baselines3 `model.zip`."""

import json
import os
import zipfile
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import gymnasium as gym

from cbenv.agent import PredictorAgent
from cbenv.errors import InputError
from cbenv.registry import CHANGE_BLINDNESS, FLICKER, PLATFORMER, PLATFORMER_CONTROL, VISUAL_SEARCH
from cbenv.vision import Retina

# A zip does not name its algorithm, so it is told by the policy's module and a setting that only it has.
_ALGORITHMS = [
    ("recurrent", None, "sb3_contrib", "RecurrentPPO"),
    ("tqc", None, "sb3_contrib", "TQC"),
    ("", "cg_max_steps", "sb3_contrib", "TRPO"),
    ("", "clip_range", "stable_baselines3", "PPO"),
    ("", "gae_lambda", "stable_baselines3", "A2C"),
    ("", "target_entropy", "stable_baselines3", "SAC"),
    ("", "policy_delay", "stable_baselines3", "TD3"),
]
_TELLTALE_KEYS = {"target": VISUAL_SEARCH, "earlier_retina": PLATFORMER, "buttons": PLATFORMER_CONTROL}


class SavedModel(PredictorAgent):
    """A Stable-Baselines3 model.zip. Loading one can run code, so load only files that you trust."""

    def __init__(self, path: str | os.PathLike[str], deterministic: bool = True):
        file = Path(path).expanduser().absolute()
        if not file.is_file():
            raise InputError(f"there is no file {file}; check the path")
        model = _load(file, file.stat().st_mtime_ns)
        super().__init__(model, deterministic)
        spaces = getattr(model.observation_space, "spaces", {})
        if "retina" not in spaces or not isinstance(model.action_space, gym.spaces.Box | gym.spaces.MultiDiscrete):
            raise InputError(
                f"{file} was trained with other observations or actions than a plain cbenv environment's; "
                "load it in Python, and pass it to cbenv.run with the same wrappers"
            )
        channels, height, width = spaces["retina"].shape  # SB3 moves the channels to the front.
        flicker = CHANGE_BLINDNESS if channels == 6 else FLICKER
        self.env_id = next((env_id for key, env_id in _TELLTALE_KEYS.items() if key in spaces), flicker)
        if (width, height) != Retina.size:
            self.env_kwargs = {"retina_size": (width, height)}

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        if seed is not None and not self.deterministic:
            import_module("torch").manual_seed(seed)


@lru_cache(maxsize=4)
def _load(file: Path, modified_ns: int) -> Any:
    try:
        with zipfile.ZipFile(file) as archive:
            settings = json.loads(archive.read("data"))
        policy_module = settings["policy_class"]["__module__"]
    except (zipfile.BadZipFile, KeyError, ValueError):
        raise InputError(f"{file} is not a Stable-Baselines3 model; give a file written by model.save") from None
    for in_module, setting, package, name in _ALGORITHMS:
        if in_module in policy_module and (setting is None or setting in settings):
            try:
                algorithm = getattr(import_module(package), name)
            except ImportError:
                raise InputError(f'{package} is not installed; run pip install "cbenv[train]"') from None
            # Acting needs no replay buffer, which would take gigabytes.
            return algorithm.load(file, device="cpu", custom_objects={"buffer_size": 1})
    raise InputError(f"cannot tell which algorithm wrote {file}; load it in a file of your own, and give file.py:model")
