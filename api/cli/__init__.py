"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import atexit
import gc
import io
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from commgym import __version__
from commgym.cli.benchmark import benchmark
from commgym.cli.detect import detect
from commgym.cli.evaluate import evaluate, report
from commgym.cli.listing import list_names
from commgym.cli.options import note
from commgym.cli.train import train

__all__: list[str] = []

_app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_app.command()(detect)
_app.command()(evaluate)
_app.command()(benchmark)
_app.command()(report)
_app.command()(train)
_app.command("list")(list_names)


@_app.callback(invoke_without_command=True)
def _front(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Community detection on static and evolving graphs as Gymnasium environments."""
    if version or context.invoked_subcommand is None:
        print(f"commgym {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit code: 2 for a user's mistake, which is told in one line."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # on Windows, a pipe or file has no code for most letters
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None:  # the process is ours, and looking for garbage among its imports would take long
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(_app(arguments, prog_name="commgym", standalone_mode=False) or 0)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except (typer.TyperException, ValueError, OSError) as error:
        message = error.format_message() if hasattr(error, "format_message") else str(error)
        note(f"commgym: error: {' '.join(message.splitlines())}")
        return 2


def _show_warning(message: Any, *details: Any, **more_details: Any) -> None:
    note(f"commgym: warning: {message}")
