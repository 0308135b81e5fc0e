"""Options that several commands share."""

import click

from ..core.arguments import parse_setting
from ..core.commands import overwrite as overwrite
from ..core.commands import seed as seed

AGENT_HELP = "A name from `cbenv list`, name,key=value,..., file.py:Name, module:Name, model.zip or policy.npz."

env_kwargs = click.option(
    "--set",
    "env_kwargs",
    metavar="KEY=VALUE",
    multiple=True,
    callback=lambda context, option, texts: dict(map(parse_setting, texts)),
    help="An argument of the environment. May be repeated.",
)
jobs = click.option("--jobs", type=click.IntRange(1), help="Processes to use.  [default: one a core]")
foveate = click.option(
    "--foveate", is_flag=True, help="ENV is any game with pixels; give it a retina and a gaze action."
)
