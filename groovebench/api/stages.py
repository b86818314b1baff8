"""Those of DVC's stages that are more than one function of `experiment/`."""

import pandas as pd

from groovebench.board.new_records import record_entries
from groovebench.code.loading import code_of
from groovebench.dataset.manifest import MANIFEST
from groovebench.experiment.experiment import LEARNING_SPLITS, Experiment
from groovebench.experiment.render import make_patterns, render_split
from groovebench.experiment.stage_inputs import clip_stages, model_stages, write_stage_inputs
from groovebench.experiment.train import announce_device, train_entries
from groovebench.io.files import write_bytes
from groovebench.report.experiment_figures import make_figures
from groovebench.tracks.registry import ranking_track


def write_inputs(experiment: Experiment) -> None:
    experiment.require_known_names()
    announce_device(experiment)
    stages = clip_stages(experiment) | model_stages(experiment)
    reporting = code_of(write_report, Experiment, *map(type, experiment.splits.values()))
    stages["report"] = stages["evaluate"].plus({"its code": reporting})
    write_stage_inputs(experiment, stages)


def train(experiment: Experiment) -> None:
    """Train the listed networks. Run by hand, it first makes the clips that DVC would have made."""
    experiment.require_known_names()
    missing = [
        split for split in LEARNING_SPLITS if not (experiment.data(split) / MANIFEST).exists()
    ]
    if missing:
        make_patterns(experiment)
    for split in missing:
        render_split(experiment, split)
    train_entries(experiment, experiment.entries)


def write_report(experiment: Experiment) -> pd.DataFrame:
    """Write the records, tables and plots, and return the summary."""
    with_weights = experiment.trainer is ranking_track()  # results/ is kept in Git, so it is small
    record_entries(experiment, experiment.entries, with_weights=with_weights)
    figures = make_figures(experiment)
    for name, content in figures.files.items():  # dvc.yaml declares these, so they are DVC's
        write_bytes(experiment.results / experiment.name / name, content)
    return figures.summary
