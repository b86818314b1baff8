"""The predictions of trained networks and finished trackers."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
from torch import nn

from groovebench.base import revisions
from groovebench.base.digests import digest, file_sha256
from groovebench.base.files import claim, write_json
from groovebench.base.progress import progress, say
from groovebench.base.tables import read_parquet, write_parquet
from groovebench.dataset.song_clips import HELD_OUT
from groovebench.dataset.store import Dataset
from groovebench.decoding.states import BarSpace
from groovebench.evaluation.network_predictions import Predictor, predict_with_network
from groovebench.evaluation.parts import FORMAT_VERSION
from groovebench.evaluation.tracker_predictions import predict_with_tracker
from groovebench.evaluation.tuning import tune_decoder
from groovebench.models.checkpoint import load_checkpoint, save_checkpoint
from groovebench.models.devices import pick_device, repeatable
from groovebench.pipeline.entries import Entry
from groovebench.pipeline.experiment import Experiment
from groovebench.pipeline.train import network_workers
from groovebench.tracks.contract import Track
from groovebench.training.batches import within_reach
from groovebench.training.loop import CHECKPOINT

_TRAINING_SAMPLE = 320  # clips on which the training set's own score is measured


def evaluate_entries(experiment: Experiment, runs: Sequence[tuple[Entry, int]]) -> None:
    """Tune each run's decoder on the validation clips, then predict every part with it."""
    workers = network_workers(experiment)
    placed = replace(experiment, work=experiment.work.resolve())
    with progress("Tuning decoders", len(runs), "run") as bar:
        for _ in workers.run(_tune, [(placed, *run) for run in runs]):
            bar.update()
    parts = {part: Dataset(experiment.data(part)) for part in experiment.parts}
    for entry, seed in runs:
        say(f"Evaluating {entry.name}, seed {seed}")
        folder = placed.scores(entry.name, seed)
        with claim(folder, []):
            for part, data in parts.items():
                spaces = _spaces(experiment.parts[part])
                predictor = Predictor(folder / CHECKPOINT, entry.spec, spaces, experiment.device)
                clips = _training_sample(data, entry) if part == "train" else data.manifest
                table = predict_with_network(predictor, data.folder, clips, folder / part, workers)
                write_parquet(folder / f"{part}.parquet", table, FORMAT_VERSION)


def run_tracker(experiment: Experiment, entry: Entry) -> None:
    """A finished tracker needs no stored features: its audio is rendered as it goes."""
    say(f"Running {entry.name}")
    folder, workers = experiment.scores(entry.name), experiment.workers
    for part in [*experiment.trainer.trackers_also_hear, *experiment.test_parts]:
        clips, metres = experiment.clips(part), experiment.parts[part].metres
        table = predict_with_tracker(entry.spec, clips, metres, folder / part, workers)
        write_parquet(folder / f"{part}.parquet", table, FORMAT_VERSION)


def stored_predictions(
    experiment: Experiment, entry: str, seed: int | None, part: str
) -> pd.DataFrame | None:
    """Return what was predicted for a part, by clip, or None if it was not evaluated."""
    path = experiment.scores(entry, seed) / f"{part}.parquet"
    return read_parquet(path, FORMAT_VERSION)[0].set_index("clip") if path.exists() else None


def _spaces(track: Track) -> list[BarSpace]:
    return [BarSpace(metre) for metre in track.metres]


def _tune(experiment: Experiment, entry: Entry, seed: int) -> None:
    folder, device = experiment.scores(entry.name, seed), pick_device(experiment.device)
    trained = experiment.model(entry.name, seed) / CHECKPOINT
    network, info = load_checkpoint(trained, entry.spec)
    with claim(folder, [CHECKPOINT]), repeatable(device):
        decoder = _tuned_decoder(experiment, network.to(device), file_sha256(trained), folder)
        tuned = info.model_copy(update={"decoder": decoder})
        save_checkpoint(folder / CHECKPOINT, network.state_dict(), tuned)


def _tuned_decoder(
    experiment: Experiment, network: nn.Module, weights: str, folder: Path
) -> dict[str, float]:
    validation, grid = Dataset(experiment.data("validation")), experiment.settings.decoding
    shards = validation.manifest["shard"].unique().tolist()
    path = folder / "decoder.json"
    key = digest(revisions.EVALUATE, weights, shards, grid.model_dump())
    with suppress(OSError, ValueError, KeyError):
        return dict(json.loads(path.read_text())[key])
    track = experiment.trainer
    chosen = asdict(tune_decoder(network, validation, grid, _spaces(track), track.trim_s))
    write_json(path, {key: chosen})
    return chosen


def _training_sample(data: Dataset, entry: Entry) -> pd.DataFrame:
    """Some of the clips that the entry trained on, and all the held-out ones stored with them."""
    clips = within_reach(data.manifest, entry.reach)
    held_out, trained = clips[clips["split"] == HELD_OUT], clips[clips["split"] != HELD_OUT]
    sample = trained.sample(min(len(trained), _TRAINING_SAMPLE), random_state=0)
    return pd.concat([sample, held_out]).sort_index()
