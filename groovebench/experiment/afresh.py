"""Running one entry from the start, and keeping its work only once that is whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from groovebench.code.loading import is_live
from groovebench.dataset.reader import Dataset
from groovebench.experiment.entries import Entry
from groovebench.experiment.evaluate import evaluate_entries
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.trackers import first_answers
from groovebench.experiment.train import job_of, train_entries
from groovebench.store.attempt import attempt
from groovebench.training.loop import first_step


@contextmanager
def run_afresh(experiment: Experiment, entry: Entry, *, resume: bool) -> Iterator[Experiment]:
    """Train and evaluate an entry apart, and yield the experiment that holds that work.

    When the block ends, the work replaces that of the entry's last run. A network's clips must be
    rendered already.
    """
    folder = experiment.folder.resolve() / "unfinished" / entry.stem
    apart = replace(experiment, runs_folder=folder)
    may_resume = resume or not is_live(entry.spec)
    with attempt(folder, _first_answer(experiment, entry), may_resume=may_resume):
        if not entry.is_tracker:
            train_entries(apart, [entry])
        evaluate_entries(apart, [entry])
        yield apart
        for path in [path for path in folder.glob("*/*/**/*") if path.is_file()]:
            kept = experiment.folder / path.relative_to(folder)
            kept.parent.mkdir(parents=True, exist_ok=True)
            path.replace(kept)


def _first_answer(experiment: Experiment, entry: Entry) -> object:
    if entry.is_tracker:
        track = experiment.trainer
        clips = experiment.clips(track.test_split)
        return first_answers(entry.spec, clips, track.metres, experiment.workers)
    return first_step(job_of(experiment, entry, 0), Dataset(*experiment.source("train", 0)))
