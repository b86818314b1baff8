"""The bar network's weights as torch modules, to train and to store them."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.dataset.features import ALL_BANDS
from groovebench.networks.inv_plus import InvariantPlus
from groovebench.networks.packaged.bar_inputs import (
    BANDS,
    LIKENESS_CHANNELS,
    PITCH_CHANNELS,
    QUARTERS,
    BarInputs,
)
from groovebench.networks.packaged.bar_layers import REACH, Weights, bar_logits, bar_networks

_QUARTER_WIDTH = 16
_DROPOUT, _VIEW_DROPOUT = 0.1, 0.15


class _Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.near = nn.Linear(3 * width, width)
        self.mix = nn.Linear(width, width)
        self.ask = nn.Linear(width, 3 * width // 2)
        self.answer = nn.Linear(width // 2, width)
        # The heads start out listening to bars of four, three and two, and to the nearest beats.
        lag = torch.arange(-REACH - 1, REACH + 2)
        priors = [0.6 * (lag % 4 == 0), 0.6 * (lag % 3 == 0), 0.4 * (lag % 2 == 0), -lag.abs() / 10]
        self.lags = nn.Parameter(torch.stack(priors) - 10 * (lag.abs() > REACH))


class BarNetwork(nn.Module):
    """`BarInputs` of tensors to (clips, beats) log odds of a downbeat."""

    bands = ALL_BANDS

    def __init__(self, width: int, chords: int, blocks: int) -> None:
        super().__init__()
        self.quarter = nn.Linear(2 * BANDS, _QUARTER_WIDTH)
        self.sound = nn.Linear(QUARTERS * _QUARTER_WIDTH, width)
        self.chords = nn.Parameter(0.06 * torch.randn(PITCH_CHANNELS, 12, chords))
        self.chords_bias = nn.Parameter(torch.zeros(chords))
        self.changes = nn.Linear(4 * chords, 2 * chords)
        self.harmony = nn.Linear(4 * chords, width)
        self.likeness = nn.Linear(LIKENESS_CHANNELS, width)
        self.blocks = nn.ModuleList(_Block(width) for _ in range(blocks))
        self.head = nn.Linear(width, 1)

    def forward(self, inputs: BarInputs) -> Tensor:
        logits: Tensor = bar_logits(torch, dict(self.named_parameters()), inputs, self._drop)
        return logits

    def _drop(self, view: Tensor) -> Tensor:
        kept = functional.dropout(torch.ones_like(view[:, :1, :1]), _VIEW_DROPOUT, self.training)
        return functional.dropout(view, _DROPOUT, self.training) * kept


class WithBars(InvariantPlus):
    """`inv_plus` to find the beats, stored with the bar networks that then count them."""

    def __init__(self, members: int, bars: dict[str, int], **beats: Any) -> None:
        super().__init__(**beats)
        self.bars = nn.ModuleList(BarNetwork(**bars) for _ in range(members))


def bars_of(network: nn.Module) -> list[Weights]:
    """The weights of a network's bar networks, as arrays."""
    stored = network.state_dict() if isinstance(network, WithBars) else {}
    return bar_networks({name: tensor.cpu() for name, tensor in stored.items()})
