"""The predictions of trained networks and finished trackers."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
from torch import nn

from groovebench.code.live import live_digest
from groovebench.code.loading import source_digest
from groovebench.dataset.reader import Dataset
from groovebench.dataset.song_clips import HELD_OUT
from groovebench.decoding.grid import Decoding
from groovebench.decoding.registry import decoder_spec, find_decoder
from groovebench.decoding.states import BarSpace
from groovebench.digests import file_sha256
from groovebench.evaluation.network_predictions import Predictor, predict_with_network
from groovebench.evaluation.tracker_predictions import predict_with_tracker
from groovebench.evaluation.tuning import tune_decoder
from groovebench.experiment.entries import Entry
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.train import network_workers
from groovebench.io.files import claim, write_json
from groovebench.io.tables import read_parquet, write_parquet
from groovebench.networks.catalogue import identity_of
from groovebench.networks.checkpoint import load_checkpoint, save_checkpoint
from groovebench.progress import progress, say
from groovebench.store.key import note_inputs
from groovebench.store.parts import FORMAT_VERSION
from groovebench.system.devices import repeatable
from groovebench.system.gpus import worker_device
from groovebench.tracks.contract import Track
from groovebench.training.batches import within_scales
from groovebench.training.loop import CHECKPOINT

_TRAINING_SAMPLE = 320  # clips on which the training set's own score is measured


def evaluate_entries(experiment: Experiment, runs: Sequence[tuple[Entry, int]]) -> None:
    """Tune each run's decoder on the validation clips, then predict every part with it."""
    workers = network_workers(experiment)
    placed, runs = replace(experiment, work=experiment.work.resolve()), experiment.by_fold(runs)
    with progress("Tuning decoders", len(runs), "run") as bar:
        for _ in workers.run(_tune, [(placed, *run) for run in runs], are_long=True):
            bar.update()
    for entry, run in runs:
        say(f"Evaluating {entry.name}, run {run}")
        folder = placed.scores(entry.name, run)
        with claim(folder, []):
            for part, track in experiment.splits.items():
                data, spaces = Dataset(*experiment.source(part, run)), _spaces(track)
                predictor = Predictor(folder / CHECKPOINT, entry.spec, spaces, experiment.device)
                clips = data.manifest
                if part == "train":
                    clips = _training_sample(data, entry, experiment.settings.folds)
                table = predict_with_network(predictor, data.folder, clips, folder / part, workers)
                write_parquet(folder / f"{part}.parquet", table, FORMAT_VERSION)


def run_tracker(experiment: Experiment, entry: Entry) -> None:
    """A finished tracker needs no stored features: its audio is rendered as it goes."""
    say(f"Running {entry.name}")
    folder, workers = experiment.scores(entry.name), experiment.workers
    for part in [*experiment.trainer.trackers_also_hear, *experiment.test_splits]:
        clips, metres = experiment.clips(part), experiment.splits[part].metres
        table = predict_with_tracker(entry.spec, clips, metres, folder / part, workers)
        write_parquet(folder / f"{part}.parquet", table, FORMAT_VERSION)


def stored_predictions(
    experiment: Experiment, entry: str, seed: int | None, part: str
) -> pd.DataFrame | None:
    """Return what a seed's folds predicted for a part, by clip, or None if any is missing."""
    runs: Sequence[int | None] = [None] if seed is None else experiment.settings.runs_of(seed)
    paths = [experiment.scores(entry, run) / f"{part}.parquet" for run in runs]
    if not all(path.exists() for path in paths):
        return None
    table = pd.concat([read_parquet(path, FORMAT_VERSION)[0] for path in paths])
    return table.drop_duplicates("clip").set_index("clip")  # folds share training clips


def _spaces(track: Track) -> list[BarSpace]:
    return [BarSpace(metre) for metre in track.metres]


def _tune(experiment: Experiment, entry: Entry, run: int) -> None:
    folder, device = experiment.scores(entry.name, run), worker_device(experiment.device)
    trained = experiment.model(entry.name, run) / CHECKPOINT
    validation = Dataset(*experiment.source("validation", run))
    network, info = load_checkpoint(trained, entry.spec)
    with claim(folder, [CHECKPOINT]), repeatable(device):
        grid, track = experiment.settings.decoding, experiment.trainer
        inputs = {
            "the network": (identity_of(entry.spec), file_sha256(trained)),
            "the decoder": (source_digest(decoder_spec(grid.decoder)), grid.model_dump()),
            "the tuning": (live_digest(_tuned_decoder), track.metres, track.trim_s),
            "its clips": validation.fingerprint(validation.manifest),
        }
        key = note_inputs(folder, f"Tuning {folder.name}", inputs)
        decoder = _tuned_decoder(
            network.to(device),
            validation,
            grid,
            track.metres,
            track.trim_s,
            folder / "decoder.json",
            key,
        )
        tuned = info.model_copy(update={"decoder_name": grid.decoder, "decoder": decoder})
        save_checkpoint(folder / CHECKPOINT, network.state_dict(), tuned)


def _tuned_decoder(
    network: nn.Module,
    validation: Dataset,
    grid: Decoding,
    metres: tuple[int, ...],
    trim_s: float,
    path: Path,
    key: str,
) -> dict[str, float]:
    with suppress(OSError, ValueError, KeyError):
        return dict(json.loads(path.read_text())[key])
    base, spaces = find_decoder(grid.decoder, {}), [BarSpace(metre) for metre in metres]
    tuned = tune_decoder(
        network, validation, grid, lambda logits, _: base.evidence(logits, spaces), trim_s, base
    )
    chosen = {name: value for name, value in asdict(tuned).items() if value}
    write_json(path, {key: chosen})
    return chosen


def _training_sample(data: Dataset, entry: Entry, folds: int) -> pd.DataFrame:
    """Some of the clips that the entry trained on, and all the held-out ones stored with them."""
    clips = within_scales(data.manifest, entry.max_scale)
    held_out, trained = clips[clips["split"] == HELD_OUT], clips[clips["split"] != HELD_OUT]
    sample = trained.sample(min(len(trained), -(-_TRAINING_SAMPLE // folds)), random_state=0)
    return pd.concat([sample, held_out]).sort_index()
