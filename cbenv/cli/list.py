"""`cbenv list`"""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import click

from ..core.plugins import plugins
from ..task.declarations import EYES, RULES, STIMULI
from ..task.gaze_env import gaze_env
from ..task.lookup import make_env, registered_tasks, task_class, task_id

_PLUGIN_TITLES = {"agents": "Agents", "policies": "Policies", "datasets": "Data sets", "suites": "Suites"}


@click.command("list")
@click.argument("env_name", metavar="[ENV]", required=False)
def list_all(env_name: str | None) -> None:
    """Show the environments, agents, policies, data sets and more, or one environment's spaces and arguments."""
    if env_name:
        return _describe(env_name)
    from ..platformer.catalog import shipped_levels
    from ..vision.saliency import saliency_names

    _section("Environments", {spec.id: _summary(partial(task_class, spec)) for spec in registered_tasks()})
    for group, title in _PLUGIN_TITLES.items():
        _section(title, {name: _summary(entry.load) for name, entry in plugins(group).items()})
    _section("Saliency models", dict.fromkeys(saliency_names(), ""))
    _section("Levels", {name: text.partition("; ")[2].partition("\n")[0] for name, text in shipped_levels().items()})


def _describe(env_name: str) -> None:
    env = gaze_env(make_env(env_name, {}))
    click.echo(f"{task_id(env)}  {_summary(lambda: type(env))}\n")
    _section("Spaces", {"action": env.action_space, **env.observation_space.spaces})
    values = {name: env.conditions.get(name, default) for name, default in env.defaults().items()}
    for role, title in {RULES: "Rules", EYES: "Eye settings", STIMULI: "Stimuli"}.items():
        in_role = {name: value for name, value in values.items() if env.role_of(name) == role}
        if in_role:
            _section(title, in_role)


def _section(title: str, summaries: Mapping[str, object]) -> None:
    width = max(map(len, summaries), default=0)
    click.secho(title, bold=True)
    for name, summary in summaries.items():
        click.echo(f"  {name:{width}}  {summary}".rstrip())
    click.echo()


def _summary(load: Callable[[], Any]) -> str:
    try:
        return inspect.cleandoc(load().__doc__ or "").partition("\n")[0]
    except Exception as error:  # One broken plug-in must not hide the others.
        return f"(cannot be loaded: {error})"
