"""The array type, and the sample and frame rates that all steps share."""

from typing import Any, TypeAlias

import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]

SAMPLE_RATE = 22_050
HOP = 441
FRAME_RATE = SAMPLE_RATE // HOP


def sample_count(duration_s: float) -> int:
    return round(duration_s * SAMPLE_RATE)


def frame_count(samples: int) -> int:
    """Frames of a signal; frame n is centred on sample n * HOP."""
    return -(-samples // HOP)
