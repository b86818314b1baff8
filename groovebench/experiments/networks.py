"""Training and evaluating an entry. Each is one DVC stage, and keeps what it finished before."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import pandas as pd
from torch import nn

from groovebench.base import revisions
from groovebench.base.digests import digest, file_sha256
from groovebench.base.errors import GroovebenchError
from groovebench.base.files import claim, write_json
from groovebench.base.progress import say
from groovebench.base.tables import write_parquet
from groovebench.dataset.songs import HELD_OUT
from groovebench.dataset.store import Dataset
from groovebench.evaluation.networks import Predictor, one_thread, predict_with_network
from groovebench.evaluation.parts import FORMAT_VERSION
from groovebench.evaluation.tuning import tune_decoder
from groovebench.experiments.entries import Entry
from groovebench.experiments.experiment import Experiment
from groovebench.models.checkpoint import load_checkpoint, save_checkpoint
from groovebench.models.networks import pick_device
from groovebench.training.batches import within_reach
from groovebench.training.loop import CHECKPOINT, Job, train
from groovebench.training.settings import Training

_TRAINING_SAMPLE = 320  # clips on which the training set's own score is measured


def budget_of(experiment: Experiment, entry: Entry) -> Training:
    return experiment.settings.training_of(entry.name)


def train_entry(experiment: Experiment, entry: Entry, seed: int) -> None:
    if entry.is_tracker:
        raise GroovebenchError(f"{entry.name} is not trained. List it under `trackers`.")
    say(f"Training {entry.name}, seed {seed}")
    job = Job(entry.spec, budget_of(experiment, entry), seed, entry.reach)
    data, validation = Dataset(experiment.data("train")), Dataset(experiment.data("validation"))
    train(job, data, validation, experiment.model(entry.name, seed), pick_device(experiment.device))


def evaluate_entry(experiment: Experiment, entry: Entry, seed: int) -> None:
    """Tune the decoder on the validation clips, then predict every part with it."""
    say(f"Evaluating {entry.name}, seed {seed}")
    folder, device = experiment.scores(entry.name, seed), pick_device(experiment.device)
    trained, tuned = experiment.model(entry.name, seed) / CHECKPOINT, folder / CHECKPOINT
    network, info = load_checkpoint(trained, entry.spec)
    with claim(folder, [CHECKPOINT]):
        decoder = _tuned_decoder(experiment, network.to(device), file_sha256(trained), folder)
        save_checkpoint(tuned, network.state_dict(), info.model_copy(update={"decoder": decoder}))
        predictor = Predictor(tuned.resolve(), entry.spec, experiment.spaces, device)
        for part in experiment.parts:
            data = Dataset(experiment.data(part))
            clips = _training_sample(data, entry) if part == "train" else data.manifest
            table = predict_with_network(
                predictor, data.folder, clips, folder / part, experiment.workers
            )
            write_parquet(folder / f"{part}.parquet", table, FORMAT_VERSION)


def _tuned_decoder(
    experiment: Experiment, network: nn.Module, weights: str, folder: Path
) -> dict[str, float]:
    validation, grid = Dataset(experiment.data("validation")), experiment.settings.decoding
    shards = validation.manifest["shard"].unique().tolist()
    path = folder / "decoder.json"
    key = digest(revisions.EVALUATE, weights, shards, grid.model_dump())
    with suppress(OSError, ValueError, KeyError):
        return dict(json.loads(path.read_text())[key])
    with one_thread():
        chosen = asdict(
            tune_decoder(network, validation, grid, experiment.spaces, experiment.trim_s)
        )
    write_json(path, {key: chosen})
    return chosen


def _training_sample(data: Dataset, entry: Entry) -> pd.DataFrame:
    """Some of the clips that the entry trained on, and all the held-out ones stored with them."""
    clips = within_reach(data.manifest, entry.reach)
    held_out, trained = clips[clips["split"] == HELD_OUT], clips[clips["split"] != HELD_OUT]
    sample = trained.sample(min(len(trained), _TRAINING_SAMPLE), random_state=0)
    return pd.concat([sample, held_out]).sort_index()
