"""The first and the last of DVC's stages. The others are functions of `experiment/`."""

import pandas as pd

from groovebench.board.new_records import record_entries
from groovebench.code.loading import code_of
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.stage_inputs import clip_stages, model_stages, write_stage_inputs
from groovebench.experiment.train import announce_device
from groovebench.io.files import write_bytes
from groovebench.report.experiment_figures import make_figures


def write_inputs(experiment: Experiment) -> None:
    announce_device(experiment)
    stages = clip_stages(experiment) | model_stages(experiment)
    reporting = code_of(write_report, Experiment, *map(type, experiment.splits.values()))
    stages["report"] = stages["evaluate"].plus({"its code": reporting})
    write_stage_inputs(experiment, stages)


def write_report(experiment: Experiment) -> pd.DataFrame:
    """Write the records, tables and plots, and return the summary."""
    record_entries(experiment, experiment.entries)
    figures = make_figures(experiment)
    for name, content in figures.files.items():  # dvc.yaml declares these, so they are DVC's
        write_bytes(experiment.results / experiment.name / name, content)
    return figures.summary
