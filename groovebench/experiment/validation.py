"""What a researcher may tune on: a network's losses, and its F1 on the validation clips."""

import json

import numpy as np

from groovebench.dataset.reader import Dataset
from groovebench.evaluation.metrics import f1_scores
from groovebench.experiment.entries import Entry
from groovebench.experiment.experiment import Experiment
from groovebench.store.resumable_table import read_table
from groovebench.training.loop import SUMMARY


def validation_figures(experiment: Experiment, entry: Entry) -> dict[str, float]:
    """Means over all runs. The losses are those of each run's best epoch.

    `validation_far_f1` is of the clips that lie more than one scale from the training tempo.
    """
    manifest = Dataset(experiment.data("validation")).manifest.set_index("clip")
    epochs, scores, scales = [], [], []
    for run in experiment.runs(entry):
        history = json.loads((experiment.model(entry, run) / SUMMARY).read_text())["history"]
        epochs.append(min(history, key=lambda epoch: epoch["validation_loss"]))
        found = read_table(experiment.scores(entry, run) / "validation.parquet")
        clips = manifest.loc[found["clip"]]
        scores.append(f1_scores(clips["downbeats"], found["downbeats"], experiment.trainer.trim_s))
        scales.append(clips["scale"])
    f1 = np.concatenate(scores)
    is_far = np.abs(np.concatenate(scales)) > 1
    return {
        "train_loss": float(np.mean([epoch["train_loss"] for epoch in epochs])),
        "validation_loss": float(np.mean([epoch["validation_loss"] for epoch in epochs])),
        "validation_f1": float(f1.mean()),
        "validation_far_f1": float(f1[is_far].mean()) if is_far.any() else np.nan,
    }
