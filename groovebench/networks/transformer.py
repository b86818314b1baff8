"""A small transformer after Beat This! (Foscarin, Schlüter and Widmer, ISMIR 2024).

It keeps their convolutional stem, RMS normalisation, rotary positions and gated attention heads.
It has no attention across frequency, runs at half our frame rate, and attends to about 5 s on
either side, so that a long clip shows it no distance that a training window did not.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.dataset.features import MEL_BANDS

_STRIDE = 2
_REACH = 128  # steps
_SLOWEST_TURN = 200.0  # steps in one radian of the slowest rotary pair


def _rotated(x: Tensor) -> Tensor:
    """Turn pairs of channels of (..., steps, channels) by angles that grow with time."""
    steps, pairs = x.shape[-2], x.shape[-1] // 2
    speeds = _SLOWEST_TURN ** -torch.linspace(0, 1, pairs, device=x.device)
    angles = torch.arange(steps, device=x.device)[:, None] * speeds
    first, second = x[..., :pairs], x[..., pairs:]
    cos, sin = angles.cos(), angles.sin()
    return torch.cat([first * cos - second * sin, first * sin + second * cos], dim=-1)


def _local_attention(queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
    """A stretch of queries at a time, so that the cost grows with the length and not its square."""
    step = torch.arange(queries.shape[-2], device=queries.device)
    answers = []
    for first in range(0, len(step), 3 * _REACH):
        asking = slice(first, first + 3 * _REACH)
        near = slice(max(first - _REACH, 0), asking.stop + _REACH)
        allowed = (step[asking, None] - step[near]).abs() <= _REACH
        answers.append(
            functional.scaled_dot_product_attention(
                queries[..., asking, :], keys[..., near, :], values[..., near, :], allowed
            )
        )
    return torch.cat(answers, dim=-2)


class _Layer(nn.Module):
    def __init__(self, width: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.norm = nn.RMSNorm(width)
        self.project = nn.Linear(width, 3 * width)
        self.gates = nn.Linear(width, heads)
        self.merge = nn.Sequential(nn.Linear(width, width), nn.Dropout(dropout))
        self.feed = nn.Sequential(
            nn.RMSNorm(width),
            nn.Linear(width, 2 * width),
            nn.GELU(),
            nn.Linear(2 * width, width),
            nn.Dropout(dropout),
        )

    def forward(self, x: Tensor) -> Tensor:
        normed = self.norm(x)
        gates = self.gates(normed).sigmoid()
        by_head = self.project(normed).unflatten(-1, (3, gates.shape[-1], -1))
        queries, keys, values = by_head.permute(2, 0, 3, 1, 4)
        heard = _local_attention(_rotated(queries), _rotated(keys), values).transpose(1, 2)
        x = x + self.merge((heard * gates[..., None]).flatten(2))
        return torch.add(x, self.feed(x))


class Transformer(nn.Module):
    """(batch, 64, frames) to downbeat and beat logits (batch, 2, 1, frames)."""

    def __init__(self, width: int, layers: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.stem = nn.Sequential(
            nn.BatchNorm1d(MEL_BANDS),
            nn.Conv1d(MEL_BANDS, 32, 3, padding=1),
            nn.BatchNorm1d(32),
            nn.GELU(),
            nn.Conv1d(32, width, 3 * _STRIDE, _STRIDE, padding=_STRIDE),
            nn.BatchNorm1d(width),
            nn.GELU(),
        )
        self.layers = nn.Sequential(*(_Layer(width, heads, dropout) for _ in range(layers)))
        self.head = nn.Sequential(nn.RMSNorm(width), nn.Linear(width, 2 * _STRIDE))
        nn.init.constant_(self.head[1].bias, -2.0)  # type: ignore[arg-type]
        self.context_frames = _STRIDE * (layers * _REACH + 4)

    def forward(self, features: Tensor) -> Tensor:
        frames = features.shape[-1]
        steps = self.stem(functional.pad(features, (0, -frames % _STRIDE)))
        logits: Tensor = self.head(self.layers(steps.mT.contiguous()))
        return logits.reshape(len(features), -1, 2).mT[:, :, None, :frames]
