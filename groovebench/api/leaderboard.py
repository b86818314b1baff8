"""`leaderboard` and `clip_scores`."""

import os
from pathlib import Path

import pandas as pd

from groovebench.board.board import Board
from groovebench.board.comparison import find_result, scores_by_clip
from groovebench.board.records import all_results
from groovebench.io.files import AnyPath
from groovebench.tracks.registry import find_track


def clip_scores(
    entry: str, track: str | None = None, *, results: str | os.PathLike[str] = "results"
) -> pd.DataFrame:
    """A row for each clip of a published or local entry, with the clip's factors and its `f1`.

    `entry` is NAME, NAME@DIVISION or NAME@quick. Scores are means over seeds, and `kind`, the kind
    of error, is the first seed's. Clips of one `group` are not independent.

    >>> clip_scores("inv_plus", "unseen").groupby("family")["f1"].mean()
    """
    return scores_by_clip(find_result(all_results(Path(results)), entry, find_track(track).name))


def leaderboard(results: AnyPath = "results") -> pd.DataFrame:
    """The published records and those in `results`, with the columns of `leaderboard.csv`.

    Records that have no rank follow the others, with the reason under `unranked`; those of earlier
    versions of a track are left out.

    >>> leaderboard().query("track == 'unseen' and division == 'one_tempo'")
    """
    board = Board.build(all_results(Path(results)))
    return board.rows_of([*board.places, *(result for result, _ in board.unranked)])
