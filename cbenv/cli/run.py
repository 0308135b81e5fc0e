"""`cbenv run`"""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from ..core import InputError, noting
from ..files.atomic import refuse_to_replace
from ..human.gaze_table import GazeTable, TrialKey
from ..human.trackers.reading import lacking_reading_options
from . import options


@click.command()
@options.env_name
@click.option("--agent", "agent_texts", multiple=True, required=True, help=f"{options.AGENT_HELP} May be repeated.")
@click.option(
    "--scenes",
    metavar="PATH",
    help="A data set, a photo, a folder, a manifest, or photos:FOLDER.  [default: generated]",
)
@options.path("--data", metavar="FOLDER", help="Where the data set in --scenes is.")
@click.option("--scene", metavar="NUMBER|NAME", help="Which scene, by name or from 0.  [default: drawn from the seed]")
@options.foveate
@options.seed
@click.option("--runs", type=click.IntRange(1, 10_000), default=1, help="Play the scene so often, with rising seeds.")
@options.env_kwargs
@options.path("--video", metavar="FILE", help="Record the first run to an .mp4 or .gif file.")
@options.path("--picture", metavar="FILE", help="Draw the scanpaths to a .png, .svg or .pdf file.")
@options.path("--table", metavar="FILE", help="Write the fixations to a .csv file, as a gaze table.")
@options.flag("--window", help="Watch in a window.")
@options.overwrite
@lacking_reading_options()
def run(
    env_name: str,
    agent_texts: tuple[str, ...],
    scenes: str | None,
    data: Path | None,
    scene: str | None,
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
    """Play one episode, or several side by side.

    ENV is a Gymnasium id, file.py:Class or module:Class. An id may leave out cbenv/ and the version. With
    --foveate it is any Gymnasium id, and --set also takes the arguments of Foveate. On one photo, with no output
    named, it writes PHOTO-scanpath.png and PHOTO-scanpath.csv in the present folder.

    Several agents play the same scene, and share one video and one picture. The agent `person`, or
    `person,subject=NAME`, is a trial from the data set in --scenes. The table has the fixations in the image's own
    pixels, with the seed as `trial`.
    """
    from ..human.dataset import open_dataset
    from ..playing.episode import Episode
    from ..rendering.video import show
    from ..vision.images import EXTENSIONS
    from ..watching.setting import Setting, is_person
    from ..watching.together import SideBySide, differences_of, load_players

    has_output = video or picture or table or window
    source = Path(scenes or "")
    if source.suffix.lower() in EXTENSIONS and not has_output:
        picture = Path(f"{source.stem}-scanpath.png")
        table = picture.with_suffix(".csv")
    _check_outputs(video, picture, table, overwrite)
    if data and scenes is None:
        raise InputError("--data is the folder of a data set; name that as --scenes, or give the folder there")
    if scenes is not None:
        env_kwargs["scenes"] = open_dataset(scenes, data) if data else scenes

    people = list(filter(is_person, agent_texts))
    is_shared = len(agent_texts) > 1 or bool(people)
    setting = Setting(env_name, _number_or_name(scene), seed, env_kwargs, foveate, people, is_shared)
    # One agent alone is recorded as it plays. Several are replayed afterwards.
    shows = {}
    if not is_shared:
        shows = {
            "video": video,
            "window": window,
            "overwrite": overwrite,
            "progress": True,
        }

    firsts = {}
    reruns = {}
    scanpaths = {}
    for name, player in zip(*load_players(agent_texts, setting), strict=True):
        with noting(f"agent {name!r}") if is_shared else nullcontext():
            episodes = [player] if isinstance(player, Episode) else setting.play(player, runs, **shows)
        firsts[name], *reruns[name] = episodes
        for number, episode in enumerate(episodes, seed):
            stimulus = episode.info.get("scene", env_name)  # A game has only its own name.
            click.echo(f"{name} on {stimulus}: {episode}")
            if table:
                scanpaths[TrialKey(name, stimulus, str(number))] = episode._playback.on_image()
        if not isinstance(player, Episode):
            conditions = [f"{key}={value}" for key, value in episode.conditions.items()]
            click.echo(f"Conditions: {', '.join(conditions)}")

    together = SideBySide(firsts, differences_of(firsts, setting.switchable_task), reruns)
    if together.differences:
        click.echo(f"These played under conditions of their own: {', '.join(map(together._title, firsts))}.")
    if is_shared and (video or window):
        show(together._pictures(), together._fps, video, window, overwrite)
    if picture:
        together.picture(picture, overwrite=overwrite)
    if table:
        GazeTable(scanpaths).save(table)
    outputs = {"Video": video, "Picture": picture, "Gaze table": table}
    for title, path in outputs.items():
        if path:
            click.echo(f"{title}: {path}")


def _number_or_name(scene: str | None) -> int | str | None:
    if scene and scene.isascii() and scene.removeprefix("-").isdigit():
        return int(scene)
    return scene


def _check_outputs(video: Path | None, picture: Path | None, table: Path | None, overwrite: bool) -> None:
    """Refuse a bad name now, since the play may be long."""
    from ..rendering.stills import check_figure
    from ..rendering.video import check_video

    if video:
        check_video(video, overwrite)
    if picture:
        check_figure(picture, overwrite)
    if table:
        if table.suffix.lower() != ".csv":
            raise InputError(f"{table}: a gaze table is a CSV file; end its name with .csv")
        refuse_to_replace(table, overwrite)
