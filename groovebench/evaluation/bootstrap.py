"""Intervals that resample whole performances, since clips of one are not independent."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

RESAMPLES = 10_000


@dataclass(frozen=True)
class Interval:
    """A mean over clips with its 95% interval; `p` is two-sided, against a mean of zero."""

    mean: float
    low: float
    high: float
    p: float


def bootstrap(values: Any, performances: Any) -> Interval:
    """For a paired test, give the difference between two models on each clip."""
    groups = pd.factorize(np.asarray(performances), sort=True)[0]
    sums, counts = np.bincount(groups, np.asarray(values, float)), np.bincount(groups)
    drawn = np.random.default_rng(0).integers(len(sums), size=(RESAMPLES, len(sums)))
    means = sums[drawn].sum(axis=1) / counts[drawn].sum(axis=1)
    low, high = np.percentile(means, [2.5, 97.5])
    tail = min((means <= 0).sum(), (means >= 0).sum())
    p = min(2 * (tail + 1) / (RESAMPLES + 1), 1)
    return Interval(float(sums.sum() / counts.sum()), float(low), float(high), float(p))
