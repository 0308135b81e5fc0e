"""What every command shares, the agents' training scripts too: how it reports mistakes, and two options."""

import io
import os
import sys
import warnings
from typing import Any

import click

from .errors import NO_ROOM, AgentError, InputError, show_warning, with_notes

USER_MISTAKE = 2
INTERRUPTED = 130

seed = click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    show_default=True,
    help="Fixes every random choice.",
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace earlier output.")


class Command(click.Command):
    """Turns a user's mistake into one line and exit status 2. `CBENV_TRACEBACK=1` shows the traceback instead."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # A console may lack some letters of a user's names.
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = show_warning
                kwargs["standalone_mode"] = False
                return super().main(*args, **kwargs)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            return None
        except click.ClickException as error:
            message = f"{error.format_message()} See --help."
        except click.Abort:
            click.echo("Interrupted. The same command goes on from any work that was saved.", err=True)
            sys.exit(INTERRUPTED)
        except (InputError, AgentError, OSError) as error:
            if os.environ.get("CBENV_TRACEBACK"):
                raise
            message = _message(error)
        click.echo(f"Error: {' '.join(message.splitlines())}", err=True)
        sys.exit(USER_MISTAKE)


def _message(error: Exception) -> str:
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        if error.errno in NO_ROOM:
            return f"{place}{error.strerror}; make room, and the same command goes on from any saved work"
        if place:
            return f"{place}{error.strerror}; check the path"
    return with_notes(error)


class Commands(Command, click.Group):
    pass
