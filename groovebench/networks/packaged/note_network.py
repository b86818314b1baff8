"""The note network's weights as torch modules, to train and to store them."""

from dataclasses import replace
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.dataset.features import ALL_BANDS, MEL_BANDS, PITCH_BANDS
from groovebench.networks.packaged import note_layers as layers
from groovebench.networks.packaged.bar_network import WithBars
from groovebench.networks.packaged.note_labels import NOTE_LABELS

_DROPOUT = 0.1
_TORCH = layers.Operations(
    xp=torch,
    like=lambda constant, x: (
        constant.to(x) if isinstance(constant, Tensor) else x.new_tensor(constant.astype("f4"))
    ),
    pad=lambda x, before, after: functional.pad(x, (0, 0) * (x.ndim - 2) + (before, after)),
    relu=torch.relu,
    normal=lambda x: functional.layer_norm(x, x.shape[-1:]),
    softmax=lambda x: x.softmax(-1),
    heard=lambda x: x.detach().float().sigmoid(),
)


def _linear(inputs: int, outputs: int, bias: float | None = None) -> nn.Module:
    """A bias is a row, since the optimiser takes only matrices."""
    layer = nn.Linear(inputs, outputs, bias=False)
    if bias is not None:
        layer.bias = nn.Parameter(torch.full((1, outputs), bias))
    return layer


def _block(width: int, dilation: int) -> nn.Module:
    if dilation:
        return nn.ModuleList([_linear(3 * width, width), _linear(width, width)])
    inner = layers.HEADS * layers.HEAD_WIDTH
    return nn.ModuleList([_linear(width, 3 * inner), _linear(inner, width)])


class NoteNetwork(nn.Module):
    """(clips, frames, 124) features to the two results of `note_logits`."""

    bands = ALL_BANDS

    def __init__(self, timbres: int, ear: int, trunk: int) -> None:
        super().__init__()
        self.timbre = _linear(2 * MEL_BANDS, timbres, 0.0)
        self.halve = _linear(4 * timbres, ear, 0.0)
        self.pitch = _linear(2 * PITCH_BANDS, ear)
        self.notes = _linear(ear, NOTE_LABELS, -2.0)
        self.ear = nn.ModuleList(_block(ear, dilation) for dilation in layers.ENCODER)
        self.steps = _linear(2 * ear, trunk, 0.0)
        self.changes = _linear(2 * len(layers.CHANGE_SPANS), trunk)
        self.trunk = nn.ModuleList(_block(trunk, dilation) for dilation in layers.TRUNK)
        self.head = _linear(trunk, 8, -2.0)
        self.timing = _linear(ear, 4)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        ops = replace(_TORCH, drop=partial(functional.dropout, p=_DROPOUT, training=self.training))
        return layers.note_logits(ops, dict(self.named_parameters()), features)


class WithNotes(WithBars):
    """The packaged tracker: the beat network fused with the note network, and bar networks."""

    def __init__(self, notes: dict[str, int], **others: Any) -> None:
        super().__init__(**others)
        self.notes = NoteNetwork(**notes)
        self.context_frames = max(self.context_frames, layers.CONTEXT_FRAMES)

    def forward(self, features: Tensor) -> Tensor:
        second = layers.beat_logits(_TORCH, dict(self.notes.named_parameters()), features.mT)
        logits: Tensor = layers.fuse(torch, super().forward(features), second)
        return logits
