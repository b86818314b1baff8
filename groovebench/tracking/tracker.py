"""Beats, downbeats, tempo and metre of a recording."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_info

from groovebench.base.arrays import FRAME_RATE, Array
from groovebench.base.errors import GroovebenchError
from groovebench.base.tempi import FASTEST_BPM, SLOWEST_BPM
from groovebench.dataset.features import MEL_BANDS, compute_features
from groovebench.decoding.decoder import Evidence
from groovebench.decoding.states import BarSpace
from groovebench.sources.audio import conform, read_audio
from groovebench.sources.music import Beats
from groovebench.tracking.loading import PACKAGED_MODEL, load_packaged, load_with_torch

_METRES = (3, 4)
_MOST_THREADS = 4
_KNOWN_TEMPO_SLACK = 1.08
_SILENT_RANGE = 2e-4  # a whole recording within this range is silence or dither
_SILENT_LEVEL = 0.25  # of the loudest mel band, which is then 42 dB below the recording's RMS
_LONG_SILENCE = round(2.5 * FRAME_RATE)  # longer than any beat
_EDGE = 4  # frames kept around each sounding stretch


@dataclass(frozen=True, eq=False)
class Tracking:
    """`beats` and `downbeats` are in seconds, and `numbers` count each bar's beats from 1.

    `tempo` is the median in BPM and `metre` the commonest number of beats in a bar; both are None
    if there are too few beats to tell.
    """

    beats: Array
    numbers: Array
    downbeats: Array
    tempo: float | None
    metre: int | None


@dataclass(frozen=True, eq=False)
class Analysis:
    """A tracking with what it was made from, for plots."""

    tracking: Tracking
    features: Array
    logits: Array


class Tracker:
    """A loaded model, and the tempi and metres that it may choose from."""

    def __init__(
        self,
        *,
        tempo: float | tuple[float, float] | None = None,
        metre: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        model: str | None = None,
        device: str = "cpu",
    ) -> None:
        if metre is not None and metre not in range(2, 13):
            raise GroovebenchError(f"The metre is {metre}. Give 2 to 12 beats in a bar.")
        bounds = _tempo_bounds(tempo)
        self._spaces = [BarSpace(int(beats), *bounds) for beats in ([metre] if metre else _METRES)]
        if checkpoint is None and model is None:
            self._model = load_packaged(device)
        else:
            self._model = load_with_torch(Path(checkpoint or PACKAGED_MODEL), model, device)

    def analyse(self, audio: Array) -> Analysis:
        """Track mono samples at 22,050 Hz."""
        if not len(audio) or np.ptp(audio) < _SILENT_RANGE:
            audio = np.zeros(max(len(audio), 1), np.float32)
        threads = _threads()
        features = compute_features(audio, self._model.bands, threads=threads)
        with fft.set_workers(threads):
            logits = self._model.logits(features)
        times, numbers, metres = [np.empty(0)], [np.empty(0, int)], []
        for start, end in _sounding_stretches(features):
            beats = Evidence(logits[..., start:end], self._spaces).decode(self._model.decoder)
            times.append(beats.times + start / FRAME_RATE)
            numbers.append(beats.numbers)
            metres += np.diff(np.flatnonzero(beats.numbers == 1)).tolist()
        beats = Beats(np.concatenate(times).round(4), np.concatenate(numbers))
        metre = int(np.bincount(metres).argmax()) if metres else None
        tempo = round(beats.bpm, 2) or None
        tracking = Tracking(beats.times, beats.numbers, beats.downbeats, tempo, metre)
        return Analysis(tracking, features, logits)


def track(
    audio: str | os.PathLike[str] | Array,
    sample_rate: float | None = None,
    *,
    tempo: float | tuple[float, float] | None = None,
    metre: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    model: str | None = None,
    device: str = "cpu",
) -> Tracking:
    """Find the beats of an audio file, or of an array with its `sample_rate` in Hz.

    An array is (frames,), (frames, channels) or (channels, frames). `tempo` is a known tempo in
    BPM, or a range (slowest, fastest); `metre` is the known number of beats in a bar. `checkpoint`
    replaces the packaged model, and `model` ("FILE.py:NAME") is its class if that is your own.
    """
    if isinstance(audio, str | os.PathLike):
        samples = read_audio(Path(audio))
    elif sample_rate is None:
        raise GroovebenchError("An array needs its sample rate: track(samples, 44100).")
    else:
        samples = conform(audio, sample_rate)
    tracker = Tracker(tempo=tempo, metre=metre, checkpoint=checkpoint, model=model, device=device)
    return tracker.analyse(samples).tracking


def _threads() -> int:
    """No more than NumPy's own libraries may use, so that OMP_NUM_THREADS holds here too."""
    return min([_MOST_THREADS, *(int(pool["num_threads"]) for pool in threadpool_info())])


def _tempo_bounds(tempo: float | tuple[float, float] | None) -> tuple[float, float]:
    if tempo is None:
        return SLOWEST_BPM, FASTEST_BPM
    low, high = np.broadcast_to(tempo, 2).astype(float).tolist() if np.size(tempo) <= 2 else (0, 0)
    if not SLOWEST_BPM <= low <= high <= FASTEST_BPM:
        raise GroovebenchError(
            f"The tempo {tempo} is not within {SLOWEST_BPM:g} to {FASTEST_BPM:g} BPM, slowest "
            "first. For faster music, give half its tempo."
        )
    return (low, high) if low < high else (low / _KNOWN_TEMPO_SLACK, high * _KNOWN_TEMPO_SLACK)


def _sounding_stretches(features: Array) -> list[tuple[int, int]]:
    """Frame ranges between long silences, which are decoded apart."""
    sounding = np.flatnonzero(features[:, :MEL_BANDS].max(axis=1) > _SILENT_LEVEL)
    pieces = np.split(sounding, np.flatnonzero(np.diff(sounding) > _LONG_SILENCE) + 1)
    return [
        (max(piece[0] - _EDGE, 0), min(piece[-1] + 1, len(features)))
        for piece in pieces
        if len(piece) and piece[-1] - piece[0] >= FRAME_RATE
    ]
