"""The tempo axis of a network's output, on which targets and the decoder agree."""

import numpy as np

from groovebench.base.arrays import Array

FASTEST_BPM, SLOWEST_BPM = 240.0, 30.0
EVENT_FRAMES = 5  # a beat is a window of 0.1 s


def tempo_position(beat_period_s: Array, tempi: int) -> Array:
    """Place beat periods on an axis of `tempi` bins, spaced evenly in octaves, fastest first."""
    share = np.log(beat_period_s * FASTEST_BPM / 60) / np.log(FASTEST_BPM / SLOWEST_BPM)
    return np.asarray(np.clip(share, 0, 1) * (tempi - 1))
