"""Running one entry from the start, and keeping its work only once that is whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from groovebench.code.loading import is_live
from groovebench.dataset.reader import Dataset
from groovebench.digests import file_sha256
from groovebench.errors import GroovebenchError
from groovebench.experiment.entries import Entry
from groovebench.experiment.evaluate import evaluate_entries
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.trackers import first_answers
from groovebench.experiment.train import job_of, train_entries
from groovebench.io.overwriting import Outputs
from groovebench.networks.tensor_file import read_header
from groovebench.store.attempt import attempt
from groovebench.training.loop import CHECKPOINT, first_step
from groovebench.units import MAX_SCALE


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
        outputs = Outputs(force=True)
        for path in [path for path in folder.glob("*/*/**/*") if path.is_file()]:
            kept = experiment.folder / path.relative_to(folder)
            if path.name == CHECKPOINT:
                outputs.note(kept, file_sha256(path), _origin(experiment, entry))
            kept.parent.mkdir(parents=True, exist_ok=True)
            path.replace(kept)


def require_replaceable_weights(experiment: Experiment, entry: Entry, *, force: bool) -> None:
    """Refuse a run that would replace another entry's weights, or weights that were changed."""

    def is_of_this_entry(path: Path) -> bool:
        # Weights that an earlier release trained at all scales lie where those of one tempo go.
        records = experiment.results / "records" / experiment.trainer.name
        has_all_scales = (records / f"{entry.stem}.all_tempi.json").exists()
        moved = experiment.model(replace(entry, max_scale=MAX_SCALE), 0).exists()
        try:
            is_same_class = read_header(path)["network"] == Path(entry.spec).name
        except (GroovebenchError, KeyError):
            return False
        return is_same_class and (moved or not has_all_scales)

    runs = [] if entry.is_tracker else experiment.runs(entry)
    folders = [place(entry, run) for run in runs for place in (experiment.model, experiment.scores)]
    outputs = Outputs(force=force, recognise=is_of_this_entry)
    outputs.require_replaceable((f / CHECKPOINT for f in folders), _origin(experiment, entry))


def _origin(experiment: Experiment, entry: Entry) -> str:
    """Which entry it is. A file's path is relative, so that a project may be moved."""
    is_file = Path(entry.spec).is_absolute()
    return os.path.relpath(entry.spec, experiment.work.resolve()) if is_file else entry.spec


def _first_answer(experiment: Experiment, entry: Entry) -> object:
    if entry.is_tracker:
        track = experiment.trainer
        clips = experiment.clips(track.test_split)
        return first_answers(entry.spec, clips, track.metres, experiment.workers)
    return first_step(job_of(experiment, entry, 0), Dataset(*experiment.source("train", 0)))
