"""Batches for the note network. It is not tempo-invariant, so each window is stretched in time."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.dataset.features import MEL_BANDS
from groovebench.dataset.recipes import recipe_patterns
from groovebench.networks.chunks import round_up
from groovebench.networks.packaged.note_labels import NOTE_LABELS, PITCH_LABELS, note_labels
from groovebench.networks.packaged.note_layers import BLOCK_FRAMES
from groovebench.units import FRAME_RATE, Array
from pipelines.tracker.bfloat16 import native_bfloat16
from pipelines.tracker.song_windows import SongWindows

_SPEEDS = (-0.15, 0.16)  # as logarithms
_SEMITONES = 3
_NOTES_WEIGHT = 2
_BARS_WEIGHT = 0.6


@dataclass(frozen=True)
class NoteBatch:
    """Tensors of (clips, time, channels). The channels of `beats` are all beats, and downbeats."""

    features: Tensor
    notes: Tensor
    beats: Tensor

    def varied(self, device: torch.device | None = None) -> "NoteBatch":
        """Change each clip's key, tuning and timbre, and mix in a little of another clip."""
        clips = len(self.features)
        keys = torch.randint(-_SEMITONES, _SEMITONES + 1, (clips, 1, 1))
        behind = 10 ** _uniform(clips, -2.2, -0.4)
        mel, semitones = self.features.split(MEL_BANDS, -1)
        tuning = _uniform(clips, -0.4, 0.4) * _uniform(clips, 0, 1)
        varied = [
            _varied(mel, _uniform(clips, 0.9, 1.1), _uniform(clips, -1, 1), behind, cut=0.5),
            _varied(semitones, torch.ones(1), tuning - keys, behind, cut=0),
        ]
        label = torch.arange(NOTE_LABELS)
        source = torch.where(label < PITCH_LABELS, label // 12 * 12 + (label - keys) % 12, label)
        notes = self.notes.gather(-1, source.expand_as(self.notes))
        return replace(self, features=torch.cat(varied, -1), notes=notes)

    def loss(self, network: nn.Module, device: torch.device) -> Tensor:
        with native_bfloat16(device):
            notes, beats = network(self.features.to(device))
        entropy = functional.binary_cross_entropy_with_logits
        note_targets = self.notes.to(device)
        beat_targets = self.beats.to(device)
        has_notes = note_targets.flatten(1).any(1)[:, None, None]
        on_beat = beat_targets[..., 0]
        frame_losses = entropy(beats.float(), beat_targets, reduction="none")
        beat_losses, downbeat_losses = frame_losses.unbind(-1)
        note_loss = entropy(notes.float(), note_targets, has_notes.float())
        bar_loss = (downbeat_losses * on_beat).sum() / on_beat.sum().clamp(1)
        return beat_losses.mean() + _BARS_WEIGHT * bar_loss + _NOTES_WEIGHT * note_loss


def _uniform(clips: int, low: float, high: float, columns: int = 1) -> Tensor:
    return torch.empty(clips, 1, columns).uniform_(low, high)


def _varied(features: Tensor, scale: Tensor, shift: Tensor, behind: Tensor, cut: float) -> Tensor:
    """Move the bands, equalise them with a random curve and a notch, and add noise.

    Above a random cut-off the gain falls by `cut` decades a band. `behind` is the gain of the
    neighbouring clip that is mixed in.
    """
    clips, frames, bands = features.shape
    band = torch.arange(bands)[None, None]
    moved = (1 - ((band * scale + shift).clamp(0, bands - 1) - band.mT).abs()).relu()
    decades = functional.interpolate(_uniform(clips, -0.6, 0.6, 8), bands, mode="linear")
    decades += _uniform(clips, -0.3, 0.3) - cut * (band - _uniform(clips, 0.7, 1.5) * bands).relu()
    notch = (band - _uniform(clips, 0, bands)).abs() < _uniform(clips, -6, 6)
    gains = moved * 10 ** (decades - _uniform(clips, 0, 1.5) * notch)
    amplitude = torch.exp(features * (math.log(10) * _uniform(clips, 0.8, 1.1))) - 1
    noise = torch.rand(frames, bands) * 10 ** _uniform(clips, -2, 0.5)
    return torch.log((amplitude + behind * amplitude.roll(1, 0)) @ gains + noise + 1) / math.log(10)


class NoteWindows(SongWindows):
    """Recordings have no notes, and only their beats count in the loss."""

    @cached_property
    def _notes(self) -> dict[str, Array]:
        frames = {row.clip: row.frames for row in self._rows}
        songs = (song for song in recipe_patterns(self._dataset.folder) if song.name in frames)
        return {song.name: note_labels(song.notes, frames[song.name]) for song in songs}

    def _cut(self, indices: list[int], random: np.random.Generator) -> Any:
        frames = round_up(self._frames, BLOCK_FRAMES)
        windows = []
        for index in indices:
            row = self._rows[index]
            speed = min(math.exp(random.uniform(*_SPEEDS)), row.frames / frames)
            at = random.uniform(0, 1) * (row.frames - speed * frames) + speed * np.arange(frames)
            notes = self._notes.get(row.clip, np.zeros((1, NOTE_LABELS), bool))
            # A beat fills the three frames nearest to it, and fades over two more.
            away = np.abs(at[:, None] - row.beats * FRAME_RATE) / speed
            to_beat = away.min(1, initial=9)
            to_downbeat = away.min(1, initial=9, where=row.beat_numbers == 1)
            marks = (2.2 - 0.8 * np.stack([to_beat, to_downbeat], 1)).clip(0, 1)
            windows.append(
                (
                    _read_at(self._dataset.features(row), at),
                    _read_at(notes, (at[::2] + speed / 2 - 0.5) / 2),
                    torch.from_numpy(marks).float(),
                )
            )
        return NoteBatch(*map(torch.stack, zip(*windows, strict=True)))


def _read_at(rows: Array, at: Array) -> Tensor:
    """Interpolate `rows` linearly at the fractional indices `at`."""
    values = torch.from_numpy(rows).float()
    places = torch.from_numpy(at.clip(0, len(rows) - 1))
    below = values.index_select(0, places.floor().long())
    above = values.index_select(0, places.ceil().long())
    return below.lerp(above, places.frac().float()[:, None])
