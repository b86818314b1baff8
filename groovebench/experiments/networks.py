"""Training and evaluating an entry. Each is one DVC stage, and keeps what it finished before."""

from dataclasses import asdict

import pandas as pd

from groovebench.base.errors import GroovebenchError
from groovebench.base.files import claim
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
    settings = experiment.settings
    epochs = settings.epochs_for.get(entry.name, settings.training.epochs)
    return settings.training.model_copy(update={"epochs": epochs})


def train_entry(experiment: Experiment, entry: Entry, seed: int) -> None:
    if entry.is_tracker:
        raise GroovebenchError(f"{entry.name} is not trained. List it under `trackers`.")
    say(f"Training {entry.name}, seed {seed}")
    job = Job(entry.spec, budget_of(experiment, entry), seed, entry.reach)
    data, validation = Dataset(experiment.data("train")), Dataset(experiment.data("validation"))
    train(job, data, validation, experiment.model(entry.name, seed), pick_device(experiment.device))


def evaluate_entry(experiment: Experiment, entry: Entry, seed: int) -> None:
    """Tune the decoder on validation clips, then predict every part with it."""
    say(f"Evaluating {entry.name}, seed {seed}")
    folder, device = experiment.scores(entry.name, seed), pick_device(experiment.device)
    network, info = load_checkpoint(experiment.model(entry.name, seed) / CHECKPOINT, entry.spec)
    with claim(folder, [CHECKPOINT]):
        validation = Dataset(experiment.data("validation"))
        with one_thread():
            decoder = tune_decoder(
                network.to(device),
                validation,
                _scored_clips(validation, "validation", entry),
                experiment.settings.decoding,
                experiment.spaces,
                experiment.trim_s,
            )
        tuned = info.model_copy(update={"decoder": asdict(decoder)})
        save_checkpoint(folder / CHECKPOINT, network.state_dict(), tuned)
        predictor = Predictor(
            (folder / CHECKPOINT).resolve(), entry.spec, experiment.spaces, device
        )
        for part in experiment.parts:
            data = Dataset(experiment.data(part))
            clips = _scored_clips(data, part, entry)
            table = predict_with_network(
                predictor, data.folder, clips, folder / part, experiment.workers
            )
            write_parquet(folder / f"{part}.parquet", table, FORMAT_VERSION)


def _scored_clips(data: Dataset, part: str, entry: Entry) -> pd.DataFrame:
    clips = data.manifest
    if part in ("train", "validation"):
        clips = within_reach(clips, entry.reach)
    if part == "train":
        held_out, trained = clips[clips["split"] == HELD_OUT], clips[clips["split"] != HELD_OUT]
        sample = trained.sample(min(len(trained), _TRAINING_SAMPLE), random_state=0)
        clips = pd.concat([sample, held_out]).sort_index()
    return clips
