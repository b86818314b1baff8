"""Notes and marked beats are fitted to each other."""

from dataclasses import replace

import numpy as np
import pytest

from groovebench.music import NOTE, Beats, Pattern
from pipelines.tracker.songs.alignment import on_its_beats, with_every_beat


def song_in_sixteenths(bpm=96):
    beats = Beats.steady(bpm, 24)
    rows = [
        (step * 15 / bpm, 0.12 if step % 4 else 0.5, 60, 60 if step % 4 else 100, 0, 0)
        for step in range(4 * len(beats.times) - 3)
    ]
    return Pattern("song", "song", "", np.array(rows, NOTE), beats, beats.times[-1])


@pytest.mark.parametrize("seed", range(10))
def test_notes_that_drift_around_the_beats_return_to_them(seed):
    song, random = song_in_sixteenths(), np.random.default_rng(seed)
    notes, written = song.notes.copy(), song.notes["start"]
    notes["start"] += random.uniform(-0.03, 0.03) + 0.04 * np.sin(written / random.uniform(2, 5))
    errors = on_its_beats(replace(song, notes=notes)).notes["start"] - written
    assert np.abs(notes["start"] - written).max() > 0.035
    assert np.abs(errors[8:-8]).max() < 0.015


def test_a_pushed_beat_stays_early():
    song = song_in_sixteenths()
    song.notes["start"][160] -= 0.08
    assert on_its_beats(song).notes["start"] == pytest.approx(song.notes["start"], abs=0.002)


@pytest.mark.parametrize("metre", [4, 6])
def test_beats_between_the_marked_ones_are_added(metre):
    index = np.arange(8 * metre + 1)
    times, numbers = index * 0.35, index % metre + 1
    marked = replace(song_in_sixteenths(), beats=Beats(times[::2], numbers[::2]))
    found = with_every_beat(marked).beats
    assert found.times == pytest.approx(times)
    assert found.numbers.tolist() == numbers.tolist()


@pytest.mark.parametrize(
    ("bar", "bpm"), [((1, 2), 80), ((1, 2, 3), 80), ((1, 2, 3, 4), 80), ((1,), 80), ((1, 3), 130)]
)
def test_whole_bars_and_those_too_fast_to_double_stay(bar, bpm):
    beats = Beats(np.arange(12 * len(bar)) * 60 / bpm, np.tile(bar, 12))
    assert with_every_beat(replace(song_in_sixteenths(), beats=beats)).beats is beats
