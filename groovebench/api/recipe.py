"""Recipes: a user's `fit(train, validation)`, which returns a tracker for each fold in turn."""

import inspect
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from groovebench.api.open_dataset import open_fold
from groovebench.board.divisions import broken_rule
from groovebench.board.new_records import recipe_facts, record_tables, track_clips
from groovebench.board.records import Result
from groovebench.code.loading import load_object
from groovebench.dataset.clips import Clip, synthesiser_of
from groovebench.dataset.shards import renderer_of
from groovebench.errors import GroovebenchError, describe
from groovebench.evaluation.tracker_predictions import clip_timeout_s, track_audio
from groovebench.experiment.entries import Entry
from groovebench.experiment.experiment import LEARNING_SPLITS, Experiment, fold_clips
from groovebench.experiment.keys import tracker_key
from groovebench.experiment.render import render_split
from groovebench.io.tables import read_parquet, write_parquet
from groovebench.progress import progress, say
from groovebench.store.attempt import attempt
from groovebench.store.key import Key
from groovebench.synthesis.fluid import require_synthesiser
from groovebench.system.devices import device_fault, device_name, pick_device
from groovebench.system.workers import Workers
from groovebench.units import Array

FORMAT_VERSION = 1
_CLIPS_IN_A_TASK = 8
_TASKS_AT_ONCE = 32  # so much audio waits in memory for the tracker


def check_recipe(spec: str) -> None:
    fit = load_object(spec)
    try:
        inspect.signature(fit).bind(*LEARNING_SPLITS, **_asked_for(fit, seed=0, device="cpu"))
    except (TypeError, ValueError) as error:
        raise GroovebenchError(
            f"{spec} is no recipe ({error}). Write a function fit(train, validation) that returns "
            "a tracker. It may also take `seed` and `device`."
        ) from None


def run_recipe(
    experiment: Experiment, entry: Entry, unranked: str | None, *, resume: bool
) -> list[Result]:
    """Fit and test each fold of each seed, and write the records."""
    folder = experiment.folder / "unfinished" / f"{entry.stem}.recipe"
    # A recipe's first answer would take a whole fit, so only the user can vouch for it.
    with attempt(folder, None, may_resume=resume):
        tables = {}
        trainings = []
        for seed in entry.seeds:
            folds = [_fold(experiment, entry, run, folder) for run in experiment.runs(entry, seed)]
            tables[seed] = pd.concat(table for table, _ in folds).set_index("clip")
            trainings += [training for _, training in folds]
        facts = recipe_facts(experiment, entry.max_scale, trainings)
        facts["unranked"] = unranked or broken_rule(experiment.trainer, experiment.settings)
        results = []
        for track in experiment.tracks:
            tested = {seed: t[t["split"] == track.test_split] for seed, t in tables.items()}
            clips = track_clips(experiment, track)
            results.append(record_tables(experiment, entry, clips, tested, way="recipe", **facts))
        return results


def _fold(
    experiment: Experiment, entry: Entry, run: int, folder: Path
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A run's predictions on all test splits, and the `seconds` and `device` of its training.

    A tracker cannot be stored, so a fold is kept once it is tested.
    """
    tested = {split: fold_clips(experiment, split, run) for split in experiment.test_splits}
    given = [fold_clips(experiment, split, run, entry.max_scale) for split in LEARNING_SPLITS]
    clips = list(chain(*given, *tested.values()))
    contents = [(info.clip, info.content) for info in (clip.info() for clip in clips)]
    key = tracker_key(entry.spec, experiment.trainer.metres, clips)
    key = key.plus({"its clips": contents, "FluidSynth": synthesiser_of(clips)})
    path = folder / f"{run}-{key.digest}.parquet"
    with suppress(GroovebenchError):
        return read_parquet(path, FORMAT_VERSION)
    data = []
    for split in LEARNING_SPLITS:
        render_split(experiment, split)
        data.append(open_fold(experiment, split, run, max_scale=entry.max_scale))
    label = f"{entry.name}, run {run}"
    say(f"Fitting {label}, on {len(data[0]):,} clips")
    tracker, training = _fit(entry.spec, data, run, pick_device(experiment.device))
    tables = []
    with progress(f"Testing {label}", sum(map(len, tested.values())), "clip") as bar:
        for split, test_clips in tested.items():
            if test_clips:
                audio = _rendered(test_clips, experiment.workers, bar)
                metres = experiment.splits[split].metres
                found = track_audio(
                    f"The tracker of {label},", tracker, audio, metres, clip_timeout_s()
                )
                tables.append(found.assign(split=split, device=training["device"]))
    table = pd.concat(tables)
    write_parquet(path, table, FORMAT_VERSION, **training)
    return table, training


def _asked_for(fit: Any, **offered: object) -> dict[str, object]:
    return {name: offered[name] for name in inspect.signature(fit).parameters if name in offered}


def _fit(spec: str, data: list[Any], run: int, device: torch.device) -> tuple[Any, dict[str, Any]]:
    """It runs in this process, where it may use all cores and workers of its own."""
    fit = load_object(spec)
    for seed in (random.seed, np.random.seed, torch.manual_seed):
        seed(run)
    started = time.perf_counter()
    try:
        tracker = fit(*data, **_asked_for(fit, seed=run, device=str(device)))
    except (Exception, SystemExit) as error:
        raise device_fault(error) or GroovebenchError(
            f"{spec} failed in run {run} ({describe(error)}). --resume keeps the finished "
            "folds, and GROOVEBENCH_DEBUG=1 shows where it failed."
        ) from error
    if not callable(tracker):
        raise GroovebenchError(
            f"{spec} returned {type(tracker).__name__}. Return a tracker: a function of "
            "(audio, sample_rate)."
        )
    return tracker, {"seconds": time.perf_counter() - started, "device": device_name(device)}


def _rendered(clips: Sequence[Clip], workers: Workers, bar: Any) -> Iterator[tuple[str, Array]]:
    """Workers render, and the tracker stays here: it may hold a GPU, or not be picklable."""
    played_by = synthesiser_of(clips)
    key = Key({"the renderer": renderer_of(clips)})
    starts = range(0, len(clips), _CLIPS_IN_A_TASK)
    tasks = [(clips[first : first + _CLIPS_IN_A_TASK], played_by, key) for first in starts]
    for first in range(0, len(tasks), _TASKS_AT_ONCE):
        done = dict(chain(*workers.run(_render, tasks[first : first + _TASKS_AT_ONCE])))
        for name in sorted(done):  # tasks end in any order, and a tracker may draw random numbers
            yield name, done[name]
            bar.update()


def _render(clips: Sequence[Clip], played_by: str | None, key: Key) -> list[tuple[str, Array]]:
    key.require_same_code()
    require_synthesiser(played_by)
    return [(clip.info().clip, clip.audio()) for clip in clips]
