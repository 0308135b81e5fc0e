"""`cbenv demo`"""

from pathlib import Path

import click

from ..playing import episode
from ..playing.agent_loading import load_agent
from . import options
from .bench import bench_and_print

_SCORED = ("sprt", "strnn", "difference", "random")
_PAIRS = 12
# Short episodes, since drawing takes longer than playing.
_FILMED = {
    "sprt": ({"split": "test"}, 6),
    "strnn": ({"split": "test"}, 6),
    "relevance": ({"level": "practice"}, None),
}


@click.command()
@click.option("--out", type=Path, default="cbenv-demo", show_default=True, help="The folder to write.")
@options.jobs
@options.overwrite
def demo(out: Path, jobs: int | None, overwrite: bool) -> None:
    """Agents search for changes and watch a game; videos and a report come out. Needs no downloads."""
    click.echo(f"Scoring {', '.join(_SCORED)} on {_PAIRS} generated pairs. The first run also compiles the kernels.")
    bench_and_print("flicker", _SCORED, jobs, limit=_PAIRS, runs=1, out=out, overwrite=overwrite)
    for name in _FILMED:
        click.echo(f"Video:  {_film(name, out / f'{name}.mp4', overwrite)}")


def _film(name: str, video: Path, overwrite: bool) -> str:
    if video.exists() and not overwrite:
        return f"{video} (kept from before)"
    agent, (env_kwargs, scene) = load_agent(name), _FILMED[name]
    with episode.env_for(agent, str(agent.env_id), env_kwargs) as env:
        played = episode.run(agent, env, 0, options={"scene": scene}, video=video, overwrite=overwrite, progress=True)
    return f"{video} ({played})"
