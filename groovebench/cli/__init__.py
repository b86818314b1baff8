"""The command line: a thin shell that parses options and turns errors into one line.

Commands import what they need when they run, so that `--help` never waits for torch.
"""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from groovebench import __version__
from groovebench.cli import bench, diagnose, leaderboard, project, render, stage, track
from groovebench.errors import GroovebenchError
from groovebench.system.workers import share_the_cores

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (project, render, bench, leaderboard, diagnose, track):
    app.add_typer(module.app)
app.add_typer(stage.app, name="stage")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"groovebench {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Benchmark downbeat trackers at tempi they never heard, and track your own recordings."""


def main() -> None:
    run(app, "groovebench")


def run(commands: typer.Typer, program: str) -> None:
    share_the_cores()
    # Else a fifth of a short command goes on searching its libraries for garbage, also at exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    try:
        commands(prog_name=program)
    except GroovebenchError as error:
        if os.environ.get("GROOVEBENCH_DEBUG"):
            raise
        sys.exit(f"Error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"Error: {place}{error.strerror or error}. Check the path, rights and free space.")
