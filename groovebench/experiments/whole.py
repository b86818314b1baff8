"""A whole experiment in one process, without DVC."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from groovebench.experiments.data import render_part, run_tracker
from groovebench.experiments.entries import Entry, find_entry
from groovebench.experiments.experiment import Experiment
from groovebench.experiments.networks import all_runs, evaluate_entries, train_entries
from groovebench.experiments.plans import make_patterns
from groovebench.experiments.reporting import write_figures
from groovebench.sources.music import Pattern


def render_all(experiment: Experiment) -> None:
    for part in experiment.parts:
        render_part(experiment, part)


def run_networks(experiment: Experiment, runs: Sequence[tuple[Entry, int]]) -> None:
    train_entries(experiment, runs)
    evaluate_entries(experiment, runs)


def run_experiment(
    experiment: Experiment, out: Path, performances: Sequence[Pattern] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run every step. Return the summary and the test clips' scores."""
    make_patterns(experiment, performances)
    render_all(experiment)
    run_networks(experiment, all_runs(experiment))
    for tracker in experiment.settings.trackers:
        run_tracker(experiment, find_entry(tracker, experiment.name))
    return write_figures(experiment, out)
