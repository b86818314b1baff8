"""The singer and the codec leave each note where its label is."""

import numpy as np
import pytest

from groovebench.dataset.features import ALL_BANDS, LOWEST_PITCH, MEL_BANDS, compute_features
from groovebench.music import DRUMS, NOTE
from groovebench.synthesis.effects import through_mp3
from groovebench.synthesis.voice import melody_of, sing

RATE = 22_050
TUNE = np.array([(0.5 + n, 0.3, 60, 90, 0, 73) for n in range(10)], NOTE)


def test_the_melody_is_neither_chords_nor_bass_nor_drums():
    chords = [(n // 3, 0.5, 60 + n % 3, 90, 1, 0) for n in range(60)]
    others = [(n / 2, 0.2, key, 90, p, p) for n in range(20) for key, p in ((40, 33), (60, DRUMS))]
    band = np.array(chords + others, NOTE)
    assert melody_of(np.concatenate([TUNE, band])).tolist() == [True] * 10 + [False] * 100
    assert not melody_of(band).any()


def test_vowels_start_on_their_notes_and_most_singers_are_in_tune():
    pitch_classes = []
    for seed in range(8):
        audio = sing(TUNE, 11 * RATE, np.random.default_rng(seed))
        features = compute_features(audio, ALL_BANDS)[:500].astype(float).reshape(10, 50, -1)
        vowel = (10 ** features[..., :20]).mean((0, 2))
        assert np.argmax(vowel > vowel.max() / 2) == pytest.approx(25, abs=1)
        strongest = (10 ** features[:, 32:39, MEL_BANDS:]).mean((0, 1)).reshape(5, 12).sum(0)
        pitch_classes.append((LOWEST_PITCH + strongest.argmax()) % 12)
    assert pitch_classes.count(0) >= 5


@pytest.mark.parametrize("seed", range(4))
def test_the_codec_changes_the_sound_and_not_the_time(seed):
    random = np.random.default_rng(seed)
    audio = random.normal(0, 1, RATE).astype(np.float32)
    coded = through_mp3(audio, random)
    assert len(coded) == len(audio)
    assert 0.3 < np.corrcoef(audio, coded)[0, 1] < 0.99
