"""Exact Viterbi decoding that visits only bar lines.

Inside a bar the path has no choice, so a bar that starts at some frame with some length has a
fixed score: the sum over its beat windows. `reference.py` decodes the full state space.

A bar depends only on bars that began at least one shortest bar earlier. So a block of that many
starts is scored at once, in loops that the processor runs on vectors.
"""

import numpy as np
from numba import njit

from groovebench.units import Array

_BLOCK = 48


@njit(cache=True, nogil=True, fastmath={"nnan", "nsz"})  # type: ignore[untyped-decorator]
def best_bars(
    sums: Array,
    lengths: Array,
    beat_starts: Array,
    stay: Array,
    place: Array,
    log_sigma: float,
    window: int,
) -> tuple[float, Array]:
    """Return the best path's score and its bars, as rows of (first frame, length).

    `sums` is (kinds, lengths, rows).
    Going from length p to length q has the log probability `stay[p] - |place[p] - place[q]|`.
    The first bar may begin before frame 0, and the last may end after the clip. `window` is a
    beat's length in frames: an argument, since numba's cache would miss a changed constant.
    """
    rows = sums.shape[2]
    frames = rows - window + 1
    count = len(lengths)
    longest = lengths[-1]
    block = min(lengths[0], _BLOCK)
    reward = np.empty(rows)  # sigma counts once for each frame of a window that is in the clip
    for row in range(rows):
        reward[row] = log_sigma * min(row + 1, window, frames, rows - row)
    # scores[q, longest + start]: the best path that ends with a bar of length q from `start`.
    scores = np.zeros((count, longest + frames))
    running = np.empty(block)
    _add_beats(scores, sums, reward, beat_starts + window - 1, longest, 1 - longest, 1)
    for first in range(1, frames, block):
        # Unsigned indices need no test for negative ones, so the loops below run on vectors.
        size = np.uint64(min(block, frames - first))
        at = np.uint64(longest + first)
        # The best predecessor of every length, by one running maximum from each side.
        for side in (1, -1):
            running[:] = -np.inf
            for q in range(count) if side == 1 else range(count - 1, -1, -1):
                before = at - np.uint64(lengths[q])
                stay_q = stay[q]
                place_q = side * place[q]
                for i in range(size):
                    running[i] = max(running[i], scores[q, before + i] + stay_q + place_q)
                for i in range(size):
                    best = running[i] - place_q
                    scores[q, at + i] = best if side == 1 else max(scores[q, at + i], best)
        stop = min(first + block, frames)
        _add_beats(scores, sums, reward, beat_starts + window - 1, longest, first, stop)
    return _trace_back(scores, lengths, stay, place)  # type: ignore[no-any-return]


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _add_beats(
    scores: Array, sums: Array, reward: Array, delays: Array, longest: int, first: int, stop: int
) -> None:
    """Add their beats' evidence to the bars that start from frame `first` up to `stop`."""
    for beat in range(len(delays)):
        for q in range(len(scores)):
            kind = min(beat, 1)
            delay = delays[beat, q]
            begin, end = max(first, -delay), min(stop, len(reward) - delay)
            at, row = np.uint64(longest + begin), np.uint64(begin + delay)
            for i in range(np.uint64(max(end - begin, 0))):
                scores[q, at + i] += sums[kind, q, row + i] + reward[row + i]


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _trace_back(scores: Array, lengths: Array, stay: Array, place: Array) -> tuple[float, Array]:
    longest = lengths[-1]
    frames = scores.shape[1] - longest
    total, start, length = -np.inf, 0, 0
    for q in range(len(lengths)):
        for last_start in range(frames - lengths[q], frames):
            if scores[q, longest + last_start] > total:
                total, start, length = scores[q, longest + last_start], last_start, q
    bars = [(start, lengths[length])]
    while start > 0:
        best, previous = -np.inf, 0
        for p in range(len(lengths)):
            score = (
                scores[p, longest + start - lengths[p]] + stay[p] - abs(place[p] - place[length])
            )
            if score > best:
                best, previous = score, p
        start, length = start - lengths[previous], previous
        bars.append((start, lengths[length]))
    return total, np.array(bars[::-1])
