"""`cbenv run`"""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from ..core.errors import InputError
from ..files.atomic import refuse_to_replace
from ..human.gaze_table import GazeTable, TrialKey
from ..human.trackers.reading import lacking_reading_options
from ..playing.agent_loading import load_agent
from ..playing.episode import Episode
from ..playing.referee import naming
from . import options


@click.command()
@click.argument("env_name", metavar="ENV")
@click.option("--agent", "agent_texts", multiple=True, required=True, help=f"{options.AGENT_HELP} May be repeated.")
@click.option(
    "--scenes",
    metavar="PATH",
    help="A data set, a photo, a folder, a manifest, or photos:FOLDER.  [default: generated]",
)
@click.option("--data", type=Path, metavar="FOLDER", help="Where the data set in --scenes is.")
@click.option("--scene", metavar="NUMBER|NAME", help="Which scene, by name or from 0.  [default: drawn from the seed]")
@options.foveate
@options.seed
@click.option("--runs", type=click.IntRange(1, 10_000), default=1, help="Play the scene so often, with rising seeds.")
@options.env_kwargs
@click.option("--video", type=Path, metavar="FILE", help="Record the first run to an .mp4 or .gif file.")
@click.option("--picture", type=Path, metavar="FILE", help="Draw the scanpaths to a .png, .svg or .pdf file.")
@click.option("--table", type=Path, metavar="FILE", help="Write the fixations to a .csv file, as a gaze table.")
@click.option("--window", is_flag=True, help="Watch in a window.")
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
    `person,subject=NAME`, is a trial from the data set in --scenes.
    """
    from ..human.dataset import open_dataset
    from ..playing.recorder import show_together
    from ..rendering.video import check_video
    from ..vision.images import EXTENSIONS
    from ..watching.setting import Setting, is_person
    from ..watching.together import SideBySide, differences_of, names_of, runs_figure, with_difference

    if scenes and Path(scenes).suffix.lower() in EXTENSIONS and not (video or picture or table or window):
        picture, table = (Path(f"{Path(scenes).stem}-scanpath.{kind}") for kind in ("png", "csv"))
    video, picture, table = (path and path.expanduser() for path in (video, picture, table))
    _check_outputs(picture, table, overwrite)
    if video:
        check_video(video, overwrite)
    if data and scenes is None:
        raise InputError("--data is the folder of a data set; name that as --scenes, or give the folder there")
    stimuli = open_dataset(scenes, data.expanduser()) if data else scenes
    given, people = env_kwargs | ({} if scenes is None else {"scenes": stimuli}), list(filter(is_person, agent_texts))
    is_shared = len(agent_texts) > 1 or bool(people)
    setting = Setting(env_name, _number_or_name(scene), seed, given, foveate, people, is_shared)
    shows = {} if is_shared else {"video": video, "window": window, "overwrite": overwrite, "progress": True}
    agents, played = [None if is_person(text) else load_agent(text) for text in agent_texts], []
    for text, agent in zip(agent_texts, agents, strict=True):
        if agent is None:
            own = [setting.person(text)]
        else:
            with naming(text) if is_shared else nullcontext(), setting.env_for(agent) as env:
                own = [setting.play(agent, env, number, **({} if number else shows)) for number in range(runs)]
        played.append(own)
        name = names_of(agent_texts[: len(played)], [each[0] for each in played])[-1]
        for episode in own:
            click.echo(f"{name} on {_scene_of(episode, env_name)}: {episode}")
        if agent is not None:
            click.echo("Conditions: " + ", ".join(f"{key}={value}" for key, value in own[0].conditions.items()))
    by_name = dict(zip(names_of(agent_texts, [own[0] for own in played]), played, strict=True))
    firsts = {name: own[0] for name, own in by_name.items()}
    differences = differences_of(firsts, setting.switchable_task)
    titled = {with_difference(name, differences): own for name, own in by_name.items()}
    if differences:
        click.echo(f"These played under conditions of their own: {', '.join(titled)}.")
    if is_shared and (video or window):
        show_together(SideBySide(firsts, differences)._tracks, video, window, overwrite)
    if picture:
        from ..rendering.stills import save_figure

        save_figure(runs_figure(titled), picture)
    if table:
        GazeTable(
            {
                TrialKey(name, _scene_of(episode, env_name), str(seed + number)): episode._playback.on_image(episode)
                for name, own in by_name.items()
                for number, episode in enumerate(own)
            }
        ).save(table)
    for title, path in (("Video", video), ("Picture", picture), ("Gaze table", table)):
        if path:
            click.echo(f"{title}: {path}")


def _number_or_name(scene: str | None) -> int | str | None:
    return int(scene) if scene and scene.isascii() and scene.removeprefix("-").isdigit() else scene


def _scene_of(episode: Episode, env_name: str) -> str:
    """A game has only its own name."""
    return episode.info.get("scene", env_name)


def _check_outputs(picture: Path | None, table: Path | None, overwrite: bool) -> None:
    """Before the play, which may be long."""
    if picture:
        from ..rendering.stills import check_figure_name

        check_figure_name(picture)
    if table and table.suffix.lower() != ".csv":
        raise InputError(f"{table}: a gaze table is a CSV file; end its name with .csv")
    for path in filter(None, (picture, table)):
        refuse_to_replace(path, overwrite)
