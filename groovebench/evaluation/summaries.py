"""Summaries of per-clip scores.

`scores` has a row for each model and clip: `model, split, clip, performance, style, scale, bpm`,
`f1` and `f1_paper_sigma` averaged over seeds, and each seed's own F1 as `seed_0` and so on.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from groovebench.evaluation.bootstrap import bootstrap


def summarise(scores: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Mean F1 with its interval, for each model in its given order and each value of `by`."""
    rows = []
    for model, own in scores.groupby("model", sort=False):
        for keys, group in own.groupby(list(by), sort=by != ["split"], observed=True):
            interval = bootstrap(group["f1"], group["performance"])
            row = {"model": model, **dict(zip(by, keys, strict=True)), "f1": interval.mean}
            row |= {"ci_low": interval.low, "ci_high": interval.high, "clips": len(group)}
            if "f1_paper_sigma" in group:
                row["f1_paper_sigma"] = group["f1_paper_sigma"].mean()
            rows.append(row)
    return pd.DataFrame(rows)


def by_seed(scores: pd.DataFrame) -> pd.DataFrame:
    """Each seed's mean F1: a spread that the intervals do not cover."""
    rows = [
        (model, split, int(column.removeprefix("seed_")), mean)
        for (model, split), group in scores.groupby(["model", "split"], sort=False, observed=True)
        for column, mean in group.filter(regex="^seed_").mean().dropna().items()
    ]
    return pd.DataFrame(rows, columns=["model", "split", "seed", "f1"])


def paired(scores: pd.DataFrame) -> pd.DataFrame:
    """Every pair of models on the clips of each split that both were scored on."""
    rows = []
    for split, group in scores.groupby("split", sort=False):
        by_model = dict(iter(group.set_index("clip").groupby("model", sort=False)))
        for (first, a), (second, b) in combinations(by_model.items(), 2):
            change = (a["f1"] - b["f1"]).dropna()
            test = bootstrap(change, a["performance"][change.index])
            rows.append((first, second, split, test.mean, test.low, test.high, test.p, len(change)))
    columns = ["model", "against", "split", "difference", "ci_low", "ci_high", "p", "clips"]
    return pd.DataFrame(rows, columns=columns)


def tempo_bins(bpm: pd.Series, per_octave: int) -> pd.Series:
    """Round tempi to a grid with `per_octave` steps, through 120 BPM."""
    return (120 * 2 ** (np.rint(np.log2(bpm / 120) * per_octave) / per_octave)).round(1)


def as_text(table: pd.DataFrame) -> str:
    return str(table.to_string(index=False, float_format="{:.3f}".format, na_rep="-"))
