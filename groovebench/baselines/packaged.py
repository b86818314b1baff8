"""The packaged tracker as an entry."""

from functools import cache

import numpy as np

from groovebench.io.audio import conform
from groovebench.tracking.tracker import Tracker
from groovebench.units import Array


def packaged(audio: Array, sample_rate: int, metres: tuple[int, ...] = ()) -> Array:
    """It can be told one metre. Given several, it chooses among all that it knows."""
    tracker = _tracker(metres[0] if len(metres) == 1 else None)
    found = tracker.analyse(conform(audio, sample_rate)).tracking
    return np.column_stack([found.beats, found.numbers])


@cache
def _tracker(metre: int | None) -> Tracker:
    return Tracker(metre=metre)
