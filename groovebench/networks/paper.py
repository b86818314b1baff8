"""The paper's two networks: onset detectors, then tempo-invariant or dilated convolutions."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import torch
from torch import nn

from groovebench.dataset.features import MEL_BANDS
from groovebench.layers.fast.channels_last import ChannelsLastConv1d
from groovebench.layers.tempo_conv import TempoInvariantConv1d


def _stack(onset_channels: Sequence[int], rhythm: Iterable[nn.Module]) -> list[nn.Module]:
    """Three-frame kernels see less than a beat at 240 BPM, so they cannot learn a rhythm."""
    onsets = [
        ChannelsLastConv1d(a, b, 3, padding=1) for a, b in pairwise([MEL_BANDS, *onset_channels])
    ]
    layers = [*onsets, *rhythm]
    _start_alive(layers)
    return [part for layer in layers for part in (layer, nn.ReLU(inplace=True))][:-1]


@torch.no_grad()
def _start_alive(layers: list[Any]) -> None:
    """Start near the prior, with kernels that ignore a constant input.

    From torch's default, "downbeat" starts at 50% (96% with 25 tempi), and the rush to undo that
    leaves most ReLUs off for good.
    """
    for layer in layers[:-1]:
        nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
        layer.weight -= layer.weight.mean(dim=(1, 2), keepdim=True)
        layer.bias.zero_()
    layers[-1].bias.fill_(-5.0 if isinstance(layers[-1], TempoInvariantConv1d) else -2.0)


class Invariant(nn.Sequential):
    """`inv`: (batch, 64, frames) to (batch, 1, 25, frames)."""

    def __init__(self, onset_channels: Sequence[int], rhythm_channels: Sequence[int]) -> None:
        widths = pairwise([onset_channels[-1], *rhythm_channels, 1])
        rhythm = [TempoInvariantConv1d(a, b) for a, b in widths]
        super().__init__(*_stack(onset_channels, rhythm))
        self.context_frames = len(onset_channels) + sum(layer.grid.reach for layer in rhythm)


class Dilated(nn.Sequential):
    """`noinv`: (batch, 64, frames) to (batch, 1, frames), with dilations 2, 4, 8 and so on."""

    def __init__(self, onset_channels: Sequence[int], rhythm_channels: Sequence[int]) -> None:
        widths = pairwise([onset_channels[-1], *rhythm_channels, 1])
        rhythm = [
            ChannelsLastConv1d(a, b, 7, dilation=2**depth, padding=3 * 2**depth)
            for depth, (a, b) in enumerate(widths, 1)
        ]
        super().__init__(*_stack(onset_channels, rhythm))
        self.context_frames = len(onset_channels) + sum(3 * layer.dilation[0] for layer in rhythm)
