"""Finding kits that share samples, by comparing the hits that they render."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import fft

from groovebench.progress import progress
from groovebench.synthesis.drums import hit_bank
from groovebench.synthesis.kits import Kit
from groovebench.units import Array

# The General MIDI keys that Groove plays.
PLAYED_KEYS = (36, 37, 38, 40, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51, 52, 53, 55, 57, 59)
SAME_SAMPLE = 0.95
_HIT_SAMPLES = 4096
_WHITENING_BINS = 32


@dataclass(frozen=True)
class Overlap:
    first: Kit
    second: Kit
    keys: list[int]
    correlation: float


def shared_samples(kits: Sequence[Kit]) -> list[Overlap]:
    """Return the pairs of kits in different splits that play some key with the same sample."""
    spectra = {}
    with progress("Playing kits", len(kits), "kit") as bar:
        for kit in kits:
            spectra[kit] = _spectra(kit)
            bar.update()
    overlaps = []
    for first, second in combinations(kits, 2):
        if first.split != second.split:
            peaks = np.abs(fft.irfft(spectra[first] * spectra[second].conj())).max(axis=1)
            if keys := np.array(PLAYED_KEYS)[peaks >= SAME_SAMPLE].tolist():
                overlaps.append(Overlap(first, second, keys, float(peaks.max())))
    return overlaps


def _spectra(kit: Kit) -> Array:
    """Hits with unit energy and a half-flattened spectrum.

    Any two kick drums are nearly the same low sine wave; flattening lets their detail count.
    """
    bank = hit_bank(kit)
    hits = np.zeros((len(PLAYED_KEYS), _HIT_SAMPLES))
    for row, key in zip(hits, PLAYED_KEYS, strict=True):
        hit = bank.hit(kit.key_map.get(key, key), 100)[:_HIT_SAMPLES]
        row[: len(hit)] = hit
    spectra = fft.rfft(hits, 2 * _HIT_SAMPLES)
    level = np.abs(spectra[:, 1:]).reshape(len(hits), -1, _WHITENING_BINS).mean(axis=2)
    spectra[:, 0] = 0
    spectra[:, 1:] /= np.sqrt(level + 1e-9).repeat(_WHITENING_BINS, axis=1)
    energy = np.square(fft.irfft(spectra)).sum(axis=1, keepdims=True)
    return np.asarray(spectra / np.sqrt(energy + 1e-18))
