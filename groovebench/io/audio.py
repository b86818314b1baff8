"""Audio files and arrays to mono samples at the package's rate, and back to files."""

import io
import sys
import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import soxr

from groovebench import limits
from groovebench.errors import GroovebenchError
from groovebench.io.files import require_file
from groovebench.music import Beats
from groovebench.progress import say
from groovebench.units import SAMPLE_RATE, Array

AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".mp3", ".ogg", ".oga", ".opus", ".aif", ".aiff", ".aifc", ".au"),
    *(".m4a", ".aac", ".wma", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi"),
    *(".caf", ".mka", ".m4b", ".w64", ".rf64", ".bwf", ".wv", ".ape", ".mp2", ".ac3", ".amr"),
    *(".mpg", ".mpeg", ".mts", ".m2ts", ".wmv", ".flv", ".3gp", ".ogv"),
)
STDIN = Path("-")
_LOWEST_RATE = 1000
_HIGHEST_RATE = 1_000_000
_CANCELLED = 0.1  # the power of the channels' sum, as a share of one channel's

if TYPE_CHECKING:
    from groovebench.io.audio_decoding import AudioTrack


def read_audio(path: Path) -> Array:
    """Return float32 mono samples at 22,050 Hz. The path "-" is standard input.

    Several audio tracks are mixed. A damaged file gives what can be read of it, with a line on
    stderr that says how much that is.
    """
    if path == STDIN or path.is_fifo() or path.is_char_device():
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(scratch, f"audio{path.suffix}")
            _spool(path, copy)
            return _read_file(copy, "Standard input" if path == STDIN else str(path))
    require_file(path, "an audio file")
    return _read_file(path, str(path))


def conform(samples: Any, sample_rate: Any) -> Array:
    """Convert (frames,), (frames, channels) or (channels, frames) to mono at 22,050 Hz."""
    try:
        if hasattr(samples, "detach"):  # a tensor: NumPy has no bfloat16, gradient or device
            samples = (samples.float() if samples.is_floating_point() else samples).detach().cpu()
        samples = np.asarray(samples)
        rate = float(sample_rate)
    except (TypeError, ValueError):
        raise GroovebenchError(
            "Audio must be an array of numbers, and its sample rate one number: (samples, 44100)."
        ) from None
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fiu":
        raise GroovebenchError(
            f"Audio must be numbers of shape (frames,) or (frames, channels), not {samples.dtype} "
            f"of shape {samples.shape}."
        )
    if not _LOWEST_RATE <= rate <= _HIGHEST_RATE:
        raise GroovebenchError(f"The sample rate {sample_rate} is not in Hz. Give, say, 44100.")
    if samples.ndim == 1 or not samples.size:
        samples = samples.reshape(-1, 1)
    elif samples.shape[0] < samples.shape[1]:
        samples = samples.T
    _refuse_long("The audio", len(samples) / rate)
    mono = _to_mono("The audio", samples.astype(np.float32, copy=False))
    if samples.dtype.kind == "u":
        mono -= 2.0 ** (8 * samples.dtype.itemsize - 1)
    if samples.dtype.kind != "f":
        mono /= 2.0 ** min(8 * samples.dtype.itemsize - 1, 15)
    return mono if rate == SAMPLE_RATE else soxr.resample(mono, rate, SAMPLE_RATE)


def at_full_scale(samples: Array) -> Array:
    """Put the peak at -1 dB, so that 16 bits neither clip nor starve."""
    peak = max(float(samples.max(initial=0)), -float(samples.min(initial=0)))
    return samples * np.float32(0.89 / (peak or 1))


def encode_audio(samples: Array, extension: str) -> bytes:
    import soundfile  # `track` seldom writes audio, and should start at once

    buffer = io.BytesIO()
    soundfile.write(buffer, at_full_scale(samples), SAMPLE_RATE, format=extension)
    return buffer.getvalue()


def with_clicks(samples: Array, beats: Beats) -> Array:
    """Mix in a high click on each downbeat and a lower, softer one on other beats."""
    mix = 0.6 * at_full_scale(samples)
    time_s = np.arange(SAMPLE_RATE // 20) / SAMPLE_RATE
    for when_s, number in zip(beats.times, beats.numbers, strict=True):
        pitch_hz, level = (1760, 0.6) if number == 1 else (880, 0.3)
        place = mix[round(when_s * SAMPLE_RATE) :][: len(time_s)]
        click = level * np.sin(2 * np.pi * pitch_hz * time_s) * np.exp(-80 * time_s)
        place += click[: len(place)]
    return mix


def _spool(source: Path, copy: Path) -> None:
    """Decoders need to seek, and a pipe cannot."""
    opened = nullcontext(sys.stdin.buffer) if source == STDIN else source.open("rb")
    try:
        with opened as pipe, copy.open("wb") as file:
            while block := pipe.read(limits.MIB):
                if file.tell() > limits.PIPE_BYTES:
                    raise GroovebenchError(f"{source} goes on past the limit of 8 GiB. Split it.")
                file.write(block)
    except OSError as error:
        raise GroovebenchError(
            f"Cannot copy the pipe to {copy.parent.parent}: {error.strerror}. Free some space "
            "there, set TMPDIR, or give a file."
        ) from error


def _read_file(path: Path, label: str) -> Array:
    from groovebench.io.audio_decoding import AudioTrack  # only reading pays for PyAV's import

    if path.stat().st_size == 0:
        raise GroovebenchError(f"{label} is empty. Copy or export it again.")
    first = AudioTrack(path, 0)
    mix = _samples(first, label)
    # A screen recorder keeps the microphone and the music apart, in either order.
    others = [AudioTrack(path, index) for index in range(1, first.track_count)]
    for track in others:
        shorter, mix = sorted([mix, _samples(track, label)], key=len)
        mix[: len(shorter)] += shorter
    is_damaged = any(track.is_damaged for track in [first, *others])
    if not len(mix) and is_damaged:
        raise GroovebenchError(
            f"{label} is not audio, or is damaged. Give a WAV, FLAC or MP3 file."
        )
    if not len(mix):
        raise GroovebenchError(f"{label} holds no audio. Export it again.")
    if others:
        say(f"{label} has {first.track_count} audio tracks, which are mixed.")
    if is_damaged:
        say(f"{label} is cut off or damaged: {len(mix) / SAMPLE_RATE:.1f} s of it were read.")
    if gaps_s := max(track.gaps_s for track in [first, *others]):
        say(f"{label} has gaps, perhaps from damage: {gaps_s:.1f} s were read as silence.")
    return mix


def _samples(track: "AudioTrack", label: str) -> Array:
    pieces = [np.zeros(0, np.float32)]
    count = 0
    try:
        for piece in _resampled(track, label):
            count += len(piece)
            _refuse_long(label, count / SAMPLE_RATE)
            pieces.append(piece)
    except OSError as error:
        raise GroovebenchError(f"Cannot read {label}: {error.strerror}. Check it.") from error
    return np.concatenate(pieces)


def _resampled(track: "AudioTrack", label: str) -> Iterator[Array]:
    for rate, run in groupby(track.blocks(), itemgetter(0)):
        if not _LOWEST_RATE <= rate <= _HIGHEST_RATE:
            raise GroovebenchError(
                f"{label} claims a sample rate of {rate} Hz, so it is damaged. Export it again."
            )
        _refuse_long(label, track.promised_s)
        resampler = soxr.ResampleStream(rate, SAMPLE_RATE, 1)
        for _, block in run:
            yield resampler.resample_chunk(_to_mono(label, block))
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def _to_mono(label: str, block: Array) -> Array:
    if not np.isfinite(block).all():
        raise GroovebenchError(f"{label} has samples that are NaN or infinite. Export it again.")
    mono = block[:, 0].copy()
    if block.shape[1] == 1:
        return mono
    for channel in block.T[1:]:
        mono += channel
    # Channels in opposite phase cancel: then one of them is the better mono signal.
    first = np.ascontiguousarray(block[:, 0])
    if mono @ mono < _CANCELLED * (first @ first):
        return first
    return np.asarray(mono / block.shape[1])


def _refuse_long(label: str, duration_s: float) -> None:
    if duration_s > limits.AUDIO_SECONDS:
        raise GroovebenchError(
            f"{label} lasts longer than the limit of {limits.AUDIO_SECONDS // 3600} hours. "
            "Split it."
        )


def resampled(audio: Array, rate: int, new_rate: int, duration_s: float) -> Array:
    """Resample the last axis with no delay, to exactly as many samples as `duration_s` takes."""
    if rate == new_rate:
        return audio
    padded = np.pad(audio.T, [(0, 4)] + [(0, 0)] * (audio.ndim - 1))
    return np.asarray(soxr.resample(padded, rate, new_rate)[: round(duration_s * new_rate)].T)
