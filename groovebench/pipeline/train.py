"""Training an experiment's entries."""

from collections.abc import Sequence

from groovebench.base.errors import GroovebenchError
from groovebench.base.progress import say
from groovebench.base.workers import Workers, chosen_threads
from groovebench.models.devices import pick_device
from groovebench.pipeline.entries import Entry
from groovebench.pipeline.experiment import Experiment
from groovebench.training.loop import Job
from groovebench.training.side_by_side import train_side_by_side


def train_entries(experiment: Experiment, runs: Sequence[tuple[Entry, int]]) -> None:
    """Train (entry, seed) runs side by side. Their weights do not depend on where they run."""
    for entry, _ in runs:
        if entry.is_tracker:
            raise GroovebenchError(f"{entry.name} is not trained. List it under `trackers`.")
    say(f"Training {', '.join(dict.fromkeys(entry.name for entry, _ in runs))}")
    data, validation = (experiment.data(part).resolve() for part in ("train", "validation"))
    jobs = [
        (
            Job(
                entry.spec,
                experiment.settings.training_of(entry.name),
                seed,
                entry.reach,
                chosen_threads(),
            ),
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
