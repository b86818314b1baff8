"""Batches for the bar network, which is told where the beats are."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.digests import generator_for
from groovebench.networks.packaged.bar_inputs import (
    BANDS,
    BarInputs,
    ByBeat,
    bar_inputs,
    by_beat,
    stacked,
)
from groovebench.units import FRAME_RATE, Array
from pipelines.tracker.song_windows import SongWindows

_BEATS_A_SECOND = 2  # turns the length of a window into beats
_DECODER_ERROR_S = 0.008


@dataclass(frozen=True)
class BeatBatch:
    clips: ByBeat
    real: Array
    is_downbeat: Array

    def varied(self, device: torch.device | None = None) -> "BeatBatch":
        """Shift and equalise the bands, and make the accents uneven. This runs on the CPU."""
        level, rise, pitch, period = self.clips
        random = np.random.default_rng(int(torch.randint(2**31, ())))

        def uniform(low: float, high: float) -> Array:
            return random.uniform(low, high, (len(level), 1, 1, 1)).astype(np.float32)

        def curve(most: float, bands: int) -> Array:
            knots = np.maximum(1 - np.abs(np.linspace(0, 6, bands) - np.arange(7)[:, None]), 0)
            return np.asarray(random.uniform(-most, most, (len(level), 1, 1, 7)) @ knots, "f4")

        def noise(most: float, shape: tuple[int, ...]) -> Array:
            return np.asarray(uniform(0, most) * random.standard_normal(shape, np.float32))

        band = np.arange(BANDS, dtype=np.float32)
        accents = (*level.shape[:-1], 1)  # the shape of noise that is the same in every band
        source = (band * uniform(0.88, 1.12) + uniform(-0.7, 0.7)).clip(0, BANDS - 1)
        shift = (1 - np.abs(source - band[:, None])).clip(0)
        level = (level @ shift + curve(0.4, BANDS)).clip(0) + noise(0.05, accents)
        rise = rise @ shift * np.exp(curve(0.7, BANDS) + uniform(-0.4, 0.3) + noise(0.15, accents))
        pitch = (pitch + curve(0.4, pitch.shape[-1]) + noise(0.05, pitch.shape)).clip(0)
        return replace(self, clips=ByBeat(level, rise, pitch, period))

    def loss(self, network: nn.Module, device: torch.device) -> Tensor:
        inputs: Any = [torch.from_numpy(x).to(device) for x in bar_inputs(self.clips, self.real)]
        real = inputs[-1]
        targets = torch.from_numpy(self.is_downbeat).to(device)
        logits = network(BarInputs(*inputs))
        loss: Tensor = (
            functional.binary_cross_entropy_with_logits(logits, targets, real) / real.mean()
        )
        return loss


class BeatWindows(SongWindows):
    """Keeps each clip that it has drawn in memory, at about a tenth of its size."""

    @cached_property
    def _pooled(self) -> dict[int, ByBeat]:
        return {}

    def _cut(self, indices: list[int], random: np.random.Generator) -> Any:
        beats = round(_BEATS_A_SECOND * self._frames / FRAME_RATE)
        clips = []
        is_downbeat = np.zeros((len(indices), beats), np.float32)
        for place, index in enumerate(indices):
            row = self._rows[index]
            if index not in self._pooled:
                errors = generator_for(row.content).normal(0, _DECODER_ERROR_S, len(row.beats) + 1)
                times = row.beats + errors[0] + errors[1:]
                self._pooled[index] = by_beat(self._dataset.features(row), times)
            first = int(random.integers(max(len(row.beats) - beats, 0) + 1))
            window = slice(first, first + beats)
            clips.append(ByBeat(*(feature[window] for feature in self._pooled[index])))
            numbers = row.beat_numbers[window]
            is_downbeat[place, : len(numbers)] = numbers == 1
        return BeatBatch(*stacked(clips, beats), is_downbeat)
