"""Independent trainings on several workers, under one progress bar."""

import threading
from collections.abc import Sequence
from pathlib import Path

from groovebench.base.progress import progress
from groovebench.base.workers import Workers
from groovebench.dataset.store import Dataset
from groovebench.models.devices import pick_device
from groovebench.training.loop import Job, epochs_done, train


def train_side_by_side(
    jobs: Sequence[tuple[Job, Path]], data: Path, validation: Path, workers: Workers, device: str
) -> None:
    """Train each job into its folder. The bar follows the states that the workers store."""
    most = {folder: job.settings.epochs for job, folder in jobs}
    ended: set[Path] = set()
    stop = threading.Event()
    with progress("Training", sum(most.values()), "epoch") as bar:

        def watch() -> None:
            while not stop.wait(2):
                done = (n if f in ended else min(epochs_done(f), n) for f, n in most.items())
                bar.update(sum(done) - bar.n)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            tasks = [(job, data, validation, folder, device) for job, folder in jobs]
            threads = max((job.threads for job, _ in jobs), default=1)
            ended.update(workers.run(_train, tasks, threads=threads))
        finally:
            stop.set()
            watcher.join()
        bar.update(bar.total - bar.n)


def _train(job: Job, data: Path, validation: Path, folder: Path, device: str) -> Path:
    train(job, Dataset(data), Dataset(validation), folder, pick_device(device))
    return folder
