from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groovebench.io.midi import read_midi
from tests.helpers import hits, metre, write_midi


def read(signatures, quarters):
    """`signatures` holds (quarter notes, numerator, denominator). A quarter lasts 0.5 s."""
    conductor = [metre(round(480 * at), *signature) for at, *signature in signatures]
    return read_midi(write_midi(Path("a.mid"), conductor, hits(range(0, 480 * quarters, 240))))


@pytest.mark.parametrize("restated", [True, False])
@pytest.mark.parametrize(
    ("count", "unit", "lead", "beats"), [(3, 4, 1, 3), (4, 4, 2, 4), (6, 8, 1, 2), (2, 2, 1, 2)]
)
def test_a_bar_that_a_repeat_divides_is_one_bar(count, unit, lead, beats, restated):
    strain = [(0, lead), (lead, count), (lead + 5 * count, count - lead)]
    changes = [(start + at, beats) for start in (0, 6 * count) for at, beats in strain]
    if not restated and 2 * lead == count:
        del changes[3]
    midi = read([(at * 4 / unit, beats, unit) for at, beats in changes], 48 * count // unit)
    assert midi.beats.downbeats == pytest.approx((lead + count * np.arange(12)) * 2 / unit)
    assert np.diff(midi.beats.times) == pytest.approx(2 * count / unit / beats)
    assert midi.doubts == []


def test_without_a_pick_up_only_a_bar_of_one_beat_is_surely_part_of_another():
    sure = read([(0, 3, 4), (6, 2, 4), (8, 1, 4), (9, 3, 4)], 12)
    assert (sure.beats.downbeats.tolist(), sure.doubts) == ([0, 1.5, 3, 4.5], [])
    unsure = read([(0, 5, 4), (5, 3, 4), (8, 2, 4), (10, 5, 4)], 15)
    assert unsure.beats.downbeats.tolist() == [0, 2.5, 4, 5]
    assert "a repeat divides" in unsure.doubts[0]


def test_a_true_odd_bar_stays():
    midi = read([(0, 1, 4), (1, 4, 4), (9, 2, 4), (11, 4, 4), (15, 3, 4), (18, 4, 4)], 22)
    assert (midi.beats.downbeats.tolist(), midi.doubts) == ([0.5, 2.5, 4.5, 5.5, 7.5, 9], [])


@given(st.lists(st.integers(-20, 20), min_size=3, max_size=3), st.integers(3, 7))
def test_signatures_a_few_ticks_off_their_bar_lines_are_on_them(slips, count):
    places = [(0, count, 4), (2 * count, count, 4), (3 * count, 2, 4)]
    slipped = [
        (abs(at + slip / 480), *sign) for slip, (at, *sign) in zip(slips, places, strict=True)
    ]
    clean, midi = (read(signatures, 3 * count + 8).beats for signatures in (places, slipped))
    assert midi.as_text() == clean.as_text()
