"""Trackers that learn nothing. They show what a score is worth."""

import numpy as np

from groovebench.digests import generator_for
from groovebench.units import Array


def first_onset(audio: Array, sample_rate: int) -> Array:
    """Assume that the clip holds exactly four bars from its first sound."""
    level = np.abs(audio)
    start_s = np.argmax(level > 0.01 * level.max()) / sample_rate
    return np.asarray(np.linspace(start_s, len(audio) / sample_rate, 4, endpoint=False))


def chance(audio: Array, sample_rate: int) -> Array:
    """Steady bars of four at a random tempo between 60 and 180 BPM, at a random phase."""
    random = generator_for("chance", len(audio))
    bar_s = 240 / (60 * 3 ** random.uniform())
    return np.arange(random.uniform(0, bar_s), len(audio) / sample_rate, bar_s)
