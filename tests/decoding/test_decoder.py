import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

from groovebench.decoding.decoder import DecoderSettings, Evidence
from groovebench.decoding.observations import log_ratios
from groovebench.decoding.reference import FullModel
from groovebench.decoding.states import BarSpace
from groovebench.evaluation.metrics import f1
from groovebench.music import Beats
from groovebench.training.targets import make_targets


@given(
    st.integers(0, 1000),
    st.sampled_from([(1, 1), (1, 25), (2, 25)]),
    st.integers(1, 450),
    st.sampled_from([BarSpace(), BarSpace(3, 100, 240), BarSpace(2, 120, 120)]),
    st.builds(DecoderSettings, st.floats(0.01, 100), st.floats(1, 300)),
)
def test_the_fast_path_equals_plain_viterbi_over_all_states(seed, shape, frames, space, settings):
    logits = np.random.default_rng(seed).normal(-3, 3, (*shape, frames)).astype(np.float32)
    score, bars = Evidence(logits, [space]).best_path(space, settings)
    full = FullModel.build(logits, space, settings)
    assert score == pytest.approx(full.viterbi()[0], abs=1e-3)
    # Paths can tie, so ours is scored again state by state instead of being compared.
    tempi = np.searchsorted(space.lengths, bars[:, 1])
    states = np.concatenate([np.arange(full.first[q], full.last[q] + 1) for q in tempi])
    states = states[-bars[0, 0] :][:frames]
    walked = full.densities[np.arange(frames), full.columns[states]].sum()
    assert walked + full.transitions[tempi[:-1], tempi[1:]].sum() == pytest.approx(score, abs=1e-3)


def test_observations_are_the_papers():
    logits, space = np.random.default_rng(0).normal(size=(1, 25, 1)), BarSpace(4, 120, 120)
    o = softmax(np.append(logits, 0))
    assert log_ratios(logits, space).item() == pytest.approx(np.log(o[8] / (o[25] / 25)), abs=1e-5)


def decode(beats, shape, metres=(4,)):
    spaces = [BarSpace(metre) for metre in metres]
    targets = make_targets(beats, 0, (*shape, round(beats.times[-1] * 50) + 5))
    soft = gaussian_filter1d(targets, 1.5)  # as a network's activations are
    return Evidence(np.log(soft * 20 + 1e-4), spaces).decode(DecoderSettings(1, 30))


@pytest.mark.parametrize("bpm", [30, 46, 100, 195, 240])
@pytest.mark.parametrize("shape", [(1, 1), (1, 25), (2, 25)])
def test_clean_activations_decode_at_every_tempo(bpm, shape):
    steady = Beats.steady(bpm, 6)
    beats = Beats(steady.times + 0.5, steady.numbers)
    assert f1(beats.downbeats, decode(beats, shape).downbeats) == 1


@pytest.mark.parametrize("metre", [3, 4])
def test_metre_and_tempo_changes_are_followed(metre):
    periods = np.repeat([0.5, 0.52, 0.55, 0.4, 0.4, 0.41], metre)
    beats = Beats(0.3 + np.cumsum(periods) - periods, np.arange(len(periods)) % metre + 1)
    found = decode(beats, (2, 25), (3, 4))
    assert found.numbers.tolist() == beats.numbers.tolist()
    assert found.times == pytest.approx(beats.times, abs=0.07)
