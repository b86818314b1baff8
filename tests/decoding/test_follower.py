"""The decoder that follows the player, against its plain twins and on ideal evidence."""

from dataclasses import replace

import numpy as np
import pytest

from groovebench.decoding.decoder import DecoderSettings, Evidence
from groovebench.decoding.follower import (
    Follower,
    FollowerSettings,
    beat_ratios,
    beat_space,
    evidence_for,
)
from groovebench.decoding.follower_bars import number_beats
from groovebench.decoding.follower_reference import number_beats_plainly
from groovebench.decoding.reference import FullModel
from groovebench.decoding.registry import find_decoder
from groovebench.decoding.states import BarSpace
from groovebench.music import Beats
from groovebench.training.targets import make_targets

SPACES = [BarSpace(metre) for metre in range(2, 8)]
SETTINGS = FollowerSettings(sigma=0.1, tempo_penalty=300, rubato_cost=1, metre_cost=6)


@pytest.mark.parametrize("seed", range(40))
def test_bars_are_those_of_the_plain_form(seed):
    random = np.random.default_rng(seed)
    odds = random.normal(-1, 3, random.integers(1, 60))
    metres = random.choice(range(2, 8), random.integers(1, 7), replace=False).tolist()
    costs = random.uniform(0.5, 8), random.uniform(0.05, 1)
    score, numbers = number_beats(odds, metres, *costs)
    plain_score, plain = number_beats_plainly(odds, metres, *costs)
    assert score == pytest.approx(plain_score)
    # A bar that is cut off may tie between metres, and its downbeats do not.
    assert (numbers == 1).tolist() == (plain == 1).tolist()


@pytest.mark.parametrize(("seed", "rubato_cost"), [(0, 1e6), (1, 1e6), (2, -1e6), (3, -1e6)])
def test_beats_are_those_of_the_plain_form(seed, rubato_cost):
    logits = np.random.default_rng(seed).normal(-4, 4, (2, 25, 250)).astype(np.float32)
    space = BarSpace(4, 70, 200)
    _, found = Follower(logits, [space]).paths(FollowerSettings(0.3, 60, 10, rubato_cost))[0]
    beats, plain = beat_space(space), DecoderSettings(0.3, 60 if rubato_cost > 0 else 10)
    model = FullModel.of_ratios(beat_ratios(logits, beats), beats, plain)
    starts = np.flatnonzero(np.isin(model.viterbi()[1], model.first))
    assert found[found[:, 0] >= 0, 0].tolist() == starts.tolist()


def ideal(bars, bpm):
    numbers = np.concatenate([np.arange(bar) + 1 for bar in bars])
    times = 0.3 + np.r_[0, np.cumsum(60 / np.resize(bpm, len(numbers) - 1))]
    targets = make_targets(Beats(times, numbers), 0, (2, 25, round(50 * times[-1]) + 10))
    return Beats(times, numbers), np.log((targets + 1e-3) / (1.05 - targets.sum((0, 1))))


@pytest.mark.parametrize(
    ("bars", "bpm"),
    [
        ([7] * 6, 150),
        ([3] * 6 + [5] + [3] * 6, 90),
        ([4] * 5 + [6] * 4 + [2] * 8, 131),
        ([3] * 10, [120, 110, 85]),
        ([4] * 8, np.geomspace(130, 70, 31)),
        ([4] * 4, 33),
    ],
)
def test_it_follows_odd_bars_and_free_timing(bars, bpm):
    truth, logits = ideal(bars, bpm)
    found = Follower(logits, SPACES).decode(SETTINGS)
    assert found.numbers.tolist() == truth.numbers.tolist()
    assert np.abs(found.times - truth.times).max() < 0.05  # the evidence is flat that far


def test_a_leaning_to_faster_beats_is_taken_out_of_the_score():
    logits = ideal([4] * 6, 100)[1]
    scores = [score for score, _ in Follower(logits, SPACES, np.zeros_like).paths(SETTINGS)]
    assert scores[0] == pytest.approx(scores[1])
    assert scores[0] == pytest.approx(Follower(logits, SPACES).paths(SETTINGS)[0][0])


def test_clear_bars_decide_between_two_tempi():
    truth, fast = ideal([5] * 6, 140)
    logits = np.logaddexp(fast - 2, ideal([5] * 3 + [1], 70)[1][..., : fast.shape[-1]])

    def bars(times):
        return np.where(np.abs(times[:, None] - truth.downbeats).min(1) < 0.06, 6.0, -6.0)

    alone = Follower(logits, SPACES, bars).decode(replace(SETTINGS, sigma=0.03, bar_weight=0))
    together = Follower(logits, SPACES, bars).decode(replace(SETTINGS, sigma=0.03))
    assert alone.bpm == pytest.approx(70, abs=2)
    assert together.numbers.tolist() == truth.numbers.tolist()


def test_earlier_checkpoints_and_downbeat_networks_keep_the_papers_decoder():
    logits = ideal([4] * 4, 100)[1]
    earlier = find_decoder("bar_pointer", {"sigma": 1, "tempo_penalty": 100})
    assert isinstance(evidence_for(logits, SPACES, earlier), Evidence)
    assert isinstance(evidence_for(logits[:1], SPACES, SETTINGS), Evidence)
    assert isinstance(find_decoder("follower", vars(SETTINGS)).evidence(logits, SPACES), Follower)


def test_a_cost_on_fast_beats_decides_between_two_tempi_and_spares_a_clear_one():
    fast, slow = ideal([4] * 10 + [1], 210)[1], ideal([4] * 5 + [1], 105)[1]
    both = np.logaddexp(fast - 1, slow[..., : fast.shape[-1]] - 1)

    def tempo(logits, fast_cost):
        settings = replace(SETTINGS, sigma=1, fast_cost=fast_cost)
        return evidence_for(logits, SPACES, settings).decode(settings).bpm

    found = [tempo(both, 0), tempo(both, 3), tempo(fast, 3)]
    assert found == pytest.approx([210, 105, 210], rel=0.03)


@pytest.mark.parametrize(("heard_share", "first"), [(0, 3), (0.7, 1)])
def test_the_logits_have_their_share_in_the_bar_lines(heard_share, first):
    truth, logits = ideal([4] * 6, 100)

    def bars(times):
        return np.where(np.abs(times[:, None] - truth.times[2::4]).min(1) < 0.06, 4.0, -4.0)

    found = Follower(logits, SPACES, bars).decode(replace(SETTINGS, heard_share=heard_share))
    assert found.numbers[0] == first
