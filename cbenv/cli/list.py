"""`cbenv list`"""

from collections.abc import Callable, Mapping

import click

from ..core.plugins import plugins
from ..task.declarations import EYES, RULES, STIMULI
from ..task.gaze_env import gaze_env
from ..task.lookup import make_env, registered_tasks, task_class, task_id
from ..task.registry import TIER_IDS, TIERED_TASKS, TIERS, tier_id

_PLUGIN_TITLES = {
    "agents": "Agents",
    "policies": "Policies",
    "datasets": "Data sets",
    "suites": "Suites",
}
_ROLE_TITLES = {RULES: "Rules", EYES: "Eye settings", STIMULI: "Stimuli"}


@click.command("list")
@click.argument("env_name", metavar="[ENV]", required=False)
def list_all(env_name: str | None) -> None:
    """Show the environments, agents, policies, data sets and more, or one environment's spaces and arguments."""
    if env_name:
        return _describe(env_name)
    from ..platformer.catalog import shipped_levels
    from ..vision.saliency import saliency_names

    tasks = {spec.id: _summary(task_class, spec) for spec in registered_tasks() if spec.id not in TIER_IDS}
    _section("Environments", tasks)
    tiers = {task: "  ".join(tier_id(task, tier) for tier in TIERS) for task in TIERED_TASKS}
    _section("Tiers", tiers)
    for group, title in _PLUGIN_TITLES.items():
        summaries = {name: _summary(entry.load) for name, entry in plugins(group).items()}
        _section(title, summaries)
    _section("Saliency models", dict.fromkeys(saliency_names(), ""))
    levels = {}
    for name, text in shipped_levels().items():
        _, _, comment = text.partition("; ")
        levels[name] = comment.partition("\n")[0]
    _section("Levels", levels)


def _describe(env_name: str) -> None:
    env = gaze_env(make_env(env_name, {}))
    click.echo(f"{task_id(env)}  {_summary(type, env)}\n")
    _section("Spaces", {"action": env.action_space, **env.observation_space.spaces})
    for role, title in _ROLE_TITLES.items():
        values = {}
        for name, default in (env.defaults() | getattr(env.spec, "kwargs", {})).items():
            if env.role_of(name) == role:
                values[name] = env.conditions.get(name, default)
        if values:
            _section(title, values)


def _section(title: str, summaries: Mapping[str, object]) -> None:
    width = max(map(len, summaries), default=0)
    click.secho(title, bold=True)
    for name, summary in summaries.items():
        click.echo(f"  {name:{width}}  {summary}".rstrip())
    click.echo()


def _summary(load: Callable, *arguments: object) -> str:
    """The first line of the docstring of what a function loads."""
    try:
        text = load(*arguments).__doc__ or ""
        return text.strip().partition("\n")[0]
    except Exception as error:  # One broken plug-in must not hide the others.
        return f"(cannot be loaded: {error})"
