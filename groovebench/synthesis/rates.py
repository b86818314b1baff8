"""Audio at another sample rate."""

import numpy as np
import soxr

from groovebench.base.arrays import Array


def resampled(audio: Array, rate: int, new_rate: int, duration_s: float) -> Array:
    """Resample the last axis with no delay, to exactly as many samples as `duration_s` takes."""
    if rate == new_rate:
        return audio
    padded = np.pad(audio.T, [(0, 4)] + [(0, 0)] * (audio.ndim - 1))
    return np.asarray(soxr.resample(padded, rate, new_rate)[: round(duration_s * new_rate)].T)
