"""An experiment's stored predictions, as a score for each model and clip."""

import numpy as np
import pandas as pd

from groovebench.dataset.clips import RECORDING
from groovebench.dataset.reader import Dataset
from groovebench.evaluation.metrics import f1
from groovebench.experiment.evaluate import stored_predictions
from groovebench.experiment.experiment import Experiment

_COLUMNS = ["clip", "performance", "style", "scale", "bpm", "duration", "split"]


def clip_scores(experiment: Experiment) -> pd.DataFrame:
    """Return the table that `evaluation.summaries` takes."""
    tables, runs = [], {entry.name: seeds for entry, seeds in experiment.entered.items()}
    for part, track in experiment.splits.items():
        manifest = Dataset(experiment.data(part)).manifest.set_index("clip", drop=False)
        for model, seeds in runs.items():
            found = {seed: stored_predictions(experiment, model, seed, part) for seed in seeds}
            predictions = {seed: table for seed, table in found.items() if table is not None}
            if not predictions:
                continue
            first = next(iter(predictions.values()))
            clips = manifest.loc[first.index]
            trims = (clips["kit"] == RECORDING) * track.trim_s
            table = clips[_COLUMNS].assign(model=model)
            for suffix in ("", "_paper_sigma"):
                if (column := f"downbeats{suffix}") in first:
                    by_seed = {
                        seed: list(map(f1, clips["downbeats"], predicted[column], trims))
                        for seed, predicted in predictions.items()
                    }
                    table[f"f1{suffix}"] = np.mean(list(by_seed.values()), axis=0)
                    if not suffix:
                        table = table.assign(
                            **{f"seed_{s}": own for s, own in by_seed.items() if s is not None}
                        )
            tables.append(table if track is experiment.trainer else table.assign(split=part))
    scores = pd.concat(tables, ignore_index=True)
    if folds := experiment.material.folds():  # intervals resample this column
        scores["performance"] = scores["performance"].map(folds.table["group"])
    order = scores["model"].map(list(runs).index)
    return scores.iloc[np.argsort(order.to_numpy(), kind="stable")].reset_index(drop=True)
