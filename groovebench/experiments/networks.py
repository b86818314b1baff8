"""Training and evaluating entries. Each step keeps what it finished before."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
from torch import nn

from groovebench.base import revisions
from groovebench.base.digests import digest, file_sha256
from groovebench.base.errors import GroovebenchError
from groovebench.base.files import claim, write_json
from groovebench.base.progress import progress, say
from groovebench.base.tables import write_parquet
from groovebench.base.workers import Workers, chosen_threads
from groovebench.dataset.songs import HELD_OUT
from groovebench.dataset.store import Dataset
from groovebench.evaluation.networks import Predictor, predict_with_network
from groovebench.evaluation.parts import FORMAT_VERSION
from groovebench.evaluation.tuning import tune_decoder
from groovebench.experiments.entries import Entry, find_entry
from groovebench.experiments.experiment import Experiment
from groovebench.models.checkpoint import load_checkpoint, save_checkpoint
from groovebench.models.devices import pick_device, repeatable
from groovebench.training.batches import within_reach
from groovebench.training.loop import CHECKPOINT, Job
from groovebench.training.settings import Training
from groovebench.training.side_by_side import train_side_by_side

_TRAINING_SAMPLE = 320  # clips on which the training set's own score is measured


def budget_of(experiment: Experiment, entry: Entry) -> Training:
    return experiment.settings.training_of(entry.name)


def all_runs(experiment: Experiment) -> list[tuple[Entry, int]]:
    runs = experiment.settings.runs.items()
    return [(find_entry(name, experiment.name), seed) for name, seeds in runs for seed in seeds]


def train_entries(experiment: Experiment, runs: Sequence[tuple[Entry, int]]) -> None:
    """Train (entry, seed) runs side by side. Their weights do not depend on where they run."""
    for entry, _ in runs:
        if entry.is_tracker:
            raise GroovebenchError(f"{entry.name} is not trained. List it under `trackers`.")
    say(f"Training {', '.join(dict.fromkeys(entry.name for entry, _ in runs))}")
    data, validation = (experiment.data(part).resolve() for part in ("train", "validation"))
    jobs = [
        (
            Job(entry.spec, budget_of(experiment, entry), seed, entry.reach, chosen_threads()),
            experiment.model(entry.name, seed).resolve(),
        )
        for entry, seed in runs
    ]
    train_side_by_side(jobs, data, validation, network_workers(experiment), experiment.device)


def network_workers(experiment: Experiment) -> Workers:
    """One process has a local GPU to itself. A cluster's workers each find their own device."""
    workers = experiment.workers
    return (
        workers if workers.scheduler or pick_device(experiment.device).type == "cpu" else Workers(1)
    )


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
        predictor = Predictor(folder / CHECKPOINT, entry.spec, experiment.spaces, experiment.device)
        with claim(folder, []):
            for part, data in parts.items():
                clips = _training_sample(data, entry) if part == "train" else data.manifest
                table = predict_with_network(predictor, data.folder, clips, folder / part, workers)
                write_parquet(folder / f"{part}.parquet", table, FORMAT_VERSION)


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
    chosen = asdict(tune_decoder(network, validation, grid, experiment.spaces, experiment.trim_s))
    write_json(path, {key: chosen})
    return chosen


def _training_sample(data: Dataset, entry: Entry) -> pd.DataFrame:
    """Some of the clips that the entry trained on, and all the held-out ones stored with them."""
    clips = within_reach(data.manifest, entry.reach)
    held_out, trained = clips[clips["split"] == HELD_OUT], clips[clips["split"] != HELD_OUT]
    sample = trained.sample(min(len(trained), _TRAINING_SAMPLE), random_state=0)
    return pd.concat([sample, held_out]).sort_index()
