"""The units that all steps share: samples, frames, tempo scales and the tempo axis."""

from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]

SAMPLE_RATE = 22_050
HOP = 441
FRAME_RATE = SAMPLE_RATE // HOP

FASTEST_BPM, SLOWEST_BPM = 240.0, 30.0
EVENT_FRAMES = 5  # a beat is a window of 0.1 s

STEPS_PER_OCTAVE = 26
MAX_SCALE = 13


def sample_count(duration_s: float) -> int:
    return round(duration_s * SAMPLE_RATE)


def frame_count(samples: int) -> int:
    """Frames of a signal; frame n is centred on sample n * HOP."""
    return -(-samples // HOP)


def tempo_position(beat_period_s: Array, tempi: int) -> Array:
    """Place beat periods on an axis of `tempi` bins, spaced evenly in octaves, fastest first."""
    share = np.log(beat_period_s * FASTEST_BPM / 60) / np.log(FASTEST_BPM / SLOWEST_BPM)
    return np.asarray(np.clip(share, 0, 1) * (tempi - 1))


def tempo_factor(scale: int) -> float:
    return float(2 ** (scale / STEPS_PER_OCTAVE))
