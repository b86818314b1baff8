"""Audio to log-amplitude spectrograms that do not depend on the recording's level."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, sparse

from groovebench.units import HOP, SAMPLE_RATE, Array, frame_count

MEL_BANDS = 64
MEL_WINDOW = 1024
MEL_RANGE_HZ = (30.0, SAMPLE_RATE / 2)
# Semitones from C2, through a window long enough to tell bass notes apart.
PITCH_BANDS = 60
LOWEST_PITCH = 36
PITCH_WINDOW = 4096
ALL_BANDS = MEL_BANDS + PITCH_BANDS

_FLOOR = 0.01  # amplitudes 40 dB below the recording's RMS fade into zero
_CHUNK = 128  # frames at a time, to stay in the processor's cache


def compute_features(audio: Array, bands: int = MEL_BANDS, *, threads: int = 1) -> Array:
    """Return float16 (frames, bands) for mono audio at 22,050 Hz. Silence is 0.

    The first 64 bands are mel bands; `bands=ALL_BANDS` adds 60 semitone bands after them.
    The result is the same with any number of `threads`.
    """
    banks = [(MEL_WINDOW, _mel_edges)]
    if bands > MEL_BANDS:
        banks.append((PITCH_WINDOW, _pitch_edges))
    spectrograms = [
        compress(_amplitudes(audio, size, _triangles(size, edges), threads))
        for size, edges in banks
    ]
    return np.concatenate(spectrograms, axis=1, dtype=np.float16)


def compress(amplitudes: Array) -> Array:
    """Take the logarithm, relative to the RMS of the frames that are not silent."""
    power = np.square(amplitudes, dtype=float).mean(axis=1)
    sounding = power[power > 1e-6 * power.max(initial=0)]
    level = float(np.sqrt(sounding.mean())) if len(sounding) else 1.0
    return np.asarray(np.log10(1 + amplitudes / np.float32(_FLOOR * level)))


def mel_amplitudes(features: Array) -> Array:
    """Undo the logarithm of the mel bands. Their RMS over the recording is then 100."""
    return np.asarray(np.expm1(features[:, :MEL_BANDS] * np.log(10, dtype=np.float32)))


def mel_centres_hz() -> Array:
    return _mel_edges()[1:-1]


def _amplitudes(audio: Array, size: int, filterbank: Any, threads: int) -> Array:
    frames = frame_count(len(audio))
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    amplitudes = np.empty((frames, filterbank.shape[0]), np.float32)

    def fill(first: int) -> None:
        count = min(_CHUNK, frames - first)
        start = first * HOP - size // 2
        chunk = np.zeros((count - 1) * HOP + size, np.float32)
        heard = audio[max(start, 0) : start + len(chunk)]
        chunk[max(-start, 0) :][: len(heard)] = heard
        spectrum = fft.rfft(sliding_window_view(chunk, size)[::HOP] * window, overwrite_x=True)
        used = np.abs(spectrum[:, : filterbank.shape[1]])
        # A sparse product adds in one fixed order; a threaded dense one need not.
        amplitudes[first : first + count] = (filterbank @ used.T).T

    with ThreadPoolExecutor(threads) as pool:
        list((pool.map if threads > 1 else map)(fill, range(0, frames, _CHUNK)))
    return amplitudes


def _mel_edges() -> Array:
    low, high = np.log1p(np.array(MEL_RANGE_HZ) / 700)
    return np.asarray(700 * np.expm1(np.linspace(low, high, MEL_BANDS + 2)))


def _pitch_edges() -> Array:
    return np.asarray(440 * 2 ** ((LOWEST_PITCH - 69 + np.arange(-1, PITCH_BANDS + 1)) / 12))


@cache
def _triangles(size: int, edges_hz: Any) -> Any:
    """The filters, over the bins up to the last edge."""
    edges = edges_hz()
    bins = np.fft.rfftfreq(size, 1 / SAMPLE_RATE)
    bins = bins[: np.searchsorted(bins, edges[-1]) + 1]
    rows = [np.interp(bins, edges[band : band + 3], [0, 1, 0]) for band in range(len(edges) - 2)]
    return sparse.csr_array(np.array(rows, np.float32))
