"""`cbenv play`"""

from pathlib import Path
from shlex import quote
from typing import Any

import click

from ..core import InputError
from ..task.lookup import find_task, make_env
from ..task.registry import CHANGE_BLINDNESS, FLICKER, FREE_VIEWING, PLATFORMER, PLATFORMER_CONTROL, TIER_IDS
from . import options

_SUITES = {
    FLICKER: "flicker-gaze",
    CHANGE_BLINDNESS: "flicker-gaze",
    FREE_VIEWING: "viewing",
    PLATFORMER: "game-gaze",
    PLATFORMER_CONTROL: "game-gaze",
}
_FOR_A_HAND = {"step_ms": 25, "retina_size": 1, "retina_noise": 0}
"""The flicker task gets fine steps, and spends no time on a retina that nobody sees."""


@click.command()
@options.env_name
@options.path("--out", required=True, help="A new folder for the recording.")
@click.option("--scenes", metavar="PATH", help="The stimuli, as in cbenv run.  [default: generated]")
@click.option(
    "--trials",
    type=click.IntRange(1, 100_000),
    default=10,
    help="Rounded up to whole blocks.",
)
@click.option("--subject", default="1", help="The person's name in the tables.")
@options.flag("--sharp", help="Show the whole screen sharply, as in a laboratory.")
@options.seed
@options.env_kwargs
def play(
    env_name: str,
    out: Path,
    scenes: str | None,
    trials: int,
    subject: str,
    sharp: bool,
    seed: int,
    env_kwargs: dict[str, Any],
) -> None:
    """Do any task yourself, with the mouse pointer for gaze and the number keys for answers.

    The window is sharp within 2.5 degrees of the pointer, and blurred beyond 4.5. In VisualSearch each click is a
    saccade. In the platformer the arrows walk and Space jumps. Esc ends the session, and keeps what was finished.

    Trials come in shuffled blocks that hold each combination of the task's conditions once. Times are read from the
    real clock at each frame, up to 120 a second, and leave out your screen's own delay. The platformer slows down on a
    machine that cannot keep up, and records each frame's real time.

    The folder gets trials.csv, pointer.csv and recording.json. A tracker's file named gaze.* beside them is scored in
    place of the pointer.
    """
    from ..human.sessions import record_platformer, record_trials

    env_id = find_task(env_name).id
    if env_id in TIER_IDS:  # A person brings their own eye, so only the tier's scenes count.
        env_id, tier = TIER_IDS[env_id]
        env_name = env_id
        env_kwargs.setdefault("difficulty", tier)
    if out.exists() and (out.is_file() or any(out.iterdir())):
        raise InputError(f"{out}: is not empty; give a new folder as --out")
    if not subject.strip():
        raise InputError("--subject is empty; give a name or a number")
    out.mkdir(parents=True, exist_ok=True)  # Fails now, and not after the person has played.
    if scenes is not None:
        path = Path(scenes)
        env_kwargs["scenes"] = str(path.absolute()) if path.exists() else scenes

    if env_id in (PLATFORMER, PLATFORMER_CONTROL):
        count = record_platformer(out, seed, env_kwargs, sharp)
        message = f"Frames recorded: {count}."
    else:
        if env_id not in (FLICKER, CHANGE_BLINDNESS):
            env = make_env(env_name, env_kwargs)
        elif "catch_rate" in env_kwargs:
            raise InputError("play has no catch_rate; put two identical images among the --scenes")
        else:
            env = make_env(FLICKER, _FOR_A_HAND | env_kwargs)
        count = record_trials(out, env, subject, trials, seed, sharp, env_kwargs)
        message = f"Trials recorded: {count}."

    if count:
        suite = _SUITES.get(env_id, env_name)
        message += f" Score against them with: cbenv bench {quote(suite)} --data {quote(str(out))} --agent saliency"
    click.echo(message)
