"""The state space and transitions of Krebs, Böck and Widmer (ISMIR 2015).

A state is a bar length in frames and a position within it. The position moves on by one each
frame, and the bar length may change only at a bar line.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groovebench.units import EVENT_FRAMES, FASTEST_BPM, FRAME_RATE, SLOWEST_BPM, Array


@dataclass(frozen=True)
class BarSpace:
    """Bars of `metre` beats, at tempi between two bounds.

    A bar is a whole number of frames long, so short bars have fewer than `lengths_per_octave`.
    """

    metre: int = 4
    min_bpm: float = SLOWEST_BPM
    max_bpm: float = FASTEST_BPM
    lengths_per_octave: float = 40

    @property
    def lengths(self) -> Array:
        """Bar lengths in frames, rising."""
        return _lengths(self)

    def beat_starts(self, kinds: int) -> Array:
        """The frame in its bar at which each observed beat begins, as (beats, lengths).

        With one kind of beat, only the downbeat is observed.
        """
        observed = self.metre if kinds > 1 else 1
        shares = np.arange(observed) / self.metre
        return np.rint(np.outer(shares, self.lengths)).astype(np.int64)

    def transitions(self, penalty: float) -> Array:
        """Log probabilities (from, to) that fall with the ratio of the tempi."""
        return _transitions(self, penalty)

    @property
    def paper_sigma(self) -> float:
        """The paper's sigma: states outside the downbeat for each state within it."""
        return float(self.lengths.mean() / EVENT_FRAMES - 1)


@lru_cache(maxsize=32)
def _lengths(space: BarSpace) -> Array:
    shortest = space.metre * 60 * FRAME_RATE / space.max_bpm
    longest = space.metre * 60 * FRAME_RATE / space.min_bpm
    count = round(space.lengths_per_octave * np.log2(longest / shortest)) + 1
    return np.unique(np.rint(np.geomspace(shortest, longest, count)).astype(np.int64))


@lru_cache(maxsize=64)
def _transitions(space: BarSpace, penalty: float) -> Array:
    # Krebs et al. use |ratio - 1|. |log ratio| is the same for small changes, treats speeding up
    # and slowing down alike, and lets the best predecessor be found in two sweeps.
    weights = -penalty * np.abs(np.log(space.lengths[:, None] / space.lengths))
    return np.asarray(weights - np.log(np.exp(weights).sum(axis=1, keepdims=True)))
