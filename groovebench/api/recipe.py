"""Recipes: a user's `fit(train, validation)`, which returns a tracker for each fold in turn."""

import inspect
import random
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import torch

from groovebench.board.new_records import own_settings, recipe_facts, record_tables, track_clips
from groovebench.board.records import Result
from groovebench.code.live import LiveSpec, live_digest
from groovebench.code.loading import load_object, source_digest
from groovebench.dataset.clips import Clip, synthesiser_of
from groovebench.errors import GroovebenchError, describe
from groovebench.evaluation.tracker_predictions import clip_timeout_s, track_audio
from groovebench.experiment.entries import Entry
from groovebench.experiment.experiment import LEARNING_SPLITS, Experiment, fold_clips
from groovebench.experiment.render import render_split
from groovebench.io.files import file_stem
from groovebench.io.tables import read_parquet, write_parquet
from groovebench.progress import progress, say
from groovebench.store.key import note_inputs
from groovebench.synthesis.fluid import require_synthesiser
from groovebench.system.devices import device_fault, device_name, pick_device
from groovebench.system.workers import Workers
from groovebench.units import Array

FORMAT_VERSION = 1
_CLIPS_IN_A_TASK, _TASKS_AT_ONCE = 8, 32  # so much audio waits in memory for the tracker
# A recipe in a notebook may change what it names, as by adding to a list of losses. That is no
# edit, so this maps each identity that a run left behind to the one that it began with.
_BEFORE_IT_RAN: dict[str, str] = {}

OpenFold = Callable[..., Any]  # `api.data.open_fold`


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
    experiment: Experiment, entry: Entry, seeds: int, open_fold: OpenFold, unranked: str | None
) -> list[Result]:
    """Fit and test each fold of each seed that is not stored yet, and write the records."""
    with _identity(entry.spec) as code:
        folds = {
            seed: [_fold(experiment, entry, run, code, open_fold) for run in runs]
            for seed, runs in enumerate(map(experiment.settings.runs_of, range(seeds)))
        }
    facts = recipe_facts(experiment, entry.max_scale, [f for _, f in chain(*folds.values())])
    tables = {seed: pd.concat(table for table, _ in own) for seed, own in folds.items()}
    return [
        record_tables(
            experiment,
            track_clips(experiment, track),
            {
                seed: t[t["part"] == track.test_split].set_index("clip")
                for seed, t in tables.items()
            },
            model=entry.name,
            way="recipe",
            outside_data=entry.outside_data,
            settings={"source": code},
            unranked=unranked or own_settings(experiment),
            **facts,
        )
        for track in experiment.tracks
    ]


@contextmanager
def _identity(spec: str) -> Iterator[str]:
    code = _BEFORE_IT_RAN.get(found := source_digest(spec), found)
    try:
        yield code
    finally:
        if isinstance(spec, LiveSpec):
            _BEFORE_IT_RAN[LiveSpec.of(spec.target, "").identity] = code


def _fold(
    experiment: Experiment, entry: Entry, run: int, code: str, open_fold: OpenFold
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A run's predictions on all test parts, and the `seconds` and `device` of its training.

    A tracker cannot be stored, so a fold is kept once it is tested.
    """
    tested = {part: fold_clips(experiment, part, run) for part in experiment.test_splits}
    given = [fold_clips(experiment, part, run, entry.max_scale) for part in LEARNING_SPLITS]
    clips = list(chain(*given, *tested.values()))
    label = f"{entry.name}, run {run}"
    folder = experiment.work / experiment.name / "recipes" / f"{file_stem(entry.name)}-{run}"
    inputs = {
        "its code": code,
        "its clips": [(info.clip, info.content) for info in (clip.info() for clip in clips)],
        "the synthesiser": synthesiser_of(clips),
        "groovebench's code": live_digest(track_audio, *dict.fromkeys(map(type, clips))),
    }
    path = folder / f"{note_inputs(folder, f'Fitting {label}', inputs)}.parquet"
    with suppress(GroovebenchError):
        return read_parquet(path, FORMAT_VERSION)
    for part in LEARNING_SPLITS:
        render_split(experiment, part)
    data = [open_fold(experiment, part, run, max_scale=entry.max_scale) for part in LEARNING_SPLITS]
    say(f"Fitting {label}, on {len(data[0]):,} clips")
    tracker, facts = _fit(entry.spec, data, run, pick_device(experiment.device))
    with progress(f"Testing {label}", sum(map(len, tested.values())), "clip") as bar:
        table = pd.concat(
            track_audio(
                f"The tracker of {label},",
                tracker,
                _rendered(own, experiment.workers, bar),
                experiment.splits[part].metres,
                clip_timeout_s(),
            ).assign(part=part, device=facts["device"])
            for part, own in tested.items()
            if own
        )
    write_parquet(path, table, FORMAT_VERSION, **facts)
    return table, facts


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
            f"{spec} failed in run {run} ({describe(error)}). Finished folds are kept. Set "
            "GROOVEBENCH_DEBUG=1 to see where."
        ) from error
    if not callable(tracker):
        raise GroovebenchError(
            f"{spec} returned {type(tracker).__name__}. Return a tracker: a function of "
            "(audio, sample_rate)."
        )
    return tracker, {"seconds": time.perf_counter() - started, "device": device_name(device)}


def _rendered(clips: Sequence[Clip], workers: Workers, bar: Any) -> Iterator[tuple[str, Array]]:
    """Workers render, and the tracker stays here: it may hold a GPU, or not be picklable."""
    size, played_by = _CLIPS_IN_A_TASK, synthesiser_of(clips)
    tasks = [(clips[first : first + size], played_by) for first in range(0, len(clips), size)]
    for first in range(0, len(tasks), _TASKS_AT_ONCE):
        done = dict(chain(*workers.run(_render, tasks[first : first + _TASKS_AT_ONCE])))
        for name in sorted(done):  # tasks end in any order, and a tracker may draw random numbers
            yield name, done[name]
            bar.update()


def _render(clips: Sequence[Clip], played_by: str | None) -> list[tuple[str, Array]]:
    require_synthesiser(played_by)
    return [(clip.info().clip, clip.audio()) for clip in clips]
