"""The paper's observation model, as log ratios against the "no beat" states.

The network gives the probability o_j of a downbeat at each of S tempi, and o_S of none. A downbeat
state with the bar length q sees sum_j c(j, q) o_j, where c interpolates between the two tempi
nearest to q. Any other state sees o_S / (sigma S). The softmax has a zero logit for o_S, so the
ratio of the two is sigma S sum_j c(j, q) exp(logit_j).
"""

import numpy as np
from numba import njit

from groovebench.decoding.states import BarSpace
from groovebench.units import EVENT_FRAMES, FRAME_RATE, Array, tempo_position

LARGEST_LOGIT = 40


def tempo_weights(position: Array, tempi: int) -> Array:
    """S c(j, q), as (tempi, lengths), for lengths at these places on the tempo axis."""
    c = np.maximum(1 - np.abs(np.arange(tempi)[:, None] - position), 0)
    return np.asarray(tempi * c, np.float32)


def log_ratios(logits: Array, space: BarSpace) -> Array:
    """Take logits (kinds, tempi, frames) to log ratios (kinds, frames, lengths), for sigma = 1."""
    tempi = logits.shape[1]
    position = tempo_position(space.lengths / space.metre / FRAME_RATE, tempi)
    clipped = np.clip(logits, -LARGEST_LOGIT, LARGEST_LOGIT, dtype=np.float32).transpose(0, 2, 1)
    if tempi == 1:  # no evidence of tempo
        return np.repeat(clipped, len(position), axis=2)
    ratios = np.exp(clipped) @ tempo_weights(position, tempi)
    return np.asarray(np.log(ratios, out=ratios))


def window_sums(ratios: Array) -> Array:
    """Sum the log ratios over the 0.1 s of a beat, as (kinds, lengths, rows).

    Row i is the window that ends at frame i, so the last rows reach past the end of the clip.
    """
    sums: Array = _window_sums(ratios, EVENT_FRAMES)
    return sums


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _window_sums(ratios: Array, window: int) -> Array:
    kinds, frames, lengths = ratios.shape
    sums = np.zeros((kinds, lengths, frames + window - 1), np.float32)
    row = np.empty(frames, ratios.dtype)
    for kind in range(kinds):
        for q in range(lengths):
            for frame in range(frames):
                row[frame] = ratios[kind, frame, q]
            # Unsigned indices need no test for negative ones, so these loops run on vectors.
            for delay in range(np.uint64(window)):
                for frame in range(np.uint64(frames)):
                    sums[kind, q, delay + frame] += row[frame]
    return sums
