"""Exact Viterbi decoding that visits only bar lines.

Inside a bar the path has no choice, so a bar that starts at some frame with some length has a
fixed score: the sum over its beat windows. `reference.py` decodes the full state space.
"""

import numpy as np
from numba import njit

from groovebench.base.arrays import Array
from groovebench.base.tempi import EVENT_FRAMES


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def best_bars(
    sums: Array, lengths: Array, beat_starts: Array, stay: Array, steps: Array, log_sigma: float
) -> tuple[float, Array]:
    """Return the best path's score and its bars, as rows of (first frame, length).

    `stay[q]` is the log probability of keeping length q, and `steps[q]` the extra cost of moving
    between q and q + 1. The first bar may begin before frame 0, and the last may end late.
    """
    rows, count, longest = sums.shape[1], len(lengths), lengths[-1]
    frames = rows - EVENT_FRAMES + 1
    reward = np.empty(rows)  # sigma counts once for each frame of a window that is in the clip
    for row in range(rows):
        reward[row] = log_sigma * min(row + 1, EVENT_FRAMES, frames, rows - row)
    ring = 1
    while ring <= longest:
        ring *= 2
    ended = np.full((ring, count), -np.inf)  # scores of bars, by the frame after their last
    came_from = np.zeros((frames, count), np.int16)
    entry = np.zeros(count)
    for start in range(1 - longest, frames):
        if start > 0:
            _enter(ended[start & (ring - 1)], stay, steps, entry, came_from[start])
        for q in range(count):
            if start + lengths[q] > 0:
                score = entry[q]
                for beat in range(len(beat_starts)):
                    row = start + beat_starts[beat, q] + EVENT_FRAMES - 1
                    if 0 <= row < rows:
                        score += sums[min(beat, 1), row, q] + reward[row]
                ended[(start + lengths[q]) & (ring - 1), q] = score
    best, end, last = -np.inf, 0, 0
    for q in range(count):
        for after in range(frames, frames + lengths[q]):
            if ended[after & (ring - 1), q] > best:
                best, end, last = ended[after & (ring - 1), q], after, q
    bars = np.empty((frames // lengths[0] + 2, 2), np.int64)
    found = 0
    while end > 0:
        end -= lengths[last]
        bars[found, 0], bars[found, 1] = end, lengths[last]
        found += 1
        last = came_from[max(end, 0), last]
    return best, bars[:found][::-1]


@njit(cache=True, inline="always")  # type: ignore[untyped-decorator]
def _enter(ended: Array, stay: Array, steps: Array, entry: Array, came_from: Array) -> None:
    """Find the best predecessor of every bar length: one sweep up, one down."""
    score, source = -np.inf, 0
    for q in range(len(entry)):
        own = ended[q] + stay[q]
        source = q if own >= score else source
        score = max(own, score)
        entry[q], came_from[q] = score, source
        score -= steps[q]
    score = -np.inf
    for q in range(len(entry) - 1, -1, -1):
        score -= steps[q]
        source = came_from[q] if entry[q] >= score else source
        score = max(entry[q], score)
        entry[q], came_from[q] = score, source
