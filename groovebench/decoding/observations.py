"""The paper's observation model, as log ratios against the "no beat" states.

A downbeat state sees sum_j c(j, q) o_j, and any other state o_S / (sigma S). The softmax has a
zero logit for o_S, so their ratio is sigma S sum_j c(j, q) exp(logit_j).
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
    """Take (kinds, tempi, frames) to (kinds, frames, lengths), for sigma = 1."""
    tempi = logits.shape[1]
    position = tempo_position(space.lengths / space.metre / FRAME_RATE, tempi)
    clipped = np.clip(logits, -LARGEST_LOGIT, LARGEST_LOGIT, dtype=np.float32).transpose(0, 2, 1)
    if tempi == 1:
        return np.repeat(clipped, len(position), axis=2)
    ratios = np.exp(clipped) @ tempo_weights(position, tempi)
    return np.asarray(np.log(ratios, out=ratios))


def window_sums(ratios: Array) -> Array:
    """Sum over a beat's window, as (kinds, lengths, rows). Row i ends at frame i."""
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
            for delay in range(np.uint64(window)):
                for frame in range(np.uint64(frames)):
                    sums[kind, q, delay + frame] += row[frame]
    return sums
