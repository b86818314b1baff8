"""Audio files and arrays to mono samples at the package's rate, and back to files."""

import io
import os
import shutil
import struct
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile
import soxr

from groovebench.base import limits
from groovebench.base.arrays import SAMPLE_RATE, Array
from groovebench.base.errors import GroovebenchError
from groovebench.base.files import require_file, write_bytes
from groovebench.sources.music import Beats

_NATIVE = (".wav", ".flac", ".mp3", ".ogg", ".oga", ".opus", ".aif", ".aiff", ".aifc", ".au")
_THROUGH_FFMPEG = (".m4a", ".aac", ".wma", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi")
AUDIO_SUFFIXES = _NATIVE + _THROUGH_FFMPEG
_BLOCK = 2**18
_STDERR = threading.Lock()


def read_audio(path: Path) -> Array:
    """Return float32 mono samples at 22,050 Hz. Long files are converted block by block."""
    require_file(path, "an audio file")
    if path.stat().st_size == 0:
        raise GroovebenchError(f"{path} is empty. Copy or export it again.")
    _refuse_cut_off(path)
    try:
        with _quiet_decoder():
            samples = _read_native(path, str(path))
    except soundfile.SoundFileError:
        if path.suffix.lower() in (".wav", ".flac", ".aif", ".aiff", ".au") and _is_native(path):
            raise GroovebenchError(f"{path} is cut off or damaged. Export it again.") from None
        samples = _read_with_ffmpeg(path)
    if not len(samples):
        raise GroovebenchError(f"{path} holds no audio. Export it again.")
    return samples


def conform(samples: Array, sample_rate: float) -> Array:
    """Convert (frames,), (frames, channels) or (channels, frames) to mono at 22,050 Hz."""
    samples = np.asarray(samples)
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fiu":
        raise GroovebenchError(
            f"Audio must be numbers of shape (frames,) or (frames, channels), not {samples.dtype} "
            f"of shape {samples.shape}."
        )
    if not 1000 <= sample_rate <= 1e6:
        raise GroovebenchError(f"The sample rate {sample_rate} is not in Hz. Give, say, 44100.")
    if samples.ndim == 1:
        samples = samples[:, None]
    elif 0 < samples.shape[0] < samples.shape[1]:
        samples = samples.T
    _refuse_long("The audio", len(samples) / sample_rate)
    mono = _to_mono("The audio", samples.astype(np.float32, copy=False))
    if samples.dtype.kind == "u":
        mono -= 2.0 ** (8 * samples.dtype.itemsize - 1)
    if samples.dtype.kind != "f":
        mono /= 2.0 ** min(8 * samples.dtype.itemsize - 1, 15)
    return mono if sample_rate == SAMPLE_RATE else soxr.resample(mono, sample_rate, SAMPLE_RATE)


def at_full_scale(samples: Array) -> Array:
    """Put the peak at -1 dB, so that 16 bits neither clip nor starve."""
    return samples * np.float32(0.89 / (float(np.abs(samples).max(initial=0)) or 1))


def encode_audio(samples: Array, extension: str) -> bytes:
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
        place += (level * np.sin(2 * np.pi * pitch_hz * time_s) * np.exp(-80 * time_s))[
            : len(place)
        ]
    return mix


def write_audio(path: Path, samples: Array) -> None:
    write_bytes(path, encode_audio(samples, path.suffix[1:]))


def _read_native(path: Path, label: str) -> Array:
    with path.open("rb") as stream, soundfile.SoundFile(stream.fileno(), closefd=False) as file:
        _refuse_long(label, file.frames / file.samplerate if file.frames < 2**62 else 0)
        resampler = soxr.ResampleStream(file.samplerate, SAMPLE_RATE, 1)
        pieces = []
        # MP3 frames lean on earlier ones, so an MP3 is read in one piece, with no seek.
        size = file.frames if file.format == "MP3" else _BLOCK
        while len(block := file.read(size, dtype="float32", always_2d=True)):
            pieces.append(resampler.resample_chunk(_to_mono(label, block)))
        pieces.append(resampler.resample_chunk(np.zeros(0, np.float32), last=True))
    return np.concatenate(pieces)


def _is_native(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"fLaC", b"FORM", b".snd")


def _read_with_ffmpeg(path: Path) -> Array:
    ffmpeg = shutil.which("ffmpeg")
    if ffmpeg is None and path.suffix.lower() in _THROUGH_FFMPEG:
        raise GroovebenchError(f"{path} needs ffmpeg. Install ffmpeg, or convert the file to WAV.")
    if ffmpeg:
        with tempfile.TemporaryDirectory() as scratch:
            decoded = Path(scratch, "audio.wav")
            source = ["-protocol_whitelist", "file", "-i", f"file:{path.resolve()}"]
            shape = ["-vn", "-ac", "1", "-ar", str(SAMPLE_RATE), "-c:a", "pcm_f32le"]
            longest = ["-t", str(limits.AUDIO_SECONDS + 1)]
            command = [ffmpeg, "-nostdin", *source, *shape, *longest, str(decoded)]
            if subprocess.run(command, capture_output=True, check=False).returncode == 0:
                return _read_native(decoded, str(path))
    raise GroovebenchError(f"{path} is not audio, or is damaged. Give a WAV, FLAC or MP3 file.")


def _to_mono(label: str, block: Array) -> Array:
    if not np.isfinite(block).all():
        raise GroovebenchError(f"{label} has samples that are NaN or infinite. Export it again.")
    mono = block[:, 0].copy()
    for channel in block.T[1:]:
        mono += channel
    # Channels in opposite phase cancel: then one of them is the better mono signal.
    first = np.ascontiguousarray(block[:, 0])
    return first if mono @ mono < 1e-4 * (first @ first) else np.asarray(mono / block.shape[1])


def _refuse_long(label: str, duration_s: float) -> None:
    if duration_s > limits.AUDIO_SECONDS:
        raise GroovebenchError(
            f"{label} lasts longer than the limit of {limits.AUDIO_SECONDS // 3600} hours. "
            "Split it."
        )


def _refuse_cut_off(path: Path) -> None:
    """libsndfile reads what is left of a cut-off WAV or AIFF without a word."""
    with path.open("rb") as file:
        header = file.read(8)
    if len(header) == 8 and header[:4] in (b"RIFF", b"FORM"):
        (declared,) = struct.unpack("<I" if header[:4] == b"RIFF" else ">I", header[4:])
        streamed = declared >= 0x7FFF0000  # written to a pipe, before the length was known
        if not streamed and path.stat().st_size < declared - 64:
            raise GroovebenchError(f"{path} is cut off. Copy or export it again.")


@contextmanager
def _quiet_decoder() -> Iterator[None]:
    """The MP3 decoder prints its complaints straight to the terminal."""
    sys.stderr.flush()
    with _STDERR, Path(os.devnull).open("wb") as sink:
        saved = os.dup(2)
        try:
            os.dup2(sink.fileno(), 2)
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)
