from dataclasses import replace

import numpy as np
import pytest

from groovebench import GroovebenchError
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset.features import compute_features
from groovebench.synthesis.audit import PLAYED_KEYS
from groovebench.synthesis.drums import STEP, render_directly, render_drums, silent_keys
from groovebench.units import SAMPLE_RATE
from tests.helpers import drum_notes

ONE_OF_EACH_FONT = ["fluid-standard", "opl3", "avl-black-pearl", "tim-808", "gmbank-room"]


def first_sound(audio):
    return np.argmax(np.abs(audio) > 0.05 * np.abs(audio).max())


@pytest.mark.parametrize("name", ONE_OF_EACH_FONT)
@pytest.mark.parametrize("key", [36, 38, 42])
def test_onsets_lie_within_5_ms_of_their_notes_after_the_attack_of_the_sample(kits, name, key):
    attack = first_sound(render_directly(drum_notes((0, key, 100)), kits[name], SAMPLE_RATE))
    assert attack < 0.012 * SAMPLE_RATE
    starts = [0.3137, 3.0009, 6.7771]
    audio = render_drums(drum_notes(*((s, key, 100) for s in starts)), kits[name], 8 * SAMPLE_RATE)
    for start in starts:
        before = round((start - 0.05) * SAMPLE_RATE)
        heard = before + first_sound(audio[before:][:SAMPLE_RATE]) - attack
        assert heard / SAMPLE_RATE == pytest.approx(start, abs=0.005)


@pytest.mark.parametrize("name", ONE_OF_EACH_FONT)
def test_summed_hits_match_one_synthesiser_within_3_percent(kits, name):
    """Chokes, restrikes, long and short notes and many velocities, on the grid that both share."""
    steps = [(0, 46, 110, 9), (14, 42, 70, 9), (30, 46, 53, 9), (35, 44, 90, 9), (0, 36, 121, 2)]
    steps += [(20, 38, 33, 9), (50, 51, 77, 60), (90, 49, 100, 9), (120, 51, 95, 9)]
    notes = drum_notes(
        *((s * STEP / SAMPLE_RATE, k, v, n * STEP / SAMPLE_RATE) for s, k, v, n in steps)
    )
    summed, direct = (
        f(notes, kits[name], 3 * SAMPLE_RATE) for f in (render_drums, render_directly)
    )
    assert np.linalg.norm(summed - direct) < 0.03 * np.linalg.norm(direct)


@pytest.mark.parametrize("name", ONE_OF_EACH_FONT)
def test_features_of_a_played_groove_match_one_synthesiser_within_1_5_db(kits, name):
    notes = demo_grooves()[0].notes
    pair = [f(notes, kits[name], 8 * SAMPLE_RATE) for f in (render_drums, render_directly)]
    summed, direct = (compute_features(audio).astype(float) for audio in pair)
    assert 20 * np.abs(summed - direct).mean() < 1.5


def test_a_closed_hi_hat_chokes_an_open_one(kits):
    ringing, choked = (
        render_drums(drum_notes((0, 46, 110), *more), kits["fluid-standard"], SAMPLE_RATE)[-4000:]
        for more in ([], [(0.25, 44, 20)])
    )
    assert choked.std() < 0.1 * ringing.std()


def test_all_46_kits_sound_every_key_that_groove_plays(kits):
    assert len(kits) == 46
    assert {
        name: keys for name, kit in kits.items() if (keys := silent_keys(kit, PLAYED_KEYS))
    } == {}


def test_a_silent_key_or_missing_preset_is_an_error(kits):
    with pytest.raises(GroovebenchError, match="silent on its key 22"):
        render_drums(drum_notes((0, 22, 100)), kits["tim-standard"], 100)
    with pytest.raises(GroovebenchError, match="no preset 99 in bank 128"):
        render_drums(drum_notes((0, 36, 100)), replace(kits["tim-standard"], preset=99), 100)
