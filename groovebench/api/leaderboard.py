"""Reading, comparing and checking result records. `api.report` writes their tables and pages."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from groovebench.board.board import Board
from groovebench.board.comparison import (
    BUDGET_COLUMNS,
    Comparison,
    compare_entries,
    compare_with_ranked,
    find_result,
    scores_by_clip,
)
from groovebench.board.records import all_results, complete, load_results
from groovebench.board.verify import verify_board
from groovebench.io.files import AnyPath
from groovebench.tracks.registry import find_track


def clip_scores(
    entry: str, track: str | None = None, *, results: AnyPath = "results"
) -> pd.DataFrame:
    """A row for each clip of a published or local entry, with the clip's factors and its `f1`.

    `entry` is NAME, NAME@DIVISION or NAME@quick. Scores are means over seeds, `seed_0` and so on
    have each seed's F1, and `kind`, the kind of error, is the first seed's. Clips of one `group`
    are not independent.

    >>> clip_scores("inv_dense").groupby("family")["f1"].mean()
    """
    return scores_by_clip(find_result(all_results(Path(results)), entry, find_track(track).name))


def leaderboard(results: AnyPath = "results") -> pd.DataFrame:
    """The published records and those in `results`, with the columns of `leaderboard.csv`.

    Records that have no rank follow the others, with the reason under `unranked`; those of earlier
    versions of a track are left out.

    >>> leaderboard().query("track == 'octaves' and division == 'one_tempo'")
    """
    board = Board.build(all_results(Path(results)))
    return board.rows_of([*board.places, *board.unranked])


def compare(entries: Sequence[str], track: str | None, results: Path) -> Comparison:
    """Entries on the clips that they share, each with its paired difference from the first."""
    return compare_entries(all_results(results), entries, find_track(track).name)


def quick_run_beside_ranked(model: str, track: str, results: Path) -> pd.DataFrame:
    """A row for a quick run, then one for each ranked entry of its division, on the same clips."""
    summary = compare_with_ranked(all_results(results), f"{model}@quick", track).summary
    return summary.drop(columns=["division", "p", "unranked", *BUDGET_COLUMNS], errors="ignore")


def verify(results: Path) -> str:
    """Rescore all predictions. Raise on the first wrong figure, or else say what was checked."""
    return verify_board(all_results(results), results)


def upgrade(results: Path) -> int:
    """Add the figures that older records in `results` lack, and return how many records changed."""
    return sum(complete(result) for result in load_results(results))
