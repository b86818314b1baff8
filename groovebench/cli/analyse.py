"""Commands that look into a tracker's faults, and into the differences between entries."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from groovebench.cli.compete import TrackName, Work
from groovebench.cli.options import Groove, Jobs, Results, Scheduler

app = Typer()


@app.command()
def diagnose(
    tracker: Annotated[str, Argument(help="FILE.py:NAME, madmom, packaged or beat_this.")],
    recordings: Annotated[
        str | None, Option(metavar="DIR", help="Stretch this annotated audio, not grooves.")
    ] = None,
    out: Annotated[Path, Option(help="The folder for the page and tables.")] = Path("diagnosis"),
    name: Annotated[str | None, Option(help="The name on the page.")] = None,
    limit: Annotated[
        int | None, Option(min=1, help="How many grooves or recordings. Default: 24.")
    ] = None,
    work: Work = Path("work"),
    groove: Groove = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find where a finished tracker fails, by varying one thing at a time."""
    from groovebench.api import diagnosing

    diagnosing.diagnose(
        tracker,
        recordings=recordings,
        out=out,
        name=name,
        limit=limit,
        work=work,
        groove=groove,
        jobs=jobs,
        scheduler=scheduler,
    )


@app.command()
def compare(
    first: str, second: str, track: TrackName = None, results: Results = Path("results")
) -> None:
    """Give the paired difference in F1 of two entries: NAME, NAME@DIVISION or NAME@quick."""
    from groovebench.board.comparison import find_result, on_shared_clips, side_by_side
    from groovebench.board.records import all_results
    from groovebench.tracks.registry import find_track

    track, known = find_track(track).name, all_results(results)
    entries = [(name, find_result(known, name, track)) for name in (first, second)]
    gap = side_by_side(on_shared_clips(entries[::-1])).iloc[1]
    low, high = gap["difference_low"], gap["difference_high"]
    ahead = first if low > 0 else second if high < 0 else None
    if any(result.record.figures.clips > gap["clips"] for _, result in entries):
        track += f", on the {gap['clips']} clips that both have"
    print(
        f"{first} - {second} on {track}: {gap['difference']:+.3f} F1 (95% interval {low:+.3f} to "
        f"{high:+.3f}, p = {gap['p']:.2g}): {f'{ahead} is ahead' if ahead else 'a tie'}."
    )


@app.command()
def report(
    entries: Annotated[list[str], Argument(help="Each is NAME, NAME@DIVISION or NAME@quick.")],
    out: Annotated[Path, Option(help="The folder for the table and figures.")] = Path("report"),
    track: TrackName = None,
    results: Results = Path("results"),
) -> None:
    """Write a LaTeX table and figures of some entries, for a paper."""
    import pandas as pd

    from groovebench.base.progress import say
    from groovebench.board.comparison import find_result, on_shared_clips, side_by_side
    from groovebench.board.records import all_results
    from groovebench.report.paper_material import write_material
    from groovebench.tracks.registry import find_track

    track, known = find_track(track).name, all_results(results)
    chosen = {name: find_result(known, name, track) for name in entries}
    tables = on_shared_clips(list(chosen.items()))
    record = min((result.record for result in chosen.values()), key=lambda r: r.figures.clips)
    about = (
        f"Downbeat F1 at 70 ms on {record.figures.clips} clips of groovebench's track {track} "
        f"(version {record.track_version}, fingerprint {record.fingerprint})."
    )
    say(about)
    for name, result in chosen.items():
        if reason := result.record.entrant.unranked:
            say(f"{name} is not ranked ({reason}). Say so beside the table.")
    scores = pd.concat(tables, ignore_index=True)
    print(*write_material(out, side_by_side(tables), scores, about), sep="\n")
