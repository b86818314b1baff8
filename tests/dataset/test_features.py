import librosa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groovebench.dataset.features import ALL_BANDS, compress, compute_features

NOISE = np.random.default_rng(0).standard_normal(70_000).astype(np.float32)


def test_mel_bands_equal_librosas():
    options = {"n_fft": 1024, "hop_length": 441, "n_mels": 64, "fmin": 30, "power": 1}
    mel = librosa.feature.melspectrogram(y=NOISE, sr=22_050, htk=True, norm=None, **options)
    assert compute_features(NOISE).astype(float) == pytest.approx(compress(mel.T), abs=2e-3)


@given(st.floats(-80, 40), st.integers(1, 5000))
def test_features_ignore_the_level(decibels, samples):
    loud, scaled = (
        compute_features(NOISE[:samples] * np.float32(gain), ALL_BANDS).astype(float)
        for gain in (1, 10 ** (decibels / 20))
    )
    assert loud.shape == (-(-samples // 441), ALL_BANDS)
    assert np.abs(loud - scaled).max() < 4e-3


def test_threads_change_no_bit():
    assert (
        compute_features(NOISE, ALL_BANDS, threads=3) == compute_features(NOISE, ALL_BANDS)
    ).all()


def test_silence_is_zero_and_a_tone_peaks_at_its_semitone():
    assert not compute_features(np.zeros(5000, np.float32), ALL_BANDS).any()
    tone = np.sin(2 * np.pi * 110 * np.arange(22_050, dtype=np.float32) / 22_050)
    assert compute_features(tone, ALL_BANDS)[25, 64:].argmax() + 36 == 45
