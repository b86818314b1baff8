"""`bench`: entering a network, a tracker, a recipe or a folder of predictions on the board."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from groovebench.api.check import check, resolve, target_of
from groovebench.api.recipe import check_recipe, run_recipe
from groovebench.api.report import require_replaceable_board, write_board
from groovebench.board.board import Board
from groovebench.board.divisions import QUICK_RUN
from groovebench.board.new_records import record_entries
from groovebench.board.prediction_folders import record_fold_predictions, record_predictions
from groovebench.board.records import Result, all_results, require_replaceable_records
from groovebench.code.loading import UserSpec, is_live
from groovebench.errors import GroovebenchError
from groovebench.evaluation.tracker_predictions import clip_timeout_s
from groovebench.experiment.afresh import require_replaceable_weights, run_afresh
from groovebench.experiment.entries import BUILT_IN, Entry, find_entry
from groovebench.experiment.experiment import Experiment, scales_given, standard_experiment
from groovebench.experiment.render import make_patterns, render_split
from groovebench.experiment.train import announce_device
from groovebench.experiment.validation import validation_figures
from groovebench.io.files import AnyPath
from groovebench.progress import say
from groovebench.system.workers import Workers
from groovebench.tracks.params import changed


def bench(
    entry: AnyPath | Callable[..., Any],
    *,
    recipe: bool = False,
    quick: bool = False,
    track: str | None = None,
    name: str | None = None,
    seeds: int = 1,
    lr: float | None = None,
    all_scales: bool = False,
    outside_data: str | None = None,
    resume: bool = False,
    force: bool = False,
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
    `fit(train, validation)`, which gets each fold's data sets and returns a tracker.

    A network's rows also have its `train_loss`, `validation_loss`, `validation_f1` and
    `validation_far_f1`, which are the figures to tune on. `lr` replaces the search for a learning
    rate. `params` is a YAML file with the settings that differ from the package's.

    Every call runs the entry anew. A stopped run goes on by itself if the entry comes from files
    that are unchanged; a recipe or a notebook's object does so only with `resume`. `force`
    replaces weights of another entry of that name, and a record or board that someone has edited.

    >>> bench(MyNet, quick=True)[["track", "f1"]]
    """
    if seeds < 1:
        raise GroovebenchError(f"`seeds` is {seeds}. Give how many seeds to train, at least 1.")
    if lr is not None and not 0 < lr < math.inf:
        raise GroovebenchError(f"`lr` is {lr}. Give a learning rate above zero.")
    experiment = replace(
        standard_experiment(track, work=work, params=params, groove=groove, quick=quick),
        results=Path(results),
        workers=Workers(jobs, scheduler),
        device=device,
    )
    target = target_of(entry)
    max_scale = scales_given(experiment, all_scales)
    unranked = QUICK_RUN if quick else None
    require_replaceable_board(experiment.results, force=force)
    validation: dict[str, float] = {}
    with experiment.held():
        if not is_live(target) and Path(target).is_dir():
            _require_no_rate(lr)
            folder = Path(target)
            model = _free_name(name or folder.resolve().name)
            facts = {"model": model, "unranked": unranked}
            facts["outside_data"] = outside_data or ("none" if recipe else "not stated")
            _require_replaceable_records(experiment, model, force=force)
            make_patterns(experiment)
            if recipe:
                entered = record_fold_predictions(experiment, folder, max_scale, **facts)
            else:
                entered = record_predictions(experiment, folder, **facts)
        else:
            found = _recipe(target) if recipe else resolve(target, experiment.trainer.networks)
            chosen = _with_options(found, name, seeds, max_scale, outside_data)
            experiment.require_known_names(chosen)
            _require_replaceable_records(experiment, chosen.name, force=force)
            if recipe or chosen.is_tracker:
                _require_no_rate(lr)
            elif lr:
                settings = changed(experiment.settings, learning_rate_for={chosen.name: lr})
                experiment = replace(experiment, settings=settings)
            if recipe:
                entered = _bench_recipe(experiment, chosen, unranked, resume=resume)
            else:
                entered = _bench_model(experiment, chosen, unranked, resume=resume, force=force)
                validation = {} if chosen.is_tracker else validation_figures(experiment, chosen)
    board = Board.build(all_results(Path(results)))
    write_board(board, Path(results), force=force)
    say(f"The board: {Path(results, 'leaderboard.html')}")
    return board.rows_of(entered).assign(**validation)


def _require_no_rate(lr: float | None) -> None:
    if lr is not None:
        raise GroovebenchError("--lr is for a network that groovebench trains. Leave it out.")


def _require_replaceable_records(experiment: Experiment, model: str, *, force: bool) -> None:
    if not force:
        tracks = [track.name for track in experiment.tracks]
        require_replaceable_records(experiment.results, model, tracks)


def _bench_model(
    experiment: Experiment, entry: Entry, unranked: str | None, *, resume: bool, force: bool
) -> list[Result]:
    require_replaceable_weights(experiment, entry, force=force)
    say(check(entry))
    _prepare(experiment)
    if not entry.is_tracker:
        announce_device(experiment)
        for split in experiment.splits:
            render_split(experiment, split)
    with run_afresh(experiment, entry, resume=resume) as finished:
        return record_entries(finished, [entry], unranked, with_weights=True)


def _bench_recipe(
    experiment: Experiment, entry: Entry, unranked: str | None, *, resume: bool
) -> list[Result]:
    check_recipe(entry.spec)
    _prepare(experiment)
    return run_recipe(experiment, entry, unranked, resume=resume)


def _recipe(target: str) -> Entry:
    if target.lower() in BUILT_IN:
        raise GroovebenchError(f"{target} is built in, and no recipe. Drop --recipe.")
    return find_entry(target)


def _with_options(
    entry: Entry, name: str | None, seeds: int, max_scale: int, outside_data: str | None
) -> Entry:
    """A built-in name stands only for the built-in entry as it is."""
    if name or max_scale or isinstance(entry.spec, UserSpec):
        entry = replace(entry, name=_free_name(name or entry.name))
    return replace(
        entry,
        max_scale=max_scale or entry.max_scale,
        seeds=(0,) if entry.is_tracker else tuple(range(seeds)),
        outside_data=outside_data or entry.outside_data,
    )


def _free_name(name: str) -> str:
    if name.lower() in BUILT_IN or not 0 < len(name.strip()) <= 100:
        raise GroovebenchError(
            f"The name '{name}' is taken by a built-in entry, blank or over 100 characters. "
            "Choose another with --name."
        )
    return name


def _prepare(experiment: Experiment) -> None:
    """A missing kit or a wrong setting should stop the run now, not after the training."""
    for kit in experiment.material.kits("test"):
        kit.font.path()
    clip_timeout_s()
    make_patterns(experiment)
