"""Options that several commands share."""

import click

from ..arguments import parse_setting

AGENT_HELP = "A name from `cbenv list`, name,key=value,..., file.py:Name, module:Name, model.zip or policy.npz."

seed = click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="Fixes every random choice.")
env_kwargs = click.option(
    "--set",
    "env_kwargs",
    metavar="KEY=VALUE",
    multiple=True,
    callback=lambda context, option, texts: dict(map(parse_setting, texts)),
    help="An argument of the environment. May be repeated.",
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace earlier output.")
jobs = click.option("--jobs", type=click.IntRange(1), help="Processes to use.  [default: one a core]")
