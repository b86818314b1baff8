"""`bench` and `leaderboard`."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from groovebench.base.errors import GroovebenchError
from groovebench.base.live_code import LiveSpec
from groovebench.base.progress import say
from groovebench.base.workers import Workers
from groovebench.board.leaderboard import Board
from groovebench.board.pages import write_board
from groovebench.board.records import all_results
from groovebench.dataset.clips import MAX_SCALE
from groovebench.pipeline.experiment import standard_experiment

AnyPath = str | os.PathLike[str]


def bench(
    entry: AnyPath | Callable[..., Any],
    *,
    quick: bool = False,
    track: str | None = None,
    name: str | None = None,
    seeds: int = 1,
    all_scales: bool = False,
    outside_data: str | None = None,
    results: AnyPath = "results",
    work: AnyPath = "work",
    groove: AnyPath | None = None,
    params: AnyPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    device: str = "auto",
) -> pd.DataFrame:
    """Train and score `entry`, enter it on the local board, and return its row for each track.

    `entry` is a `torch.nn.Module` class, a function from (audio, sample_rate) to downbeat times, or
    anything that `groovebench bench` takes. A run resumes until its code changes.

    >>> bench(MyNet, quick=True)[["track", "f1"]]
    """
    from groovebench.board import bench as runner  # it needs torch, and `leaderboard` does not

    if isinstance(entry, str | os.PathLike):
        target = os.fspath(entry)
    else:
        named = getattr(entry, "func", entry)  # a functools.partial has no name of its own
        target = LiveSpec.of(entry, getattr(named, "__name__", type(named).__name__))
    own_params, own_groove = (None if path is None else Path(path) for path in (params, groove))
    experiment = standard_experiment(
        track, work=Path(work), params=own_params, groove=own_groove, quick=quick
    )
    if all_scales and not experiment.trainer.has_all_scales:
        raise GroovebenchError(f"{track} has no training clips at all scales. Drop --all-scales.")
    if seeds < 1:
        raise GroovebenchError(f"`seeds` is {seeds}. Give how many seeds to train, at least 1.")
    with experiment.held():
        entered = runner.bench(
            replace(
                experiment, results=Path(results), workers=Workers(jobs, scheduler), device=device
            ),
            target,
            name=name,
            seeds=seeds,
            max_scale=MAX_SCALE * all_scales,
            outside_data=outside_data,
            unranked="quick run" if quick else None,
        )
    board = Board.build(all_results(Path(results)))
    write_board(board, Path(results))
    say(f"The board: {Path(results, 'leaderboard.html')}")
    return board.rows_of(entered)


def leaderboard(results: AnyPath = "results") -> pd.DataFrame:
    """The published records and those in `results`, with the columns of `leaderboard.csv`.

    Records that have no rank follow the others, with the reason under `unranked`; those of earlier
    versions of a track are left out.

    >>> leaderboard().query("track == 'unseen' and division == 'one_tempo'")
    """
    board = Board.build(all_results(Path(results)))
    return board.rows_of([*board.places, *(result for result, _ in board.unranked)])
