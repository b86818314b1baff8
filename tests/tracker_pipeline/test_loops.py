"""Riffs, loops and rap: what repeats stays on the labelled beats."""

from dataclasses import replace

import numpy as np
import pytest

from groovebench.music import DRUMS, NOTE, Beats, Pattern, beat_position
from groovebench.synthesis.voice import rap
from groovebench.units import SAMPLE_RATE
from pipelines.tracker.songs.expression import Variety, perform
from pipelines.tracker.songs.loops import LOOP, RIFF, as_a_loop, on_a_riff

BASS, TUNE, KIT = range(3)


def song_from_beat(first):
    """Slowing down. The bass's velocity tells its beat, and its key its bar."""
    index = np.arange(first, 80)
    beats = Beats(0.5 * index + 0.001 * index**2, index % 4 + 1)
    rows = []
    for n, time in zip(index[:-1], beats.times, strict=False):
        rows += [
            (time, 0.3, 20 + n // 4, 61 + n % 4, BASS, 33),
            (time, 0.3, 60 + n % 7, n + 1, TUNE, 73),
            (time, 0.1, 36, 61 + n % 4, KIT, DRUMS),
        ]
    return Pattern("song", "song", "", np.array(rows, NOTE), beats, beats.times[-1])


def part(song, number):
    return np.sort(song.notes[song.notes["part"] == number], order="start")


@pytest.mark.parametrize("repeat", [on_a_riff, as_a_loop])
@pytest.mark.parametrize("seed", range(20))
def test_a_repeated_note_keeps_its_place_in_the_bar(repeat, seed):
    song = repeat(song_from_beat(seed % 4), np.random.default_rng(seed))
    bass = part(song, BASS)
    position = beat_position(song.beats, bass["start"])
    assert len(bass) > 0.6 * len(song.beats.times)
    assert position == pytest.approx(np.rint(position))
    assert (song.beats.numbers[np.rint(position).astype(int)] == bass["velocity"] - 60).all()
    assert len(set(bass["key"])) <= 6


@pytest.mark.parametrize("seed", range(10))
def test_drums_and_melody_go_on_over_a_riff(seed):
    song = song_from_beat(seed % 4)
    played = on_a_riff(song, np.random.default_rng(seed))
    assert part(played, KIT)["start"] == pytest.approx(part(song, KIT)["start"])
    assert set(part(played, KIT)["key"]) == {36}
    assert (part(played, TUNE)["velocity"] == part(song, TUNE)["velocity"]).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_drum_machine_plays_the_backbeat(seed):
    song = song_from_beat(1)
    song = replace(song, notes=song.notes[song.notes["part"] != KIT])
    played = as_a_loop(song, np.random.default_rng(seed))
    drums = played.notes[played.notes["program"] == DRUMS]
    snares = drums[np.isin(drums["key"], range(37, 41)) & (drums["velocity"] > 100)]
    assert set((beat_position(played.beats, snares["start"]) % 4).round(6)) == {1, 3}
    assert not len(part(played, TUNE))


@pytest.mark.parametrize(("way", "ending"), [("riffs", RIFF), ("loops", LOOP)])
def test_only_popular_songs_in_four_repeat(way, ending):
    variety = Variety(unaccompanied=0, free_timing=0, other_metres=0, **{way: 1})
    song = song_from_beat(0)
    waltz = replace(song, beats=Beats(song.beats.times, np.arange(80) % 3 + 1))
    songs = song, waltz, replace(song, style="RWC-C")
    played = [perform(one, [], variety, np.random.default_rng(1)) for one in songs]
    assert [one.name for one in played] == ["song" + ending, "song", "song"]


def test_rap_has_syllables_on_the_sixteenths():
    beats, powers = Beats.steady(90, 4), []
    for seed in range(5):
        audio = rap(beats, 10 * SAMPLE_RATE, np.random.default_rng(seed))
        powers.append(np.abs(np.fft.rfft(audio**2 / audio.var())))
    assert 40 + np.mean(powers, 0)[40:200].argmax() == 60  # 6 Hz, above the eighths
