"""A band whose bass and distorted guitars are recorded apart, each at a separate level."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from groovebench.music import BASS_PROGRAMS
from groovebench.synthesis.band import render_band
from groovebench.synthesis.kits import Font, Kit
from groovebench.units import SAMPLE_RATE, Array

_DISTORTED = 29, 30


def render_stems(
    notes: Array, font: Font, samples: int, random: Generator, kit: Kit | None = None
) -> Array:
    """As `render_band`."""
    is_bass = np.isin(notes["program"], BASS_PROGRAMS)
    is_guitar = np.isin(notes["program"], _DISTORTED)
    mix = render_band(notes[~is_bass & ~is_guitar], font, samples, random, kit)
    mix += render_band(notes[is_bass], font, samples, random) * 10 ** random.uniform(-0.7, 0.15)
    if is_guitar.any():
        guitars = _amplified(render_band(notes[is_guitar], font, samples, random), random)
        mix += guitars * 10 ** random.uniform(-0.5, 0.25)
    return mix


def _amplified(audio: Array, random: Generator) -> Array:
    """A font distorts each note alone. An amplifier clips their sum, which blurs the attacks."""
    clipped = np.tanh(audio * 10 ** random.uniform(0, 1.2))
    cabinet = signal.butter(2, (90, random.uniform(3000, 6000)), "band", fs=SAMPLE_RATE)
    heard = signal.lfilter(*cabinet, clipped)
    return np.asarray(heard / (heard.std() + 1e-4), np.float32)
