"""Training an experiment's networks."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groovebench.errors import GroovebenchError
from groovebench.experiment.entries import Entry
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.side_by_side import Run, train_side_by_side
from groovebench.io.files import write_json
from groovebench.layers.fft_check import check_layer_on
from groovebench.progress import say
from groovebench.system.devices import pick_device, try_device
from groovebench.system.gpus import processes_for
from groovebench.system.python_version import python_problem
from groovebench.system.workers import Workers, chosen_threads
from groovebench.training.loop import Job

_SEARCH = "search.json"


def train_entries(experiment: Experiment, entries: Sequence[Entry]) -> None:
    """Train all runs of the networks side by side. Weights do not depend on where they run."""
    networks = [entry for entry in entries if not entry.is_tracker]
    say(f"Training {', '.join(entry.name for entry in networks) or 'nothing'}")
    rates = _search_learning_rates(experiment, networks)
    runs = [
        _plan(experiment, entry, run, **rates.get((entry, run), {}))
        for entry in networks
        for run in experiment.runs(entry)
    ]
    train_side_by_side(runs, network_workers(experiment), experiment.device)


def job_of(experiment: Experiment, entry: Entry, run: int, **changes: float) -> Job:
    settings = experiment.settings.training_of(entry.name).model_copy(update=changes)
    trial = _trial_folder(experiment, entry, run, settings.learning_rate)
    return Job(entry.spec, settings, run, entry.max_scale, chosen_threads(), trial=trial)


def searched_losses(experiment: Experiment, entry: Entry) -> list[dict[str, float | None]]:
    """For each run, the validation loss of each learning rate; None where it diverged."""
    if not _is_searched(experiment, entry):
        return []
    folders = [_search_folder(experiment, entry, run) for run in experiment.runs(entry)]
    return [json.loads((folder / _SEARCH).read_text()) for folder in folders]


def _search_folder(experiment: Experiment, entry: Entry, run: int) -> Path:
    return experiment.model(entry, "search") / f"run{run}"


def _trial_folder(experiment: Experiment, entry: Entry, run: int, rate: float) -> Path:
    """Messages name a training by its folder."""
    return _search_folder(experiment, entry, run) / f"{entry.name}-{run}-at-rate-{rate:g}"


def _is_searched(experiment: Experiment, entry: Entry) -> bool:
    settings = experiment.settings
    return bool(settings.learning_rates) and entry.name not in settings.learning_rate_for


def _plan(experiment: Experiment, entry: Entry, run: int, **changes: float) -> Run:
    return Run(
        job_of(experiment, entry, run, **changes),
        experiment.source("train", run),
        experiment.source("validation", run),
        experiment.model(entry, run),
    )


def _search_learning_rates(
    experiment: Experiment, networks: list[Entry]
) -> dict[tuple[Entry, int], dict[str, float]]:
    """Train each run for one epoch at each rate. The lowest validation loss wins.

    No fold may choose for another: its training and validation grooves test the other folds. Each
    seed chooses too, so that the spread of the seeds covers this choice.
    """
    rates = experiment.settings.learning_rates
    searches = [
        (entry, run)
        for entry in networks
        if _is_searched(experiment, entry)
        for run in experiment.runs(entry)
    ]
    trials = []
    for entry, run in searches:
        for rate in rates:
            trial = _plan(experiment, entry, run, learning_rate=rate, epochs=1)
            folder = _trial_folder(experiment, entry, run, rate)
            trials.append(replace(trial, folder=folder, is_trial=True))
    workers = network_workers(experiment)
    found = iter(train_side_by_side(trials, workers, experiment.device, "Trying learning rates"))
    chosen = {}
    for entry, run in searches:
        losses = {rate: next(found) for rate in rates}
        chosen[entry, run] = {"learning_rate": min(rates, key=losses.__getitem__)}
        stored = {
            f"{rate:g}": round(loss, 5) if loss < math.inf else None
            for rate, loss in losses.items()
        }
        write_json(_search_folder(experiment, entry, run) / _SEARCH, stored)
    return chosen


def network_workers(experiment: Experiment) -> Workers:
    """A few processes share each local GPU. A cluster's workers each find their own device."""
    if experiment.workers.scheduler or experiment.workers.jobs:
        return experiment.workers
    device = pick_device(experiment.device)
    return experiment.workers if device.type == "cpu" else Workers(processes_for(device))


def announce_device(experiment: Experiment) -> None:
    """A fault that would stop the training should stop the run before anything is rendered."""
    if problem := python_problem():
        raise GroovebenchError(problem)
    if cluster := experiment.workers.scheduler:
        say(f"Networks run on the workers of {cluster}.")
        return
    description = try_device(experiment.device)
    device = pick_device(experiment.device)
    if device.type != "cpu":
        check_layer_on(device)
    say(description)
