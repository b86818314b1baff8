"""`diagnose`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from groovebench.cli.options import Force, Groove, Jobs, Results, Scheduler, Work

app = Typer()


@app.command()
def diagnose(
    tracker: Annotated[
        str, Argument(help="FILE.py:NAME, madmom, packaged, beat_this or a trained network.")
    ],
    recordings: Annotated[
        str | None, Option(metavar="DIR", help="Stretch this annotated audio, not grooves.")
    ] = None,
    out: Annotated[Path, Option(help="The folder for the page and tables.")] = Path("diagnosis"),
    name: Annotated[str | None, Option(help="The name on the page.")] = None,
    limit: Annotated[
        int | None, Option(min=1, help="How many grooves or recordings. Default: 24.")
    ] = None,
    force: Force = False,
    results: Results = Path("results"),
    work: Work = Path("work"),
    groove: Groove = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find where a finished tracker fails, by varying one thing at a time."""
    from groovebench.api import diagnose as api

    api.diagnose(
        tracker,
        recordings=recordings,
        out=out,
        name=name,
        limit=limit,
        force=force,
        results=results,
        work=work,
        groove=groove,
        jobs=jobs,
        scheduler=scheduler,
    )
