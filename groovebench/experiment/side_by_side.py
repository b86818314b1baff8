"""Independent trainings on several workers, under one progress bar."""

import json
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from groovebench.dataset.reader import Dataset
from groovebench.experiment.keys import training_key
from groovebench.progress import progress
from groovebench.store.key import Key
from groovebench.system.gpus import worker_device
from groovebench.system.workers import Workers
from groovebench.training.loop import SUMMARY, DivergedError, Job, epochs_done, train

Source = tuple[Path, Sequence[str] | None]  # a data set, and which of its performances to use


@dataclass(frozen=True)
class Run:
    """A job with its data and the folder that it trains into. A trial may diverge."""

    job: Job
    data: Source
    validation: Source
    folder: Path
    is_trial: bool = False


def train_side_by_side(
    runs: Sequence[Run], workers: Workers, device: str, label: str = "Training"
) -> list[float]:
    """Return each run's best validation loss. The bar follows the states that workers store."""
    most = {run.folder: run.job.settings.epochs for run in runs}
    ended: dict[Path, float] = {}
    stop = threading.Event()
    with progress(label, sum(most.values()), "epoch") as bar:

        def watch() -> None:
            while not stop.wait(2):
                done = (n if f in ended else min(epochs_done(f), n) for f, n in most.items())
                bar.update(sum(done) - bar.n)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            threads = max((run.job.threads for run in runs), default=1)
            tasks = [(run, training_key(run.job), device) for run in runs]
            ended.update(workers.run(_train, tasks, threads=threads, are_long=True))
        finally:
            stop.set()
            watcher.join()
        bar.update(bar.total - bar.n)
    return [ended[run.folder] for run in runs]


def _train(run: Run, key: Key, device: str) -> tuple[Path, float]:
    key.require_same_code()
    try:
        data, validation = Dataset(*run.data), Dataset(*run.validation)
        train(run.job, data, validation, run.folder, worker_device(device), key)
    except DivergedError:
        if run.is_trial:
            return run.folder, math.inf
        raise
    history = json.loads((run.folder / SUMMARY).read_text())["history"]
    return run.folder, min(epoch["validation_loss"] for epoch in history)
