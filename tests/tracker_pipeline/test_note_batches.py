"""The note network's labels stay on the sound, however a window is stretched or transposed."""

from pathlib import Path

import numpy as np
import pytest
import torch

from groovebench.dataset.features import ALL_BANDS, MEL_BANDS
from groovebench.dataset.reader import Dataset
from groovebench.dataset.render import render
from groovebench.dataset.shards import Layout
from groovebench.dataset.song_clips import SongClip
from groovebench.music import DRUMS, NOTE, Beats, Pattern
from groovebench.networks.packaged.note_labels import note_labels
from groovebench.synthesis.kits import load_kits
from groovebench.system.workers import Workers
from pipelines.tracker.note_batches import NoteWindows


def test_notes_are_named_where_they_sound():
    rows = [(0.4, 0.4, 43, 90, 0, 33), (0.6, 0.4, 74, 90, 1, 0), (0.8, 0.1, 38, 90, 2, DRUMS)]
    rows += [(1.2, 0.1, 38, 20, 2, DRUMS), (-1, 1.2, 127, 90, 1, 0), (9, 1, 60, 90, 1, 0)]
    labels = note_labels(np.array(rows, NOTE), 100)
    found = {k: np.flatnonzero(row).tolist() for k, row in enumerate(labels.T) if row.any()}
    sounding = {7: [*range(5), *range(10, 20)], 2: [*range(15, 25)], 12 + 7: [*range(10, 20)]}
    assert found == sounding | {24 + 7: [10], 24 + 2: [15], 37: [20], 41: [10], 42: [10, 15]}


@pytest.fixture
def windows():
    """A piano plays a D on each downbeat, and nothing else."""
    beats = Beats.steady(120, 5)
    notes = np.array([(time, 0.6, 62, 100, 0, 0) for time in beats.downbeats], NOTE)
    clip = SongClip(Pattern("d", "d", "", notes, beats, 10, "train"), load_kits().required_fonts[0])
    render([clip], Path("data"), Layout(ALL_BANDS), Workers(1))
    return NoteWindows(Dataset(Path("data")), 0, 400)


def test_a_stretched_window_has_its_downbeats_on_its_onsets(windows):
    batch, bars = windows.draw(12, 0), set()
    for features, notes, beats in zip(batch.features, batch.notes, batch.beats, strict=True):
        marks = beats[:, 1].numpy()
        lines = np.flatnonzero((marks[1:] == 1) & (marks[:-1] < 1))[1:-1] + 2
        level = features[:, :MEL_BANDS].mean(1)
        assert (level[lines + 2] > level[lines - 3] + 0.1).all()
        assert all(notes[line // 2 - 1 : line // 2 + 2, 24 + 2].max() > 0.3 for line in lines)
        bars |= set(np.diff(lines).tolist())
    assert min(bars) < 95 < 105 < max(bars)


def test_a_transposed_window_has_the_labels_of_its_new_key(windows):
    torch.manual_seed(0)
    batch, keys = windows.draw(12, 0).varied(), set()
    for features, notes in zip(batch.features, batch.notes, strict=True):
        key = int(notes[:, :12].sum(0).argmax())
        heard = features[::2][notes[:, key] > 0.5, MEL_BANDS:].mean(0).view(5, 12)
        assert heard[1:4].sum(0).argmax() == key
        keys.add(key)
    assert len(keys) > 3
