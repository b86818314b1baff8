"""An experiment's steps in one process, without DVC."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from groovebench.pipeline.entries import Entry
from groovebench.pipeline.experiment import Experiment
from groovebench.pipeline.figures import write_figures
from groovebench.pipeline.predict import evaluate_entries, run_tracker
from groovebench.pipeline.prepare import make_patterns, render_part
from groovebench.pipeline.train import announce_device, train_entries


def run_networks(experiment: Experiment, runs: Sequence[tuple[Entry, int]]) -> None:
    announce_device(experiment)
    for part in experiment.parts:
        render_part(experiment, part)
    train_entries(experiment, runs)
    evaluate_entries(experiment, runs)


def run_experiment(experiment: Experiment, out: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run every step. Return the summary and the test clips' scores."""
    make_patterns(experiment)
    run_networks(experiment, experiment.all_runs())
    for tracker in experiment.settings.trackers:
        run_tracker(experiment, experiment.entry(tracker))
    return write_figures(experiment, out)
