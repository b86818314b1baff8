"""The predictions of an experiment's entries, on all of its splits."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from groovebench.dataset.reader import Dataset
from groovebench.dataset.song_clips import HELD_OUT
from groovebench.digests import digest, file_sha256
from groovebench.evaluation.network_predictions import Predictor
from groovebench.evaluation.tuning import Tuner
from groovebench.experiment.entries import Entry
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.keys import prediction_key, tuning_key
from groovebench.experiment.side_by_side import Source
from groovebench.experiment.trackers import run_tracker
from groovebench.experiment.train import network_workers
from groovebench.io.files import write_text
from groovebench.progress import progress, say
from groovebench.store.key import Key
from groovebench.store.resumable_table import Task, resumable_table
from groovebench.training.batches import within_scales
from groovebench.training.loop import CHECKPOINT

_TRAINING_SAMPLE = 320  # clips on which the score of the training set is measured


def evaluate_entries(experiment: Experiment, entries: Sequence[Entry]) -> None:
    """Tune each run's decoder on the validation clips, then predict every split with it."""
    networks = [entry for entry in entries if not entry.is_tracker]
    runs = [(entry, run) for entry in networks for run in experiment.runs(entry)]
    _tune_decoders(experiment, runs)
    for entry, run in runs:
        seed, fold = divmod(run, experiment.settings.folds)
        say(f"Evaluating {entry.name}, seed {seed}, fold {fold}")
        for split in experiment.splits:
            _predict(experiment, entry, run, split)
    for entry in entries:
        if entry.is_tracker:
            run_tracker(experiment, entry)


def tuner_of(experiment: Experiment) -> Tuner:
    track = experiment.trainer
    return Tuner(experiment.settings.decoding, track.metres, track.trim_s)


def predictor_of(experiment: Experiment, entry: Entry, run: int, split: str) -> Predictor:
    checkpoint = experiment.scores(entry, run) / CHECKPOINT
    return Predictor(checkpoint, entry.spec, experiment.splits[split].metres, experiment.device)


def _tune_decoders(experiment: Experiment, runs: Sequence[tuple[Entry, int]]) -> None:
    tuner = tuner_of(experiment)
    tasks = []
    for entry, run in runs:
        trained = experiment.model(entry, run) / CHECKPOINT
        tuned = experiment.scores(entry, run) / CHECKPOINT
        source = experiment.source("validation", run)
        clips = Dataset(*source)
        key = tuning_key(entry.spec, tuner).plus(
            {"its weights": file_sha256(trained), "its clips": clips.fingerprint(clips.manifest)}
        )
        if not _is_tuned(tuned, key):
            key.note_in(tuned.parent, f"Tuning {tuned.parent.name}")
            tasks.append((tuner, trained, entry.spec, source, tuned, experiment.device, key))
    with progress("Tuning decoders", len(tasks), "run") as bar:
        for _ in network_workers(experiment).run(_tune, tasks, are_long=True):
            bar.update()


def _tune(
    tuner: Tuner, trained: Path, spec: str, source: Source, tuned: Path, device: str, key: Key
) -> None:
    key.require_same_code()
    tuner.tune(trained, spec, Dataset(*source), tuned, device)
    write_text(tuned.with_suffix(".key"), digest(key.digest, file_sha256(tuned)))


def _is_tuned(tuned: Path, key: Key) -> bool:
    note = tuned.with_suffix(".key")
    if not (tuned.exists() and note.exists()):
        return False
    return note.read_bytes() == digest(key.digest, file_sha256(tuned)).encode()


def _predict(experiment: Experiment, entry: Entry, run: int, split: str) -> None:
    data = Dataset(*experiment.source(split, run))
    clips = data.manifest
    if split == "train":
        clips = _training_sample(data, entry, experiment.settings.folds)
    predictor = predictor_of(experiment, entry, run, split)
    key = prediction_key(predictor, experiment.settings.decoding.decoder)
    key = key.plus({"its weights": file_sha256(predictor.checkpoint)})
    tasks = [
        Task(
            key.plus({"its clips": data.fingerprint(rows)}),
            partial(predictor.predict, data.folder, rows[["clip", "shard", "offset", "frames"]]),
        )
        for _, rows in clips.groupby("shard", sort=False)
    ]
    path = experiment.scores(entry, run) / f"{split}.parquet"
    resumable_table(path, tasks, network_workers(experiment))


def _training_sample(data: Dataset, entry: Entry, folds: int) -> pd.DataFrame:
    """Some of the clips that the entry trained on, and all the held-out ones stored with them."""
    clips = within_scales(data.manifest, entry.max_scale)
    is_held_out = clips["split"] == HELD_OUT
    trained = clips[~is_held_out]
    count = min(len(trained), math.ceil(_TRAINING_SAMPLE / folds))
    return pd.concat([trained.sample(count, random_state=0), clips[is_held_out]]).sort_index()
