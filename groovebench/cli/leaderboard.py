"""Commands that read result records."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from groovebench.cli.options import Force, Results, TrackName

app = Typer()


@app.command()
def compare(
    first: str, second: str, track: TrackName = None, results: Results = Path("results")
) -> None:
    """Give the paired difference in F1 of two entries: NAME, NAME@DIVISION or NAME@quick."""
    from groovebench.api import leaderboard as api

    comparison = api.compare([second, first], track, results)
    gap = comparison.summary.iloc[1]  # the first minus the second
    where = comparison.clips.track.name
    if comparison.is_subset:
        where += f", on the {gap.clips} clips that both have"
    if gap.difference_low > 0:
        verdict = f"{first} is ahead."
    elif gap.difference_high < 0:
        verdict = f"{second} is ahead."
    else:
        verdict = "a tie."
    for row in comparison.summary.dropna(subset="unranked").itertuples():
        verdict += f" {row.model} is not ranked: {row.unranked}."
    print(
        f"{first} - {second} on {where}: {gap.difference:+.3f} F1 (95% interval "
        f"{gap.difference_low:+.3f} to {gap.difference_high:+.3f}, p = {gap.p:.2g}): {verdict}"
    )


@app.command()
def report(
    entries: Annotated[list[str], Argument(help="Each is NAME, NAME@DIVISION or NAME@quick.")],
    out: Annotated[Path, Option(help="The folder for the table and figures.")] = Path("report"),
    track: TrackName = None,
    results: Results = Path("results"),
    force: Force = False,
) -> None:
    """Write a LaTeX table and figures of some entries, for a paper.

    The table needs booktabs, and its first comment has the facts for a caption. A name that is not
    in Latin script needs LuaLaTeX. If one entry is a quick run, all are scored on its clips.
    """
    from groovebench.api.report import write_report

    print(*write_report(entries, track, results, out, force=force), sep="\n")


@app.command()
def leaderboard(
    results: Results = Path("results"),
    verify: Annotated[
        bool, Option("--verify", help="Rescore all predictions instead, and fail on a mismatch.")
    ] = False,
    upgrade: Annotated[
        bool, Option("--upgrade", help="First add CMLt and the like to your older records.")
    ] = False,
    force: Force = False,
) -> None:
    """Build the board from the published records and your own.

    Records are ranked together only if they have the same fingerprint, which is a hash of a track's
    test clips. Without GTZAN on this machine, --verify checks that track only against its stored
    scores.
    """
    from groovebench.api import leaderboard as api
    from groovebench.api.report import rebuild_board
    from groovebench.progress import say

    if upgrade:
        say(f"{api.upgrade(results)} records were completed.")
    if verify:
        print(api.verify(results))
    else:
        print(rebuild_board(results, force=force), end="")
