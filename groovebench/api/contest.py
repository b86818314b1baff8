"""`bench` and `leaderboard`."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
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
from groovebench.pipeline.experiment import standard_experiment
from groovebench.pipeline.fold_clips import scales_given

AnyPath = str | os.PathLike[str]


def target_of(entry: AnyPath | Callable[..., Any]) -> str:
    """What names an entry: its name or path, or a spec that carries the object itself."""
    if isinstance(entry, str | os.PathLike):
        return os.fspath(entry)
    named = getattr(entry, "func", entry)  # a functools.partial has no name of its own
    return LiveSpec.of(entry, getattr(named, "__name__", type(named).__name__))


def bench(
    entry: AnyPath | Callable[..., Any],
    *,
    recipe: bool = False,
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
    anything that `groovebench bench` takes. With `recipe` it is a function
    `fit(train, validation)`, which gets each fold's data sets and returns a tracker. A run resumes
    until its code changes.

    >>> bench(MyNet, quick=True)[["track", "f1"]]
    """
    from groovebench.api.data import open_fold  # these need torch, and `leaderboard` does not
    from groovebench.board import bench as runner

    own_params, own_groove = (None if path is None else Path(path) for path in (params, groove))
    experiment = standard_experiment(
        track, work=Path(work), params=own_params, groove=own_groove, quick=quick
    )
    max_scale = scales_given(experiment, all_scales)
    if seeds < 1:
        raise GroovebenchError(f"`seeds` is {seeds}. Give how many seeds to train, at least 1.")
    run = partial(runner.bench_recipe, open_fold=open_fold) if recipe else partial(runner.bench)
    with experiment.held():
        entered = run(
            replace(
                experiment, results=Path(results), workers=Workers(jobs, scheduler), device=device
            ),
            target_of(entry),
            name=name,
            seeds=seeds,
            max_scale=max_scale,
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
