"""Confidence intervals that resample groups of clips.

Clips of one performance are not independent, so a group is a performance, or all takes of a groove.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

RESAMPLES = 10_000


@dataclass(frozen=True)
class Interval:
    """A mean over `clips` clips with its 95% interval. `p` is two-sided, against a mean of zero."""

    mean: float
    low: float
    high: float
    p: float
    clips: int


def bootstrap(values: Any, groups: Any) -> Interval:
    """`values` and `groups` have one item for each clip."""
    group_numbers = pd.factorize(np.asarray(groups), sort=True)[0]
    sums = np.bincount(group_numbers, np.asarray(values, float))
    counts = np.bincount(group_numbers)
    drawn = np.random.default_rng(0).integers(len(sums), size=(RESAMPLES, len(sums)))
    means = sums[drawn].sum(axis=1) / counts[drawn].sum(axis=1)
    low, high = np.percentile(means, [2.5, 97.5])
    tail = min((means <= 0).sum(), (means >= 0).sum())
    p = min(2 * (tail + 1) / (RESAMPLES + 1), 1)
    mean = sums.sum() / counts.sum()
    return Interval(float(mean), float(low), float(high), float(p), len(group_numbers))


def paired_difference(first: pd.Series, second: pd.Series, groups: pd.Series) -> Interval:
    """`first` minus `second`, on the clips that both have. All three are indexed by clip."""
    differences = (first - second).dropna()
    return bootstrap(differences, groups.loc[differences.index])
