"""A whole experiment in one process, without DVC."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from groovebench.experiments.data import render_part, run_tracker
from groovebench.experiments.entries import Entry, find_entry
from groovebench.experiments.experiment import Experiment
from groovebench.experiments.networks import evaluate_entry, train_entry
from groovebench.experiments.plans import make_patterns
from groovebench.experiments.reporting import write_figures
from groovebench.sources.music import Pattern


def render_all(experiment: Experiment) -> None:
    for part in experiment.parts:
        render_part(experiment, part)


def run_network(experiment: Experiment, entry: Entry, seeds: Sequence[int]) -> None:
    for seed in seeds:
        train_entry(experiment, entry, seed)
        evaluate_entry(experiment, entry, seed)


def run_experiment(
    experiment: Experiment, out: Path, performances: Sequence[Pattern] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run every step. Return the summary and the test clips' scores."""
    make_patterns(experiment, performances)
    render_all(experiment)
    for model, seeds in experiment.settings.runs.items():
        run_network(experiment, find_entry(model, experiment.name), seeds)
    for tracker in experiment.settings.trackers:
        run_tracker(experiment, find_entry(tracker, experiment.name))
    return write_figures(experiment, out)
