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
    """Find where a tracker fails, by varying one thing at a time.

    A plain clip is 4 to 10 bars of a groove between 85 and 130 BPM. Every other clip differs from
    one of those in one factor. A weakness is a kind of error on a tenth of the plain clips, or a
    level of a factor that costs at least 0.05 with an interval that leaves out zero. The intervals
    are not corrected for the 45 levels, so a small weakness may be chance.

    NAME.csv has a row for each tracker, factor and level. It gives f1, its change from the plain
    clips, their intervals, the median lag_ms, and the share of each kind of error: right (F1 of
    0.75 or more), doubled, halved, bar_on_2 to bar_on_4, lag, offbeat, miscounted and lost. It also
    has madmom's and the packaged tracker's rows, if they were run on the same clips. The column
    advantage says if a tracker has heard them.

    --recordings takes audio with numbered beats of the same names. It plays up to 30 s of each at
    0.5 to 2 times its speed. As a control, it also stretches each there and back. The page then
    holds some of your audio.
    """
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
