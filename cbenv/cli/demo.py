"""`cbenv demo`"""

from pathlib import Path

import click

from .. import episode
from ..agent_loading import load_agent
from ..registry import make_env
from . import options
from .bench import bench_and_print

_AGENTS = ("sprt", "strnn", "difference", "random")
_PAIRS = 16
_FILMED_SCENE = 3


@click.command()
@click.option("--out", type=Path, default="cbenv-demo", show_default=True, help="The folder to write.")
@options.jobs
@options.overwrite
def demo(out: Path, jobs: int | None, overwrite: bool) -> None:
    """Agents search generated scenes for a change; videos and a report come out. Needs no downloads."""
    click.echo(f"Scoring {', '.join(_AGENTS)} on {_PAIRS} generated pairs. The first run also compiles the kernels.")
    bench_and_print("flicker", _AGENTS, jobs, limit=_PAIRS, runs=1, out=out, overwrite=overwrite)
    for name in _AGENTS:
        agent, video = load_agent(name), out / f"{name}.mp4"
        if agent.env_id is None:
            continue
        if video.exists() and not overwrite:
            click.echo(f"Video:  {video} (kept from before)")
            continue
        with make_env(agent.env_id, {**agent.env_kwargs, "split": "test"}) as env:
            played = episode.run(
                agent, env, 0, options={"scene": _FILMED_SCENE}, video=video, overwrite=True, progress=True
            )
        click.echo(f"Video:  {video} ({played})")
