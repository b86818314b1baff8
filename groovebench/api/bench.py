"""`bench` and `leaderboard`."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from torch import nn

from groovebench.api.experiments import run_networks
from groovebench.api.export import record_fold_predictions, record_predictions
from groovebench.api.recipe import OpenFold, check_recipe, run_recipe
from groovebench.api.report import write_board
from groovebench.board.board import Board
from groovebench.board.divisions import ALL_TEMPI, ONE_TEMPO, division_of
from groovebench.board.fairness import AIDS
from groovebench.board.new_records import aids_of, record_entry, track_clips
from groovebench.board.records import Result, all_results
from groovebench.code.live import LiveSpec
from groovebench.code.loading import load_object
from groovebench.errors import GroovebenchError
from groovebench.evaluation.tracker_predictions import call_tracker, clip_timeout_s
from groovebench.experiment.entries import BUILT_IN, Entry, find_entry
from groovebench.experiment.evaluate import run_tracker
from groovebench.experiment.experiment import Experiment, scales_given, standard_experiment
from groovebench.experiment.render import make_patterns
from groovebench.io.files import AnyPath
from groovebench.networks.check import check_network
from groovebench.progress import say
from groovebench.system.workers import Workers
from groovebench.units import SAMPLE_RATE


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
    from groovebench.api.open_dataset import open_fold  # it needs torch

    own_params, own_groove = (None if path is None else Path(path) for path in (params, groove))
    experiment = standard_experiment(
        track, work=Path(work), params=own_params, groove=own_groove, quick=quick
    )
    max_scale = scales_given(experiment, all_scales)
    if seeds < 1:
        raise GroovebenchError(f"`seeds` is {seeds}. Give how many seeds to train, at least 1.")
    run = partial(bench_recipe, open_fold=open_fold) if recipe else partial(bench_entry)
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


def resolve(target: str, networks: Mapping[str, str] | None = None) -> Entry:
    """Tell an architecture, which is built with no arguments, from a tracker, which takes two."""
    entry = find_entry(target, networks)
    if target.lower() in BUILT_IN:
        return entry
    found = load_object(entry.spec)
    if isinstance(found, nn.Module) or not callable(found):
        raise GroovebenchError(
            f"{target} is an instance of {type(found).__name__}. Name a torch.nn.Module class, "
            "or a function of (audio, sample_rate)."
        )
    parameters = {} if inspect.isclass(found) else dict(inspect.signature(found).parameters)
    if next(iter(parameters), "").startswith("train"):
        raise GroovebenchError(
            f"{target} takes training clips, as a recipe does. Try `bench --recipe --quick`."
        )
    is_tracker = any(parameter.default is parameter.empty for parameter in parameters.values())
    return replace(
        entry, is_tracker=is_tracker, outside_data="not stated" if is_tracker else "none"
    )


def check(entry: Entry) -> str:
    """Say that the entry is ready, and in which division, or raise with its fault."""
    verdict = _try_out(entry)
    aids = [] if entry.is_tracker else [AIDS[name] for name, has in aids_of(entry).items() if has]
    division = division_of(entry.trained_scales, entry.outside_data, bool(aids))
    if division == ONE_TEMPO:
        division += f", or {ALL_TEMPI} with --all-scales"
    elif aids:
        division += f", since {', and '.join(aids)}"
    return f"{verdict}\nDivision: {division}."


def _try_out(entry: Entry) -> str:
    if not entry.is_tracker:
        return check_network(entry.spec)
    time_s = np.arange(12 * SAMPLE_RATE) / SAMPLE_RATE
    noise = np.random.default_rng(0).standard_normal(len(time_s))
    beats = noise * np.exp(-60 * (time_s % 0.5)) * np.where(time_s % 2 < 0.5, 1, 0.4)
    found = call_tracker(entry.spec, load_object(entry.spec), beats.astype(np.float32)).downbeats
    return f"{entry.name} is ready: a tracker, which found {len(found)} downbeats in six bars."


def bench_entry(
    experiment: Experiment,
    target: str,
    *,
    name: str | None,
    seeds: int,
    max_scale: int,
    outside_data: str | None,
    unranked: str | None,
) -> list[Result]:
    """Run `target` on the experiment's tracks and store its records."""
    if _is_folder(target):
        name = _own_name(name or Path(target).resolve().name)
        make_patterns(experiment)
        facts = {"model": name, "outside_data": outside_data or "not stated", "unranked": unranked}
        return record_predictions(experiment, Path(target), **facts)
    entry = resolve(target, experiment.trainer.networks)
    if name or max_scale or target.lower() not in BUILT_IN:
        entry = replace(
            entry, name=_own_name(name or entry.name), max_scale=max_scale or entry.max_scale
        )
    entry = replace(entry, outside_data=outside_data or entry.outside_data)
    say(check(entry))
    _prepare(experiment)
    if entry.is_tracker:
        run_tracker(experiment, entry)
    else:
        run_networks(experiment, [(entry, seed) for seed in range(seeds)])
    runs = [None] if entry.is_tracker else list(range(seeds))
    return [
        record_entry(experiment, entry, runs, track_clips(experiment, track), unranked)
        for track in experiment.tracks
    ]


def bench_recipe(
    experiment: Experiment,
    target: str,
    open_fold: OpenFold,
    *,
    name: str | None,
    seeds: int,
    max_scale: int,
    outside_data: str | None,
    unranked: str | None,
) -> list[Result]:
    """As `bench`, for a function `fit` or a folder of each fold's predictions."""
    outside_data = outside_data or "none"
    if _is_folder(target):
        name = _own_name(name or Path(target).resolve().name)
        make_patterns(experiment)
        facts = {"model": name, "outside_data": outside_data}
        return record_fold_predictions(experiment, Path(target), max_scale, unranked, **facts)
    if target.lower() in BUILT_IN:
        raise GroovebenchError(f"{target} is built in, and no recipe. Drop --recipe.")
    found = find_entry(target)
    entry = Entry(_own_name(name or found.name), found.spec, max_scale, outside_data=outside_data)
    check_recipe(entry.spec)
    _prepare(experiment)
    return run_recipe(experiment, entry, seeds, open_fold, unranked)


def _is_folder(target: str) -> bool:
    return not isinstance(target, LiveSpec) and Path(target).is_dir()


def _prepare(experiment: Experiment) -> None:
    """A missing kit or a wrong setting should stop the run now, not after the training."""
    for kit in experiment.material.kits("test"):
        kit.font.path()
    clip_timeout_s()
    make_patterns(experiment)


def _own_name(name: str) -> str:
    if name.lower() in BUILT_IN or not 0 < len(name.strip()) <= 100:
        raise GroovebenchError(
            f"The name '{name}' is taken by a built-in entry, blank or over 100 characters. "
            "Choose another with --name."
        )
    return name
