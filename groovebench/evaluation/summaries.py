"""Summaries of per-clip scores.

`scores` has a row for each model and clip: `model, split, clip, performance, style, scale, bpm`,
`f1` and `f1_paper_sigma` averaged over seeds, and each seed's F1 as `seed_0` and so on. Under
cross-validation, `fold` is the fold that tests the clip.
"""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from groovebench.evaluation.bootstrap import (
    NO_NOISE,
    TrainingNoise,
    bootstrap,
    fold_shares,
    paired_difference,
)


def f1_with_interval(f1: Any, groups: Any, noise: TrainingNoise = NO_NOISE) -> dict[str, float]:
    """The mean over clips and its 95% interval, under the names that all tables give them."""
    interval = bootstrap(f1, groups, noise)
    # The luck of training is drawn without regard to the bounds of F1.
    low, high = np.clip([interval.low, interval.high], 0, 1).tolist()
    return {"f1": interval.mean, "ci_low": low, "ci_high": high}


def summarise(scores: pd.DataFrame, by: str, *, resample: str = "performance") -> pd.DataFrame:
    """Mean F1 with its interval, for each model and each value of the column `by`.

    Models and splits keep their order, and other values are sorted. The column `resample` has
    each clip's group.
    """
    rows = []
    noises = {value: _noises(clips) for value, clips in scores.groupby(by, observed=True)}
    for model, model_scores in scores.groupby("model", sort=False):
        for value, clips in model_scores.groupby(by, sort=by != "split", observed=True):
            f1 = f1_with_interval(clips["f1"], clips[resample], noises[value][model])
            row = {"model": model, by: value, **f1, "clips": len(clips)}
            if "f1_paper_sigma" in clips:
                row["f1_paper_sigma"] = clips["f1_paper_sigma"].mean()
            rows.append(row)
    return pd.DataFrame(rows)


def _noises(scores: pd.DataFrame) -> dict[str, TrainingNoise]:
    """Each model's noise on these clips. One with a single seed borrows from those with several."""
    shares = {}
    for model, clips in scores.groupby("model"):
        seeds = clips.filter(regex="^seed_").dropna(axis=1).to_numpy().T
        if len(seeds):  # a finished tracker has none
            shares[model] = fold_shares(seeds, clips.get("fold"))
    references = [found for found in shares.values() if len(found) > 1]
    noises = {model: TrainingNoise.estimate(found, references) for model, found in shares.items()}
    return dict.fromkeys(scores["model"].unique(), NO_NOISE) | noises


def by_seed(scores: pd.DataFrame) -> pd.DataFrame:
    """Each seed's mean F1."""
    rows = [
        (model, split, int(column.removeprefix("seed_")), mean)
        for (model, split), clips in scores.groupby(["model", "split"], sort=False, observed=True)
        for column, mean in clips.filter(regex="^seed_").mean().dropna().items()
    ]
    return pd.DataFrame(rows, columns=["model", "split", "seed", "f1"])


def by_pair(scores: pd.DataFrame) -> pd.DataFrame:
    """The paired difference in F1 of every two models, on each split."""
    rows = []
    for split, clips in scores.groupby("split", sort=False):
        by_model = clips.set_index("clip").groupby("model", sort=False)
        noises = _noises(clips)
        for (model, first), (against, second) in combinations(by_model, 2):
            noise = noises[model] + noises[against]
            gap = paired_difference(first["f1"], second["f1"], first["performance"], noise)
            rows.append((model, against, split, gap.mean, gap.low, gap.high, gap.p, gap.clips))
    columns = ["model", "against", "split", "difference", "ci_low", "ci_high", "p", "clips"]
    return pd.DataFrame(rows, columns=columns)


def tempo_gap(f1_by_scale: pd.Series) -> float | None:
    """F1 at the played tempo minus the mean at the other tempi, if there are both."""
    if 0 not in f1_by_scale.index or len(f1_by_scale) == 1:
        return None
    return float(f1_by_scale[0] - f1_by_scale.drop(0).mean())


def tempo_bins(bpm: pd.Series, per_octave: int) -> pd.Series:
    """Round tempi to a grid with `per_octave` steps, through 120 BPM."""
    return (120 * 2 ** (np.rint(np.log2(bpm / 120) * per_octave) / per_octave)).round(1)


def as_text(table: pd.DataFrame) -> str:
    return str(table.to_string(index=False, float_format="{:.3f}".format, na_rep="-"))
