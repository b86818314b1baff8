from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from groovebench import GroovebenchError
from groovebench.baselines.rules import first_onset
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.corpora.groove import load_groove
from groovebench.corpora.groove_screening import rejection_reason
from groovebench.dataset.clips import DrumClip, parse_scales
from groovebench.evaluation.metrics import f1
from groovebench.music import Beats, Pattern
from groovebench.tracks import unseen
from groovebench.tracks.drift import CURVES, drifted
from groovebench.tracks.paper import paper_clips, sample_bars
from tests.helpers import drum_notes


@pytest.fixture(scope="module")
def excerpts():
    return unseen.sample_excerpts(
        [p for p in load_groove() if p.split == "test"], "test", 30, seed=0
    )


@pytest.mark.parametrize(
    ("text", "scales"),
    [
        ("1", [0]),
        ("3", [-13, 0, 13]),
        ("27", list(range(-13, 14))),
        ("-1,0,1", [-1, 0, 1]),
        ("0", [0]),
        ("+4", [4]),
    ],
)
def test_scales(text, scales):
    assert parse_scales(text) == scales


@pytest.mark.parametrize("text", ["4", "29", "0,14", "x", ""])
def test_bad_scales(text):
    with pytest.raises(GroovebenchError, match="odd count"):
        parse_scales(text)


def test_an_early_note_belongs_to_the_next_bar_and_only_whole_bars_are_drawn():
    kicks = [(2 * bar - 0.03, 36, 100) for bar in range(1, 6)]
    hats = [(step / 4, 42, 80) for step in range(43)]  # the sixth bar stops early
    performance = Pattern("p", "p", "", drum_notes(*kicks, *hats), Beats.steady(120, 6), 12)
    patterns = sample_bars([performance], bars=4, seed=0)
    assert [pattern.name for pattern in patterns] == [f"p-bar0{bar}" for bar in (2, 3, 4, 5)]
    for pattern in patterns:
        starts = pattern.notes["start"][pattern.notes["key"] == 36]
        assert starts == pytest.approx(pattern.beats.downbeats - 0.03)


def test_a_paper_clip_is_silence_within_a_bar_then_four_bars_at_the_scaled_tempo(kits):
    patterns = sample_bars(demo_grooves()[:1], bars=4, seed=0)
    for clip in paper_clips(patterns, [kits["opl3"]], [-13, 5], seed=0):
        info, bar_s = clip.info(), 240 / 112 / 2 ** (clip.scale / 26)
        assert 0 < info.beats.downbeats[0] < bar_s
        assert np.diff([*info.beats.downbeats, info.duration]) == pytest.approx(
            [bar_s] * 4, abs=2e-4
        )
        assert info.bpm == pytest.approx(240 / bar_s, abs=1e-3)
        assert clip.notes()["start"].min() >= 0


def test_the_first_onset_rule_wins_on_paper_clips_and_fails_on_excerpts(kits, excerpts):
    def mean_f1(clips):
        return np.mean(
            [f1(c.info().beats.downbeats, first_onset(c.audio(), 22_050)) for c in clips]
        )

    kit = [kits["tim-room"]]
    patterns = sample_bars(demo_grooves(), bars=1, seed=0)
    assert mean_f1(paper_clips(patterns, kit, [0], seed=0)) > 0.95
    assert mean_f1([DrumClip(excerpt, kit[0], 0, "test") for excerpt in excerpts]) < 0.15


def test_excerpts_are_four_to_ten_bars_cut_in_mid_bar_from_their_own_split(excerpts):
    test_names = {p.name for p in load_groove() if p.split == "test"}
    assert Counter(excerpt.performance for excerpt in excerpts) == dict.fromkeys(test_names, 10)
    for excerpt in excerpts:
        bar_s, downbeats = 240 / excerpt.bpm, excerpt.beats.downbeats
        assert 4 <= excerpt.duration_s / bar_s <= 10
        assert 0.1 < downbeats[0] / bar_s < 0.9
        assert 0.1 < (excerpt.duration_s - downbeats[-1]) / bar_s < 0.9


def test_an_excerpt_is_the_same_music_at_every_scale_on_rotating_kits(kits, excerpts):
    test_kits = [kit for kit in kits.values() if kit.split == "test"]
    clips = unseen.shared_scales(excerpts[:1], test_kits, parse_scales("27"))
    assert {clip.kit.family for clip in clips} == {kit.family for kit in test_kits}
    for clip in clips:
        unscaled = clip.notes()["start"] * 2 ** (clip.scale / 26)
        assert unscaled == pytest.approx(excerpts[0].notes["start"])


@pytest.mark.parametrize(
    ("move", "reason"),
    [
        (lambda t: t, None),
        (lambda t: t * 1.037, "not in time with the metronome"),
        (lambda t: t + 60 / 112, "shifted by one beat"),
    ],
)
def test_performances_that_miss_their_bar_lines_are_screened_out(move, reason):
    rock = demo_grooves()[0]
    assert rejection_reason(replace(rock, notes=rock.retimed(move).notes)) == reason


@pytest.mark.parametrize("kind", CURVES)
def test_drift_changes_the_tempo_and_notes_keep_their_place_in_the_bar(kind):
    steady = demo_grooves()[4]
    moved = drifted(steady, kind, seed=0)
    periods = np.diff(moved.beats.times)
    assert periods.max() / periods.min() > 1.07
    if not kind.endswith("rubato"):
        assert (periods[-1] < periods[0]) == kind.endswith("up")
    before, after = (np.interp(p.notes["start"], p.beats.times, range(32)) for p in (steady, moved))
    assert after == pytest.approx(before, abs=0.07)
