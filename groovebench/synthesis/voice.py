"""A synthetic singer. Unlike a sampled voice it glides, changes vowel, and has consonants."""

import numpy as np
from numpy.random import Generator
from scipy import signal
from scipy.ndimage import uniform_filter1d

from groovebench.music import DRUMS, NOTE, Beats, beat_time
from groovebench.units import SAMPLE_RATE, Array

_STEP = 256  # samples between two settings of pitch, level and vowel
_STEP_RATE = SAMPLE_RATE / _STEP
_FORMANTS_HZ = np.array([(280, 850), (800, 2300), (2300, 3200), (3300, 4200)])
_LEAST_NOTES = 8


def melody_of(notes: Array) -> Array:
    """Mark the busiest part that one voice could sing, if there is any."""
    best = np.zeros(len(notes), bool)
    for part in np.unique(notes["part"][notes["program"] != DRUMS]):
        in_part = notes["part"] == part
        gaps = np.diff(np.sort(notes["start"][in_part]))
        if in_part.sum() < max(_LEAST_NOTES, best.sum()):
            continue
        is_single = np.mean(gaps < 0.04) < 0.1 and np.median(gaps) > 0.13
        if is_single and 55 <= np.median(notes["key"][in_part]) <= 86:
            best = in_part
    return best


def rap(beats: Beats, samples: int, random: Generator) -> Array:
    """Syllables loosely on the sixteenths, with a breath in most bars, often near their end."""
    step = np.arange(4 * len(beats.times) - 4)
    in_bar = step + 4 * (beats.numbers[0] - 1)
    breaths = random.choice([0, 2, 6, 10, 13, 13, 14, 14], in_bar[-1] // 16 + 1)[in_bar // 16]
    is_breath = (in_bar - breaths) % 16 < random.integers(1, 5)
    chance = np.where(step % 2, random.uniform(0.3, 0.9), 0.92)
    spoken = step[~is_breath & (random.random(len(step)) < chance)]
    notes = np.zeros(len(spoken), NOTE)
    late_s = random.normal(random.uniform(-0.01, 0.03), random.uniform(0.01, 0.03), len(notes))
    notes["start"] = beat_time(beats, spoken / 4) + late_s
    notes["length"] = random.uniform(0.03, 0.12, len(notes))
    notes["velocity"] = random.integers(50, 127, len(notes))
    return sing(notes, samples, random, speaks=True)


def sing(notes: Array, samples: int, random: Generator, *, speaks: bool = False) -> Array:
    """Return `samples` of mono audio. Each vowel begins on its note, and a consonant before it."""
    notes = np.sort(notes, order="start")
    time = np.arange(samples // _STEP + 2) / _STEP_RATE
    note = (np.searchsorted(notes["start"], time, "right") - 1).clip(0)
    age = time - notes["start"][note]
    held = (age >= 0) & (age < notes["length"][note] + random.uniform(0, 0.15))
    level = (notes["velocity"] * np.exp(random.normal(0, 0.3, len(notes))))[note] * held
    level = _smooth(level * np.exp(-age.clip(0) * random.uniform(0, 1)), random.uniform(0.02, 0.08))
    hertz = 440 * 2 ** ((_pitch(notes, note, age.clip(0), speaks, random) - 69) / 12)
    turns = np.cumsum(np.interp(np.arange(samples) / SAMPLE_RATE, time, hertz)) / SAMPLE_RATE
    noise = random.standard_normal(samples, np.float32)
    source = (turns % 1 - 0.5).astype(np.float32) + random.uniform(0.005, 0.06) * noise
    bins, _, (voiced, hiss) = signal.stft([source, noise], SAMPLE_RATE, nperseg=2 * _STEP)
    vowels = _smooth(_vowels(bins, len(notes), random)[:, note], 0.06) * level
    consonants = _consonants(bins, notes["start"], time, random) * level.max()
    steps = voiced.shape[1]
    sung = voiced * vowels[:, :steps] + hiss * consonants[:, :steps]
    return np.asarray(signal.istft(sung, nperseg=2 * _STEP)[1][:samples], np.float32)


def _smooth(values: Array, seconds: float) -> Array:
    return np.asarray(uniform_filter1d(values, max(round(seconds * _STEP_RATE), 1)))


def _pitch(notes: Array, note: Array, age: Array, speaks: bool, random: Generator) -> Array:
    """In MIDI keys: scoops into notes, vibrato as they last, and drift. A few singers speak."""
    keys = notes["key"] - 12.0 * np.rint((np.median(notes["key"]) - random.uniform(54, 69)) / 12)
    scoop = random.normal(-0.7, 1, len(notes))[note] * np.exp(-age / random.uniform(0.04, 0.12))
    swing = np.sin(2 * np.pi * random.uniform(5, 6.5) * np.arange(len(age)) / _STEP_RATE)
    vibrato = random.uniform(0, 0.7) * (age / 0.4).clip(0, 1) * swing
    speaks |= random.random() < 0.15
    drift = _smooth(random.normal(0, 12 if speaks else 0.8, len(age)), 0.25)
    tune = np.full(len(age), np.median(keys) - 5) if speaks else keys[note]
    return np.asarray(_smooth(tune + scoop, random.uniform(0.03, 0.12)) + vibrato + drift)


def _vowels(bins: Array, count: int, random: Generator) -> Array:
    """(bins, count) gains."""
    low, high = _FORMANTS_HZ.T
    centres = random.uniform(low, high, (count, len(_FORMANTS_HZ)))
    distance = (bins[:, None, None] - centres) / (70 + 0.05 * centres)
    return np.asarray((np.array([1, 1.2, 1.5, 1]) / (1 + distance**2)).sum(-1), np.float32)


def _consonants(bins: Array, starts: Array, time: Array, random: Generator) -> Array:
    """(bins, steps) gains of noise."""
    count = len(starts)
    coming = np.searchsorted(starts, time).clip(0, count - 1)
    wait = starts[coming] - time
    sounds = (wait >= 0) & (wait < random.uniform(-0.08, 0.14, count)[coming])
    octaves = np.log2((bins[:, None] + 1) / random.uniform(2000, 8000, count))
    gains = np.exp(-2 * octaves**2) * 10 ** random.uniform(-2, -0.9, count)
    return np.asarray(gains[:, coming] * sounds, np.float32)
