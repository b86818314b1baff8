"""What a studio does to a mix: reverb, equalisation, compression, saturation and noise."""

import io

import numpy as np
import soundfile
from numpy.random import Generator
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve

from groovebench.units import SAMPLE_RATE, Array, sample_count

_MP3_DELAY = 1105  # samples; so small a file has no room for the header that would undo it


def produce(audio: Array, random: Generator) -> Array:
    """Apply each effect with a random strength. None of them delays an onset."""
    audio = _colour(audio / (float(audio.std()) or 1), random)
    audio = _compress(audio / (float(audio.std()) or 1), random)
    drive = random.choice([0.05, 0.2, 0.6])
    noise = random.standard_normal(len(audio), np.float32) * 10 ** random.uniform(-3.5, -1.3)
    return _band_limit(np.asarray(np.tanh(drive * audio) / drive + noise, np.float32), random)


def through_mp3(audio: Array, random: Generator) -> Array:
    return as_mp3(audio, random.choice([48, 40, 32, 32]))


def as_mp3(audio: Array, kbit_s: float) -> Array:
    """Encode at 8 to 160 kbit/s and decode again, which leaves holes in the spectrum."""
    file = io.BytesIO()
    peak = 2 * float(np.abs(audio).max()) or 1
    level = min((160 - kbit_s) / 152, 0.999)  # libsndfile's scale, on which 1 is refused
    options = {"format": "MP3", "bitrate_mode": "CONSTANT", "compression_level": level}
    soundfile.write(file, audio / peak, SAMPLE_RATE, **options)
    file.seek(0)
    decoded = soundfile.read(file, dtype="float32")[0]
    delay = _MP3_DELAY if len(decoded) > len(audio) else 0
    return np.asarray(peak * decoded[delay : delay + len(audio)])


def in_a_room(audio: Array, decay_s: float, random: Generator) -> Array:
    """Add reverberation that is 3 dB below the direct sound, and falls by 60 dB in `decay_s`."""
    size = sample_count(decay_s)
    response = random.standard_normal(size) * np.geomspace(1, 1e-3, size)
    response /= np.sqrt(2 * np.square(response).sum())
    response[0] = 1
    return np.asarray(fftconvolve(audio, response)[: len(audio)], np.float32)


def in_noise(audio: Array, snr_db: float, random: Generator) -> Array:
    """Add white noise whose power is `snr_db` below that of the whole signal."""
    level = float(audio.std()) * 10 ** (-snr_db / 20)
    return np.asarray(audio + level * random.standard_normal(len(audio), np.float32))


def _band_limit(audio: Array, random: Generator) -> Array:
    """Old records and small MP3 files lack the top octave."""
    size = fft.next_fast_len(len(audio), real=True)
    above_hz = fft.rfftfreq(size, 1 / SAMPLE_RATE) - random.uniform(6000, 13_000)
    gain = np.clip(-above_hz / 500, 0, 1).astype(np.float32)
    return np.asarray(fft.irfft(fft.rfft(audio, size) * gain, size)[: len(audio)])


def _colour(audio: Array, random: Generator) -> Array:
    """Reverb and equalisation, as one filter."""
    decay_s = random.uniform(0.3, 2.2)
    time_s = np.arange(round(decay_s * SAMPLE_RATE)) / SAMPLE_RATE
    tail = random.standard_normal(len(time_s)) * 1e-3 ** (time_s / decay_s) * (time_s > 0.015)
    response = tail / np.sqrt((tail**2).sum()) * 10 ** (random.uniform(-20, 0) / 20)
    response[0] = 1
    size = fft.next_fast_len(len(audio) + len(response), real=True)
    octaves = np.log2(np.maximum(fft.rfftfreq(size, 1 / SAMPLE_RATE), 1) / 40)
    decibels = np.interp(octaves, np.arange(9), random.normal(0, 3.5, 9))
    gain = (10 ** (decibels / 20)).astype(np.float32)
    spectrum = fft.rfft(audio, size) * fft.rfft(response.astype(np.float32), size) * gain
    return np.asarray(fft.irfft(spectrum, size)[: len(audio)])


def _compress(audio: Array, random: Generator) -> Array:
    power = uniform_filter1d(audio**2, round(random.uniform(0.05, 0.6) * SAMPLE_RATE))
    return np.asarray(audio * np.maximum(power, 0.1) ** -random.uniform(0, 0.35), np.float32)
