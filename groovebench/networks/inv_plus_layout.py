"""The fixed measures of `inv_plus`, which its torch and NumPy forms share."""

from collections.abc import Sequence

import numpy as np

from groovebench.layers.scaling import TempoGrid
from groovebench.units import FRAME_RATE

STRIDE = 4  # frames in one step of the residual layers
FIRST_BEATS = 4  # the span of the first tempo-invariant layer
SUMMARY_STEP, SUMMARY_REACH = 25, 2  # a summary each 2 s, over 4 s more on either side
SPANS_IN_BEATS = (1, 2, 4)  # over which harmony and loudness are compared
LOUDNESS_BANDS = 4
NEVER = -12.0  # the logit of tempi that the network does not model


def rhythm_grid(beats: float, tempi: int, stride: int) -> TempoGrid:
    return TempoGrid(tempi=tempi, pattern_samples=32, beats=beats, frame_rate=FRAME_RATE / stride)


def beat_steps(tempi: int) -> list[float]:
    """The length of a beat at each tempo, in steps of the residual layers."""
    return list(TempoGrid().beat_period_s(np.arange(tempi)) * FRAME_RATE / STRIDE)


def change_spans(beat_frames: Sequence[float]) -> list[list[int]]:
    """Each of `SPANS_IN_BEATS` at each tempo, in whole frames."""
    return [[max(round(beats * beat), 1) for beat in beat_frames] for beats in SPANS_IN_BEATS]


def context_frames(spans: Sequence[float], tempi: int) -> int:
    steps = SPANS_IN_BEATS[-1] * beat_steps(tempi)[-1] + (SUMMARY_REACH + 1) * SUMMARY_STEP
    steps += sum(rhythm_grid(beats, tempi, STRIDE).reach for beats in spans)
    return STRIDE * (round(steps) + 4)
