"""Exact Viterbi decoding that visits only bar lines.

Inside a bar the path has no choice, so a bar that starts at some frame with some length has a
fixed score: the sum over its beat windows. `reference.py` decodes the full state space.
"""

import numpy as np
from numba import njit

from groovebench.base.arrays import Array
from groovebench.base.tempi import EVENT_FRAMES


@njit(cache=True, nogil=True, fastmath={"nnan", "nsz"})  # type: ignore[untyped-decorator]
def best_bars(
    sums: Array, lengths: Array, beat_starts: Array, stay: Array, place: Array, log_sigma: float
) -> tuple[float, Array]:
    """Return the best path's score and its bars, as rows of (first frame, length).

    Going from length p to length q has the log probability `stay[p] - |place[p] - place[q]|`.
    The first bar may begin before frame 0, and the last may end after the clip.
    """
    rows, count, longest = sums.shape[1], len(lengths), lengths[-1]
    frames = rows - EVENT_FRAMES + 1
    reward = np.empty(rows)  # sigma counts once for each frame of a window that is in the clip
    for row in range(rows):
        reward[row] = log_sigma * min(row + 1, EVENT_FRAMES, frames, rows - row)
    # scores[longest + start, q]: the best path that ends with a bar of length q from `start`.
    scores = np.zeros((longest + frames, count))
    leaving, from_below, from_above = np.empty(count), np.empty(count), np.empty(count)
    for start in range(1 - longest, frames):
        score = scores[longest + start]
        if start > 0:
            for q in range(count):
                leaving[q] = scores[longest + start - lengths[q], q] + stay[q]
            # The best predecessor of every length, by one running maximum from each side.
            below = above = -np.inf
            for q in range(count):
                mirror = count - 1 - q
                from_below[q] = below = max(below, leaving[q] + place[q])
                from_above[mirror] = above = max(above, leaving[mirror] - place[mirror])
            for q in range(count):
                score[q] = max(from_below[q] - place[q], from_above[q] + place[q])
        row = start + EVENT_FRAMES - 1
        if row >= 0:
            downbeat = sums[0, row]
            for q in range(count):
                score[q] += downbeat[q] + reward[row]
        for beat in range(1, len(beat_starts)):
            for q in range(count):
                later = row + beat_starts[beat, q]
                if 0 <= later < rows:
                    score[q] += sums[1, later, q] + reward[later]
    return _trace_back(scores, lengths, stay, place)  # type: ignore[no-any-return]


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _trace_back(scores: Array, lengths: Array, stay: Array, place: Array) -> tuple[float, Array]:
    longest = lengths[-1]
    frames = len(scores) - longest
    total, start, length = -np.inf, 0, 0
    for q in range(len(lengths)):
        for last_start in range(frames - lengths[q], frames):
            if scores[longest + last_start, q] > total:
                total, start, length = scores[longest + last_start, q], last_start, q
    bars = [(start, lengths[length])]
    while start > 0:
        best, previous = -np.inf, 0
        for p in range(len(lengths)):
            score = (
                scores[longest + start - lengths[p], p] + stay[p] - abs(place[p] - place[length])
            )
            if score > best:
                best, previous = score, p
        start, length = start - lengths[previous], previous
        bars.append((start, lengths[length]))
    return total, np.array(bars[::-1])
