"""The paper's two networks: onset detectors, then tempo-invariant or dilated convolutions."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import torch
from torch import nn

from groovebench.dataset.features import MEL_BANDS
from groovebench.layers.fast.channels_last import ChannelsLastConv1d
from groovebench.layers.tempo_conv import TempoInvariantConv1d


class Invariant(nn.Sequential):
    """`inv`: features (batch, 64, frames) to downbeat logits (batch, 1, 25 tempi, frames)."""

    def __init__(self, onset_channels: Sequence[int], rhythm_channels: Sequence[int]) -> None:
        widths = pairwise([onset_channels[-1], *rhythm_channels, 1])
        rhythm = [TempoInvariantConv1d(inputs, outputs) for inputs, outputs in widths]
        layers = [*_onset_layers(onset_channels), *rhythm]
        _initialise(layers, last_bias=-5.0)
        super().__init__(*_with_relus(layers))
        self.context_frames = len(onset_channels) + sum(layer.grid.reach for layer in rhythm)


class Dilated(nn.Sequential):
    """`noinv`: features (batch, 64, frames) to downbeat logits (batch, 1, frames).

    Ordinary convolutions with dilations of 2, 4, 8 and so on replace the tempo-invariant ones.
    """

    def __init__(self, onset_channels: Sequence[int], rhythm_channels: Sequence[int]) -> None:
        widths = pairwise([onset_channels[-1], *rhythm_channels, 1])
        rhythm = [
            ChannelsLastConv1d(inputs, outputs, 7, dilation=2**depth, padding=3 * 2**depth)
            for depth, (inputs, outputs) in enumerate(widths, 1)
        ]
        layers = [*_onset_layers(onset_channels), *rhythm]
        _initialise(layers, last_bias=-2.0)
        super().__init__(*_with_relus(layers))
        self.context_frames = len(onset_channels) + sum(3 * layer.dilation[0] for layer in rhythm)


def _onset_layers(channels: Sequence[int]) -> list[nn.Module]:
    """Three-frame kernels see less than a beat at 240 BPM, so they cannot learn a rhythm."""
    widths = pairwise([MEL_BANDS, *channels])
    return [ChannelsLastConv1d(inputs, outputs, 3, padding=1) for inputs, outputs in widths]


def _with_relus(layers: list[nn.Module]) -> list[nn.Module]:
    """Put a ReLU after each layer but the last."""
    stack: list[nn.Module] = []
    for layer in layers[:-1]:
        stack += [layer, nn.ReLU(inplace=True)]
    return [*stack, layers[-1]]


@torch.no_grad()
def _initialise(layers: list[Any], last_bias: float) -> None:
    """Start with downbeats as rare as they are, and with kernels that ignore a constant input.

    From torch's default, "downbeat" starts at 50% (96% with 25 tempi), and the rush to undo that
    leaves most ReLUs off for good.
    """
    for layer in layers[:-1]:
        nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
        layer.weight -= layer.weight.mean(dim=(1, 2), keepdim=True)
        layer.bias.zero_()
    layers[-1].bias.fill_(last_bias)
