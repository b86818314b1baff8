"""Training an experiment's entries."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groovebench.errors import GroovebenchError
from groovebench.experiment.entries import Entry
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.side_by_side import Run, train_side_by_side
from groovebench.io.files import write_json
from groovebench.progress import say
from groovebench.system.devices import pick_device, try_device
from groovebench.system.gpus import processes_for
from groovebench.system.python_version import python_problem
from groovebench.system.workers import Workers, chosen_threads
from groovebench.training.loop import Job

_SEARCH = "search.json"


def train_entries(experiment: Experiment, runs: Sequence[tuple[Entry, int]]) -> None:
    """Train all folds of (entry, seed) side by side. Weights do not depend on where they run."""
    entries = list(dict.fromkeys(entry for entry, _ in runs))
    for entry in entries:
        if entry.is_tracker:
            raise GroovebenchError(f"{entry.name} is not trained. List it under `trackers`.")
    say(f"Training {', '.join(entry.name for entry in entries)}")
    chosen = _search(experiment, [entry for entry in entries if _is_searched(experiment, entry)])
    planned = [
        _plan(experiment, entry, run, **chosen.get(entry, {}))
        for entry, run in experiment.by_fold(runs)
    ]
    train_side_by_side(planned, network_workers(experiment), experiment.device)


def searched_losses(experiment: Experiment, entry: Entry) -> dict[str, float | None]:
    """The validation loss of each learning rate that was tried; None where it diverged."""
    if not _is_searched(experiment, entry):
        return {}
    return dict(json.loads((experiment.model(entry.name, "search") / _SEARCH).read_text()))


def _is_searched(experiment: Experiment, entry: Entry) -> bool:
    settings = experiment.settings
    return bool(settings.learning_rates) and entry.name not in settings.learning_rate_for


def _plan(experiment: Experiment, entry: Entry, run: int, **changes: float) -> Run:
    settings = experiment.settings.training_of(entry.name).model_copy(update=changes)
    trial = _trial_folder(experiment, entry, settings.learning_rate)
    return Run(
        Job(entry.spec, settings, run, entry.max_scale, chosen_threads(), trial=trial),
        experiment.source("train", run),
        experiment.source("validation", run),
        experiment.model(entry.name, run).resolve(),
    )


def _trial_folder(experiment: Experiment, entry: Entry, rate: float) -> Path:
    return experiment.model(entry.name, "search").resolve() / f"{rate:g}"


def _search(experiment: Experiment, entries: list[Entry]) -> dict[Entry, dict[str, float]]:
    """Train the first fold for one epoch at each rate. The lowest validation loss wins."""
    if not entries:
        return {}
    rates, chosen = experiment.settings.learning_rates, {}
    trials = [
        replace(
            _plan(experiment, entry, 0, learning_rate=rate, epochs=1),
            folder=_trial_folder(experiment, entry, rate),
            is_trial=True,
        )
        for entry in entries
        for rate in rates
    ]
    workers = network_workers(experiment)
    found = iter(train_side_by_side(trials, workers, experiment.device, "Trying learning rates"))
    for entry in entries:
        losses = {rate: next(found) for rate in rates}
        chosen[entry] = {"learning_rate": min(rates, key=losses.__getitem__)}
        stored = {f"{r:g}": round(x, 5) if x < float("inf") else None for r, x in losses.items()}
        write_json(experiment.model(entry.name, "search") / _SEARCH, stored)
    return chosen


def network_workers(experiment: Experiment) -> Workers:
    """A few processes share each local GPU. A cluster's workers each find their own device."""
    workers = experiment.workers
    if (
        workers.scheduler
        or workers.jobs
        or (device := pick_device(experiment.device)).type == "cpu"
    ):
        return workers
    return Workers(processes_for(device))


def announce_device(experiment: Experiment) -> None:
    """A fault that would stop the training should stop the run before anything is rendered."""
    if problem := python_problem():
        raise GroovebenchError(problem)
    cluster = experiment.workers.scheduler
    say(f"Networks run on the workers of {cluster}." if cluster else try_device(experiment.device))
