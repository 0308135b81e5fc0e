"""`cbenv run`"""

from pathlib import Path
from typing import Any

import click
import numpy as np

from ..core.errors import InputError
from ..files.atomic import refuse_to_replace
from ..human.gaze_table import GazeTable, TrialKey
from ..playing import episode
from ..playing.agent_loading import load_agent
from ..playing.games import game_for, trained_on_game
from ..task.gaze_env import gaze_env
from . import options


@click.command()
@click.argument("env_name", metavar="ENV")
@click.option("--agent", "agent_text", required=True, help=options.AGENT_HELP)
@click.option(
    "--scenes", metavar="PATH", help="A photo, a folder of pairs, a manifest, or photos:FOLDER.  [default: generated]"
)
@click.option("--scene", type=click.IntRange(0), help="Which scene, counting from 0.  [default: drawn from the seed]")
@options.foveate
@options.seed
@click.option("--runs", type=click.IntRange(1, 10_000), default=1, help="Play the scene so often, with rising seeds.")
@options.env_kwargs
@click.option("--video", type=Path, metavar="FILE", help="Record the first run to an .mp4 or .gif file.")
@click.option("--picture", type=Path, metavar="FILE", help="Draw the scanpaths to a .png, .svg or .pdf file.")
@click.option("--table", type=Path, metavar="FILE", help="Write the fixations to a .csv file, as a gaze table.")
@click.option("--window", is_flag=True, help="Watch in a window.")
@options.overwrite
def run(
    env_name: str,
    agent_text: str,
    scenes: str | None,
    scene: int | None,
    foveate: bool,
    seed: int,
    runs: int,
    env_kwargs: dict[str, Any],
    video: Path | None,
    picture: Path | None,
    table: Path | None,
    window: bool,
    overwrite: bool,
) -> None:
    """Play one episode.

    ENV is a Gymnasium id, file.py:Class or module:Class. An id may leave out cbenv/ and the version. With
    --foveate it is any Gymnasium id, and --set also takes the arguments of Foveate. On one photo, with no output
    named, it writes PHOTO-scanpath.png and PHOTO-scanpath.csv in the present folder.
    """
    from ..playing.stimulus import shown_in
    from ..vision.images import EXTENSIONS

    if scenes and Path(scenes).suffix.lower() in EXTENSIONS and not (video or picture or table or window):
        picture, table = (Path(f"{Path(scenes).stem}-scanpath.{kind}") for kind in ("png", "csv"))
    picture, table = (path and path.expanduser() for path in (picture, table))
    _check_outputs(picture, table, overwrite)
    agent = load_agent(agent_text)
    given = env_kwargs | ({} if scenes is None else {"scenes": scenes})
    is_game = foveate or trained_on_game(agent)
    if is_game and (scenes, scene) != (None, None):
        raise InputError("a game has no scenes to choose from; leave out --scenes and --scene")
    with (game_for if is_game else episode.env_for)(agent, env_name, given) as env:
        is_still = not is_game and not gaze_env(env)._scrolls
        if picture and not is_still:
            raise InputError("the scene of a game moves, so no picture can show its scanpath; give --video")
        if runs > 1 and scene is None and not is_game:  # As the first run would draw it.
            scene = int(np.random.default_rng(seed).integers(gaze_env(env).scene_count))
        shows: dict[str, Any] = {"video": video, "window": window, "overwrite": overwrite, "progress": True}
        paths = {}
        for number in range(runs):
            start = None if is_game else {"scene": scene}
            played = episode.run(agent, env, seed + number, options=start, **({} if number else shows))
            name = env_name if is_game else played.info["scene"]
            shown = shown_in(gaze_env(env)) if is_still and (picture or table) else None
            paths[TrialKey(agent_text, name, str(seed + number))] = (shown or played).scanpath
            click.echo(f"{agent_text} on {name}: {played}")
    click.echo("Conditions: " + ", ".join(f"{key}={value}" for key, value in played.conditions.items()))
    if picture and shown:
        from ..rendering.stills import save_figure, scanpath_figure

        save_figure(scanpath_figure(shown.image, list(paths.values()), shown.targets), picture)
    if table:
        GazeTable(paths).save(table)
    for title, path in (("Video", video), ("Picture", picture), ("Gaze table", table)):
        if path:
            click.echo(f"{title}: {path}")


def _check_outputs(picture: Path | None, table: Path | None, overwrite: bool) -> None:
    """Before the play, which may be long."""
    if picture:
        from ..rendering.stills import check_figure_name

        check_figure_name(picture)
    if table and table.suffix.lower() != ".csv":
        raise InputError(f"{table}: a gaze table is a CSV file; end its name with .csv")
    for path in filter(None, (picture, table)):
        refuse_to_replace(path, overwrite)
