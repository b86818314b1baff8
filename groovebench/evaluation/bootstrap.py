"""Confidence intervals that cover the choice of grooves, and the luck of training.

Clips of one performance are not independent, so the bootstrap resamples groups of clips. A group is
a performance, or all takes of a groove. To each resampled mean it adds a draw of how far training
again could move that mean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from groovebench.units import Array

RESAMPLES = 10_000


@dataclass(frozen=True)
class Interval:
    """A mean over `clips` clips with its 95% interval. `p` is two-sided, against a mean of zero."""

    mean: float
    low: float
    high: float
    p: float
    clips: int


@dataclass(frozen=True)
class _Spread:
    """The variance of one seed's score, and the degrees of freedom of that estimate."""

    variance: float
    freedom: int

    def at_least(self, floor: "_Spread") -> "_Spread":
        excess = self.variance - floor.variance
        if excess <= 0:
            return floor
        # The excess rests on its own few seeds. This is Satterthwaite's rule for such a sum.
        doubt = floor.variance**2 / max(floor.freedom, 1) + excess**2 / self.freedom
        return _Spread(self.variance, round(self.variance**2 / doubt))


def fold_shares(scores_by_seed: Array, folds: Any = None) -> Array:
    """Take (seeds, clips) to what each fold adds to each seed's mean, as (seeds, folds)."""
    clips = scores_by_seed.shape[1]
    numbers = np.zeros(clips, int) if folds is None else pd.factorize(np.asarray(folds))[0]
    return np.array([np.bincount(numbers, scores) / clips for scores in scores_by_seed])


def _spread_of(shares: Array) -> _Spread:
    """Each fold is trained separately, so its luck shows even if it cancels in the seeds' means."""
    seeds, folds = shares.shape
    if seeds == 1:
        return _Spread(0, 0)
    of_means = _Spread(shares.sum(axis=1).var(ddof=1), seeds - 1)
    of_folds = _Spread(shares.var(axis=0, ddof=1).sum(), folds * (seeds - 1))
    return of_means.at_least(of_folds)


@dataclass(frozen=True)
class TrainingNoise:
    """The standard error of a mean over seeds, and the degrees of freedom of that estimate."""

    error: float = 0.0
    freedom: int = 0

    @classmethod
    def estimate(cls, shares: Array, references: Sequence[Array] = ()) -> "TrainingNoise":
        """Takes the `fold_shares` of a model, and those of `references` with several seeds.

        A few seeds can agree by chance, so a model's variance counts as at least the references'.
        """
        spreads = [_spread_of(reference) for reference in references]
        freedom = sum(spread.freedom for spread in spreads)
        pooled = sum(spread.variance * spread.freedom / freedom for spread in spreads)
        spread = _spread_of(shares).at_least(_Spread(pooled, freedom))
        return cls(math.sqrt(spread.variance / len(shares)), spread.freedom)

    def __add__(self, other: "TrainingNoise") -> "TrainingNoise":
        """The noise of a sum or a difference of two independent means."""
        freedom = min((noise.freedom for noise in (self, other) if noise.error), default=0)
        return TrainingNoise(math.hypot(self.error, other.error), freedom)


NO_NOISE = TrainingNoise()


def bootstrap(values: Any, groups: Any, noise: TrainingNoise = NO_NOISE) -> Interval:
    """`values` and `groups` have one item for each clip."""
    group_numbers = pd.factorize(np.asarray(groups), sort=True)[0]
    sums = np.bincount(group_numbers, np.asarray(values, float))
    counts = np.bincount(group_numbers)
    drawn = _times_drawn(len(sums))
    means = (drawn @ sums) / (drawn @ counts)
    if noise.error:
        means += noise.error * np.random.default_rng(1).standard_t(noise.freedom, RESAMPLES)
    low, high = np.percentile(means, [2.5, 97.5])
    tail = min((means <= 0).sum(), (means >= 0).sum())
    p = min(2 * (tail + 1) / (RESAMPLES + 1), 1)
    mean = sums.sum() / counts.sum()
    return Interval(float(mean), float(low), float(high), float(p), len(group_numbers))


def paired_difference(
    first: pd.Series, second: pd.Series, groups: pd.Series, noise: TrainingNoise = NO_NOISE
) -> Interval:
    """`first` minus `second`, on the clips that both have. All three are indexed by clip."""
    differences = (first - second).dropna()
    return bootstrap(differences, groups.loc[differences.index], noise)


@lru_cache(maxsize=2)
def _times_drawn(groups: int) -> Array:
    """How often each resample draws each group, as (resamples, groups)."""
    drawn = np.random.default_rng(0).integers(groups, size=(RESAMPLES, groups))
    cells = drawn + groups * np.arange(RESAMPLES)[:, None]
    return np.bincount(cells.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)
