"""Scores become songs whose bar lines are the written ones."""

import sys

import numpy as np
import pytest
from music21 import converter, stream

from groovebench.corpora.songs import rejection_reason
from groovebench.errors import GroovebenchError
from groovebench.music import beat_position
from pipelines.tracker.songs.chamber import chamber_music, pieces_of


def pieces(notation):
    return list(pieces_of(stream.Score([converter.parse(f"tinyNotation: {notation}")]), "piece"))


@pytest.mark.parametrize(
    ("signature", "bar", "metre"),
    [("3/4", "C4 e e", 3), ("6/8", "C4. e", 2), ("2/2", "C4 e e e", 4), ("3/8", "C8 e e", 3)],
)
def test_each_beat_of_a_signature_has_its_note(signature, bar, metre):
    [piece] = pieces(f"{signature} {f'{bar} ' * 5}")
    assert piece.notes["start"] == pytest.approx(piece.beats.times[:-1])
    assert piece.notes["start"][piece.notes["key"] == 48] == pytest.approx(
        piece.beats.downbeats[:-1]
    )
    assert piece.beats.numbers.max() == metre


def test_a_tied_note_is_struck_once_and_a_new_metre_begins_a_new_piece():
    first, second = pieces("4/4 c2 d2~ d4 e2. 3/4 f2. g2.")
    starts, ends = (first.notes["start"] + held for held in (0, first.notes["length"]))
    assert beat_position(first.beats, starts) == pytest.approx([0, 2, 5])
    assert beat_position(first.beats, ends)[1] == pytest.approx(5)
    assert second.notes["key"].tolist() == [65, 67]
    assert second.beats.numbers.max() == 3


def test_a_rag_with_a_pick_up_and_repeats_has_its_accents_on_the_bar_lines():
    long = [piece for piece in chamber_music(("joplin",)) if len(piece.beats.downbeats) > 16]
    assert long
    assert all(rejection_reason(piece) is None for piece in long)
    assert all(np.diff(piece.beats.times).std() < 1e-9 for piece in long)


def test_a_missing_music21_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "music21", None)
    with pytest.raises(GroovebenchError, match=r"music21.*pip install"):
        list(chamber_music())
