"""An experiment's stored predictions, as a score for each model and clip."""

import numpy as np
import pandas as pd

from groovebench.dataset.clips import RECORDING
from groovebench.dataset.reader import Dataset
from groovebench.evaluation.metrics import f1
from groovebench.experiment.entries import Entry
from groovebench.experiment.experiment import Experiment
from groovebench.store.resumable_table import read_table

_COLUMNS = ["clip", "performance", "style", "scale", "bpm", "duration", "split"]


def stored_predictions(
    experiment: Experiment, entry: Entry, seed: int, split: str
) -> pd.DataFrame | None:
    """Return what a seed's folds predicted for a split, by clip, or None if any is missing."""
    folders = dict.fromkeys(experiment.scores(entry, run) for run in experiment.runs(entry, seed))
    paths = [folder / f"{split}.parquet" for folder in folders]
    if not all(path.exists() for path in paths):
        return None
    table = pd.concat(map(read_table, paths))
    return table.drop_duplicates("clip").set_index("clip")  # folds share training clips


def clip_scores(experiment: Experiment) -> pd.DataFrame:
    """Return the table that `evaluation.summaries` takes."""
    manifests = {
        split: Dataset(experiment.data(split)).manifest.set_index("clip", drop=False)
        for split in experiment.splits
    }
    tables = []
    for entry in experiment.entries:
        for split, track in experiment.splits.items():
            found = {s: stored_predictions(experiment, entry, s, split) for s in entry.seeds}
            by_seed = {seed: table for seed, table in found.items() if table is not None}
            if by_seed:
                table = _scored(entry, manifests[split], by_seed, track.trim_s)
                if entry.heard_test_clips and not track.is_recorded:
                    table["model"] += " (has heard the test clips)"
                tables.append(table if track is experiment.trainer else table.assign(split=split))
    scores = pd.concat(tables, ignore_index=True)
    if folds := experiment.material.folds():
        scores["fold"] = scores["performance"].map(folds.table["fold"])
        # Intervals resample this column.
        scores["performance"] = scores["performance"].map(folds.table["group"])
    return scores


def _scored(
    entry: Entry, manifest: pd.DataFrame, by_seed: dict[int, pd.DataFrame], trim_s: float
) -> pd.DataFrame:
    clips = manifest.loc[next(iter(by_seed.values())).index]
    trims = np.where(clips["kit"] == RECORDING, trim_s, 0)

    def f1_by_seed(column: str) -> list[list[float]]:
        answers = (predictions[column] for predictions in by_seed.values())
        return [list(map(f1, clips["downbeats"], answer, trims)) for answer in answers]

    scores = f1_by_seed("downbeats")
    table = clips[_COLUMNS].assign(model=entry.name, f1=np.mean(scores, axis=0))
    if entry.is_tracker:
        return table
    for seed, seed_scores in zip(by_seed, scores, strict=True):
        table[f"seed_{seed}"] = seed_scores
    return table.assign(f1_paper_sigma=np.mean(f1_by_seed("downbeats_paper_sigma"), axis=0))
