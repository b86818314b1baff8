"""Audio files and arrays to mono samples at the package's rate, and back to files."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np
import soundfile
import soxr

from groovebench.base import limits
from groovebench.base.arrays import SAMPLE_RATE, Array
from groovebench.base.errors import GroovebenchError
from groovebench.base.files import require_file, write_bytes
from groovebench.base.progress import say
from groovebench.sources.containers import StreamFile, streams_of
from groovebench.sources.music import Beats

_NATIVE = (".wav", ".flac", ".mp3", ".ogg", ".oga", ".opus", ".aif", ".aiff", ".aifc", ".au")
_THROUGH_FFMPEG = (".m4a", ".aac", ".wma", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi")
AUDIO_SUFFIXES = _NATIVE + _THROUGH_FFMPEG
STDIN = Path("-")
_BLOCK = 2**15
_STDERR = threading.Lock()


def read_audio(path: Path) -> Array:
    """Return float32 mono samples at 22,050 Hz. The path "-" is standard input.

    A damaged file gives what can be read of it, with a line on stderr that says how much that is.
    """
    if path == STDIN or path.is_fifo() or path.is_char_device():
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(scratch, f"audio{path.suffix}")
            _spool(path, copy)
            return _read_file(copy, "Standard input" if path == STDIN else str(path))
    require_file(path, "an audio file")
    return _read_file(path, str(path))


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


def _spool(source: Path, copy: Path) -> None:
    """Decoders need to seek, and a pipe cannot."""
    opened = nullcontext(sys.stdin.buffer) if source == STDIN else source.open("rb")
    with opened as pipe, copy.open("wb") as file:
        while block := pipe.read(limits.MIB):
            if file.tell() > limits.PIPE_BYTES:
                raise GroovebenchError(f"{source} goes on past the limit of 8 GiB. Split it.")
            file.write(block)


def _read_file(path: Path, label: str) -> Array:
    if path.stat().st_size == 0:
        raise GroovebenchError(f"{label} is empty. Copy or export it again.")
    try:
        with _quiet_decoder():
            samples, is_whole = _read_native(path, label)
    except soundfile.SoundFileError:
        samples, is_whole = _read_with_ffmpeg(path, label)
    if not len(samples):
        cause = "holds no audio" if is_whole else "is cut off or damaged"
        raise GroovebenchError(f"{label} {cause}. Export it again.")
    if not is_whole:
        say(f"{label} is cut off or damaged: {len(samples) / SAMPLE_RATE:.1f} s of it were read.")
    return samples


class _Onward(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks around each read, which fails with no length and upsets an MP3 decoder."""

    def seekable(self) -> bool:
        return False


def _read_native(path: Path, label: str) -> tuple[Array, bool]:
    """Convert block by block. Return the samples, and whether they are all that was promised."""
    pieces, count, is_whole = [np.zeros(0, np.float32)], 0, True
    with path.open("rb") as file:
        for stream in streams_of(path):
            is_whole &= not stream.is_cut
            try:
                for piece in _decoded(StreamFile(file, stream), label):
                    pieces.append(piece)
                    _refuse_long(label, (count := count + len(piece)) / SAMPLE_RATE)
            except soundfile.SoundFileError:
                if not count:
                    raise
                is_whole = False
    return np.concatenate(pieces), is_whole


def _decoded(source: StreamFile, label: str) -> Iterator[Array]:
    with _Onward(source) as file:
        _refuse_long(label, file.frames / file.samplerate if file.frames < 2**62 else 0)
        resampler = soxr.ResampleStream(file.samplerate, SAMPLE_RATE, 1)
        # To convert, libsndfile would ask for the bytes in many small reads.
        dtype, scale = ("int16", 2**-15) if file.subtype == "PCM_16" else ("float32", 1)
        while len(block := file.read(_BLOCK, dtype=dtype, always_2d=True)):
            yield resampler.resample_chunk(_to_mono(label, block * np.float32(scale)))
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def _read_with_ffmpeg(path: Path, label: str) -> tuple[Array, bool]:
    ffmpeg = shutil.which("ffmpeg")
    if ffmpeg is None and path.suffix.lower() in _THROUGH_FFMPEG:
        raise GroovebenchError(f"{label} needs ffmpeg. Install ffmpeg, or convert the file to WAV.")
    if ffmpeg:
        with tempfile.TemporaryDirectory() as scratch:
            decoded = Path(scratch, "audio.wav")
            source = ["-protocol_whitelist", "file", "-i", f"file:{path.resolve()}"]
            # Silence fills a late start and any gap, so that times are on the container's clock.
            shape = ["-vn", "-ac", "1", "-af", f"aresample={SAMPLE_RATE}:async=1:first_pts=0"]
            output = ["-c:a", "pcm_f32le", "-t", str(limits.AUDIO_SECONDS + 1), str(decoded)]
            command = [ffmpeg, "-nostdin", "-v", "error", *source, *shape, *output]
            done = subprocess.run(command, capture_output=True, check=False)
            if decoded.exists() and decoded.stat().st_size:
                return _read_native(decoded, label)[0], not (done.returncode or done.stderr)
    raise GroovebenchError(f"{label} is not audio, or is damaged. Give a WAV, FLAC or MP3 file.")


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
    return first if mono @ mono < 1e-4 * (first @ first) else np.asarray(mono / block.shape[1])


def _refuse_long(label: str, duration_s: float) -> None:
    if duration_s > limits.AUDIO_SECONDS:
        raise GroovebenchError(
            f"{label} lasts longer than the limit of {limits.AUDIO_SECONDS // 3600} hours. "
            "Split it."
        )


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
