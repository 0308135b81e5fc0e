"""Saving what a person does at the window as a recording."""

import zipfile
from pathlib import Path
from typing import Any

import cv2
import gymnasium as gym
from PIL import Image

from ..files.atomic import atomic_path
from ..files.privacy import without_folders
from ..files.tables import write_csv
from ..flicker.envs import FlickerEnv
from ..playing.person.platformer import TICKS_A_SECOND, play_platformer
from ..playing.person.trials import play_trials
from ..task.declarations import STIMULI
from ..task.factors import declared_factors
from ..task.gaze_env import GazeEnv, gaze_env
from ..viewing.envs import FreeViewingEnv
from .gaze_table import GazeTable, TrialKey
from .recordings import FORMAT, POINTER, TRIALS, task_name, write_description


def record_trials(out: Path, task: gym.Env, subject: str, count: int, seed: int, is_sharp: bool, given: dict) -> int:
    """Let a person play trials, and return how many they finished. Each is saved at once.

    `given` are the task's arguments, as the user gave them.
    """
    env = gaze_env(task)
    name = "flicker" if isinstance(env, FlickerEnv) else task_name(env)
    stimuli = {key: given[key] for key in given if env.role_of(key) == STIMULI}
    table = GazeTable({})
    rows = []
    for number, trial in enumerate(play_trials(env, count, seed, is_sharp), start=1):
        stimulus = _save_stimulus(out, env, trial.scene)
        table.scanpaths[TrialKey(subject, stimulus, str(number))] = trial.scanpath
        info = trial.info
        row = {"subject": subject, "trial": number, "stimulus": stimulus}
        for factor in declared_factors(env):
            row[factor] = info[factor]
        row.update(
            answer=info.get("answer", ""),
            correct=int(info["is_success"]),
            outcome=info["outcome"],
            rt_ms=trial.rt_ms,
            fixations=len(trial.scanpath),
            reward=round(trial.reward, 9),
        )
        rows.append(row)

        table.save(out / POINTER)
        write_csv(out / TRIALS, rows, FORMAT)
        arguments = without_folders({"conditions": env.conditions, "stimuli": stimuli})
        write_description(out, task=name, **arguments, sharp=is_sharp)
    return len(rows)


def _save_stimulus(out: Path, env: GazeEnv, scene: int) -> str:
    """Save a trial's images for the suites that score gaze on a folder of them, and return the stimulus's name."""
    name = f"scene {scene}"
    images = {}
    if isinstance(env, FlickerEnv):
        name = f"pair{scene}"
        images = {f"pairs/{name}_{role}.png": getattr(env.pair, role) for role in ("a", "b", "mask")}
    elif isinstance(env, FreeViewingEnv):
        name = f"photo{scene}"
        images = {f"photos/{name}.png": env.screen()}
    for file, image in images.items():
        with atomic_path(out / file) as partial:
            Image.fromarray(image).save(partial)
    return name


def record_platformer(out: Path, seed: int, env_kwargs: dict[str, Any], is_sharp: bool) -> int:
    """Let a person play the platformer, and return the number of frames. They are saved even after an early stop."""
    ticks = []
    try:
        for screen, *rest in play_platformer(seed, env_kwargs, is_sharp):
            _, png = cv2.imencode(".png", screen[..., ::-1])
            ticks.append((png.tobytes(), *rest))
    finally:
        if ticks:
            _save_game(out, ticks, is_sharp)
    return len(ticks)


def _save_game(out: Path, ticks: list[Any], is_sharp: bool) -> None:
    frames, pointers, buttons, times_ms, (game, *_) = zip(*ticks, strict=True)
    with atomic_path(out / "frames.zip") as partial, zipfile.ZipFile(partial, "w") as archive:
        for number, frame in enumerate(frames):
            archive.writestr(f"{number}.png", frame)

    rows = []
    for number, (x, y) in enumerate(pointers):
        rows.append({"frame": number, "x": round(x, 2), "y": round(y, 2)})
    write_csv(out / POINTER, rows, FORMAT)
    write_description(
        out,
        task="platformer",
        fps=TICKS_A_SECOND,
        buttons=buttons,
        times_ms=times_ms,
        level=str(game.level),
        variant=game.variant,
        score=game.score,
        sharp=is_sharp,
    )
