"""`cbenv list`"""

import inspect
from collections.abc import Mapping
from importlib.metadata import EntryPoint

import click

from ..agent_loading import registered_agents
from ..registry import ENVIRONMENTS


@click.command("list")
def list_all() -> None:
    """Show the environments, agents, suites, saliency models and levels."""
    from ..platformer.catalog import shipped_levels
    from ..scoring.suite import SUITES
    from ..vision.saliency import saliency_names

    _section("Environments", {name: entry.summary for name, entry in ENVIRONMENTS.items()})
    _section("Agents", {name: _summary(entry) for name, entry in sorted(registered_agents().items())})
    _section("Suites", {name: summary for name, (_, summary) in SUITES.items()})
    _section("Saliency models", dict.fromkeys(saliency_names(), ""))
    _section("Levels", {name: text.partition("; ")[2].partition("\n")[0] for name, text in shipped_levels().items()})


def _section(title: str, summaries: Mapping[str, str]) -> None:
    width = max(map(len, summaries), default=0)
    click.secho(title, bold=True)
    for name, summary in summaries.items():
        click.echo(f"  {name:{width}}  {summary}".rstrip())
    click.echo()


def _summary(entry: EntryPoint) -> str:
    try:
        return (inspect.getdoc(entry.load()) or "").partition("\n")[0]
    except Exception as error:  # One broken plug-in must not hide the others.
        return f"(cannot be loaded: {error})"
