"""What sounds in a rendered song, at half the frame rate, for a network to learn to name."""

import numpy as np

from groovebench.music import DRUMS
from groovebench.units import FRAME_RATE, Array

# Twelve pitch classes each: those that sound, that of the bass, and those that are struck.
PITCH_LABELS = 36
# Kick, snare, what keeps time, and crashes. Any other drum comes after them.
_DRUMS = ((35, 36), (37, 38, 39, 40), (42, 44, 46, 51, 53, 59), (49, 52, 55, 57))
_BASS_STRUCK = PITCH_LABELS + len(_DRUMS) + 1
_ANY_STRUCK = _BASS_STRUCK + 1
NOTE_LABELS = _ANY_STRUCK + 1
_HIGHEST_BASS = 56
_GHOST_VELOCITY = 35
_DIED_AWAY_S = 3


def note_labels(notes: Array, frames: int) -> Array:
    """Return (frames // 2 + 1, NOTE_LABELS) flags. Row i stands for frames 2i and 2i + 1."""
    rows = frames // 2 + 1
    rate = FRAME_RATE / 2
    labels = np.zeros((rows, NOTE_LABELS), bool)
    turns = np.zeros((rows + 1, 132), np.int16)  # +1 where a key goes down, -1 where it comes up
    keys = notes["key"]
    start = np.rint(notes["start"] * rate - 0.25).astype(int)
    end = np.rint((notes["start"] + notes["length"].clip(max=_DIED_AWAY_S)) * rate).astype(int)
    is_pitched = notes["program"] != DRUMS
    inside = (start >= 0) & (start < rows)
    for at, turn in ((start, 1), (np.maximum(end, start + 3), -1)):
        np.add.at(turns, (at.clip(0, rows)[is_pitched], keys[is_pitched]), turn)
    sounding = turns.cumsum(0)[:rows] > 0
    lowest = sounding.argmax(1)
    has_bass = np.asarray(sounding[:, : _HIGHEST_BASS + 1].any(1))
    labels[:, :12] = sounding.reshape(rows, -1, 12).any(1)
    labels[has_bass, 12 + lowest[has_bass] % 12] = True
    at, key = start[is_pitched & inside], keys[is_pitched & inside]
    labels[at, 24 + key % 12] = labels[at, _ANY_STRUCK] = True
    labels[at[has_bass[at] & (key == lowest[at])], _BASS_STRUCK] = True
    drum_of = np.full(128, len(_DRUMS))
    for drum, drum_keys in enumerate(_DRUMS):
        drum_of[list(drum_keys)] = drum
    hit = ~is_pitched & inside & (notes["velocity"] > _GHOST_VELOCITY)
    labels[start[hit], PITCH_LABELS + drum_of[keys[hit]]] = True
    return labels
