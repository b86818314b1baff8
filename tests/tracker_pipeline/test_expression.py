"""Songs made by rule, and played freely: the labels stay on the notes."""

from dataclasses import replace

import numpy as np
import pytest

from groovebench.errors import GroovebenchError
from groovebench.music import DRUMS, NOTE, Beats, Pattern, beat_position
from pipelines.tracker.songs import backing, expression, timing


def marked_song():
    """A note on each beat, whose key says which; the first is held through the bar."""
    beats = Beats.steady(100, 20)
    rows = [
        (time, 2.3 if number == 1 else 0.3, 60 + number, 90, 0, 0)
        for time, number in zip(beats.times, beats.numbers, strict=True)
    ]
    return Pattern("song", "song", "", np.array(rows, NOTE), beats, 48)


@pytest.mark.parametrize("seed", range(20))
def test_other_bars_and_rubato_keep_the_first_note_on_the_bar_line(seed):
    random = np.random.default_rng(seed)
    song = timing.with_other_bars(marked_song(), random)
    stretch = np.exp(timing.rubato(song.beats.numbers[:-1], random))
    song = timing.with_periods(song, np.diff(song.beats.times) * stretch)
    firsts, bar_lines = song.notes[song.notes["key"] == 61], song.beats.downbeats
    assert set(np.diff(np.flatnonzero(song.beats.numbers == 1))) != {4}
    assert np.diff(song.beats.times).std() > 0.003
    assert np.sort(song.notes["start"]) == pytest.approx(song.beats.times[:-1])
    assert firsts["start"] == pytest.approx(bar_lines[:-1])
    assert (firsts["start"] + firsts["length"] < bar_lines[1:] + 0.01).all()


def test_an_unaccompanied_song_has_no_drums():
    song = marked_song()
    drums = song.notes.copy()
    drums["program"], drums["part"] = DRUMS, 1
    song = replace(song, notes=np.concatenate([song.notes, drums]))
    for share, has_drums in ((1, False), (0, True)):
        variety = expression.Variety(unaccompanied=share, free_timing=0, other_metres=0)
        played = [expression.perform(song, [], variety, np.random.default_rng(s)) for s in range(5)]
        assert any((one.notes["program"] == DRUMS).any() for one in played) == has_drums


def test_power_chords_double_the_bass():
    notes = marked_song().notes.copy()
    notes["program"], notes["key"] = 33, notes["key"] - 30
    played = expression._with_power_chords(notes, np.random.default_rng(0))
    chords = played[played["program"] == 30].reshape(-1, 3)
    assert played[played["program"] == 33].tolist() == notes.tolist()
    assert (chords["start"] == notes["start"][:, None]).all()
    assert ((chords["key"] - notes["key"][:, None]) % 12 == [0, 7, 0]).all()


@pytest.mark.parametrize("family", backing._FAMILIES, ids=lambda f: f"{f.name}-{f.metre}")
def test_mma_plays_as_many_bars_as_the_chart_has(family, monkeypatch):
    monkeypatch.setattr(backing, "_FAMILIES", (family,))
    (song,) = backing.backing_songs(1, seed=3)
    assert song.beats.numbers.max() == family.metre
    last = beat_position(song.beats, song.notes["start"].max())
    assert len(song.beats.times) - family.metre - 0.1 <= last
    assert song.notes["start"].max() < song.duration_s + 0.05


def test_a_seed_gives_the_same_songs_again():
    first, again, other = (
        [song.fingerprint for song in backing.backing_songs(2, seed)] for seed in (0, 0, 1)
    )
    assert first == again != other


def test_a_missing_mma_is_named(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(GroovebenchError, match="Debian package mma"):
        list(backing.backing_songs(1, 0))
    assert not list(backing.backing_songs(0, 0))
