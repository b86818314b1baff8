"""An experiment's steps in one process, without DVC."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from groovebench.experiment.entries import Entry
from groovebench.experiment.evaluate import evaluate_entries, run_tracker
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.render import make_patterns, render_split
from groovebench.experiment.train import announce_device, train_entries
from groovebench.report.experiment_figures import write_figures


def run_networks(experiment: Experiment, runs: Sequence[tuple[Entry, int]]) -> None:
    announce_device(experiment)
    for part in experiment.splits:
        render_split(experiment, part)
    train_entries(experiment, runs)
    evaluate_entries(experiment, runs)


def run_experiment(experiment: Experiment, out: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run every step. Return the summary and the test clips' scores."""
    make_patterns(experiment)
    run_networks(experiment, experiment.all_runs())
    for tracker in experiment.settings.trackers:
        run_tracker(experiment, experiment.entry(tracker))
    return write_figures(experiment, out)
