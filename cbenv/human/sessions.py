"""Saving what a person does at the window as a recording."""

import zipfile
from pathlib import Path
from typing import Any

from PIL import Image

from ..files.atomic import atomic_path
from ..files.tables import write_csv
from ..playing.person.flicker import play_flicker
from ..playing.person.platformer import TICKS_A_SECOND, play_platformer
from .frames import encode_frame
from .gaze_table import GazeTable, TrialKey
from .recordings import FORMAT, POINTER, write_description


def record_flicker(out: Path, subject: str, trials: int, seed: int, env_kwargs: dict[str, Any]) -> int:
    """Each finished trial is saved at once. Returns how many there are."""
    table = GazeTable({})
    for number, (scene, env) in enumerate(play_flicker(trials, seed, env_kwargs), start=1):
        for role, image in (("a", env.pair.a), ("b", env.pair.b), ("mask", env.pair.mask)):
            with atomic_path(out / "pairs" / f"pair{scene}_{role}.png") as partial:
                Image.fromarray(image).save(partial)
        table.scanpaths[TrialKey(subject, f"pair{scene}", str(number))] = env.scanpath
        table.save(out / POINTER)
        write_description(out, task="flicker", conditions=env.conditions)
    return len(table.scanpaths)


def record_platformer(out: Path, seed: int, env_kwargs: dict[str, Any]) -> int:
    """What was played is saved even if the person stops early. Returns the number of frames."""
    ticks = []
    try:
        for screen, *rest in play_platformer(seed, env_kwargs):
            ticks.append((encode_frame(screen), *rest))
    finally:
        if ticks:
            _save_game(out, ticks)
    return len(ticks)


def _save_game(out: Path, ticks: list[Any]) -> None:
    frames, pointers, buttons, (game, *_) = zip(*ticks, strict=True)
    with atomic_path(out / "frames.zip") as partial, zipfile.ZipFile(partial, "w") as archive:
        for number, frame in enumerate(frames):
            archive.writestr(f"{number}.png", frame)
    rows = ({"frame": number, "x": round(x, 2), "y": round(y, 2)} for number, (x, y) in enumerate(pointers))
    write_csv(out / POINTER, rows, FORMAT)
    facts = {"level": str(game.level), "variant": game.variant, "score": game.score}
    write_description(out, task="platformer", fps=TICKS_A_SECOND, buttons=buttons, **facts)
