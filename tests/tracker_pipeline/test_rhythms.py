"""Drums alone, dance loops and metronomes: the labels stay on the notes."""

from dataclasses import replace

import numpy as np
import pytest

from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset.song_clips import bar_lengths
from groovebench.diagnosis.variations import plain_grooves
from groovebench.errors import GroovebenchError
from groovebench.music import DRUMS, beat_position
from pipelines.tracker import experiment
from pipelines.tracker.songs.rhythms import KINDS, rhythm_excerpts


def excerpts(kind, count=40, seed=0):
    return rhythm_excerpts({kind: count}, demo_grooves(), [], 14, seed)


@pytest.mark.parametrize("kind", KINDS)
def test_an_excerpt_is_labelled_to_its_end_and_follows_from_the_seed(kind):
    drawn = excerpts(kind)
    for excerpt in drawn:
        assert (excerpt.style, excerpt.duration_s) == (kind, pytest.approx(14))
        assert excerpt.beats.times[0] <= 2.5
        assert min(excerpt.beats.times[-1], excerpt.notes["start"].max()) > 11
    again, other = (excerpts(kind, 1, seed)[0].fingerprint for seed in (0, 1))
    assert drawn[0].fingerprint == again != other


def test_a_metronome_has_its_accents_on_the_downbeats_in_every_metre():
    drawn = excerpts("clicks", 80)
    assert {bar for excerpt in drawn for bar in bar_lengths(excerpt)} == set(range(2, 8))
    for excerpt in drawn:
        notes = excerpt.notes[excerpt.notes["start"] >= 0]
        assert notes["start"] == pytest.approx(excerpt.beats.times)
        sounds = notes[["key", "velocity"]].tolist()
        is_first = (excerpt.beats.numbers == 1).tolist()
        assert len(set(sounds)) == len(set(zip(sounds, is_first, strict=True))) == 2
        assert (notes["velocity"][is_first] == notes["velocity"].max()).all()


def test_a_dance_loop_has_a_kick_on_each_beat_and_none_between():
    for excerpt in excerpts("dance"):
        notes = excerpt.notes[(excerpt.notes["program"] == DRUMS) & (excerpt.notes["start"] >= 0)]
        assert notes["start"][np.isin(notes["key"], (35, 36))] == pytest.approx(excerpt.beats.times)


def test_programmed_drums_mostly_lie_on_a_grid_and_each_drum_has_one_velocity():
    on_grid = []
    for excerpt in excerpts("programmed"):
        twelfths = 12 * beat_position(excerpt.beats, excerpt.notes["start"])
        on_grid.append(np.abs(twelfths - np.rint(twelfths)).max() < 1e-3)
        sounds = set(excerpt.notes[["key", "velocity"]].tolist())
        assert len(sounds) == len(set(excerpt.notes["key"]))
    assert 0.7 < np.mean(on_grid) < 1  # the others are played loosely


def test_drummers_need_grooves():
    with pytest.raises(GroovebenchError, match="too few performances"):
        rhythm_excerpts({"played": 1}, [], [], 14, 0)


def test_the_grooves_of_diagnose_and_their_copies_lend_no_drums():
    grooves = demo_grooves()
    diagnosed = {excerpt.performance for excerpt in plain_grooves(grooves)}
    faster = [
        replace(groove.retimed(lambda times: times / 1.7), name=f"fast-{groove.name}")
        for groove in grooves
        if groove.name in diagnosed
    ]
    kept = experiment._not_for_diagnosis([*grooves, *faster], [*grooves, *faster])
    assert kept
    assert {groove.name for groove in kept} <= {groove.name for groove in grooves} - diagnosed
