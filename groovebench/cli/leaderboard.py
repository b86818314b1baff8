"""Commands that look into a tracker's faults, and into the differences between entries."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from groovebench.cli.options import Results, TrackName

app = Typer()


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

    from groovebench.board.comparison import find_result, on_shared_clips, side_by_side
    from groovebench.board.records import all_results
    from groovebench.progress import say
    from groovebench.report.paper_tables import write_material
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


@app.command()
def leaderboard(
    results: Results = Path("results"),
    verify: Annotated[
        bool, Option("--verify", help="Rescore all predictions instead, and fail on a mismatch.")
    ] = False,
    upgrade: Annotated[
        bool, Option("--upgrade", help="First add CMLt and the like to your older records.")
    ] = False,
) -> None:
    """Build the board from the published records and your own."""
    from groovebench.board.board import Board
    from groovebench.board.records import all_results, complete, load_results
    from groovebench.board.verify import verify_board
    from groovebench.progress import say
    from groovebench.report.board_page import write_board

    if upgrade:
        say(f"{sum(map(complete, load_results(results)))} records were completed.")
    if verify:
        print(verify_board(all_results(results), results))
    else:
        print(write_board(Board.build(all_results(results)), results), end="")
