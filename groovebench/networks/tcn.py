"""A temporal convolutional network after Böck and Davies (ISMIR 2020).

It keeps their convolutional front end, paired dilations and joint beat and downbeat outputs. It
has no tempo output, and fewer layers because our frames are twice as long.
"""

import torch
from torch import Tensor, nn


class _Block(nn.Module):
    def __init__(self, channels: int, dilation: int, dropout: float) -> None:
        super().__init__()
        self.branches = nn.ModuleList(
            nn.Conv1d(channels, channels, 5, dilation=step, padding=2 * step)
            for step in (dilation, 2 * dilation)
        )
        self.merge = nn.Sequential(
            nn.ELU(), nn.Dropout1d(dropout), nn.Conv1d(2 * channels, channels, 1)
        )

    def forward(self, x: Tensor) -> Tensor:
        change: Tensor = self.merge(torch.cat([branch(x) for branch in self.branches], dim=1))
        return x + change


class TemporalConvNet(nn.Module):
    """(batch, 64, frames) to downbeat and beat logits (batch, 2, 1, frames)."""

    def __init__(self, channels: int, layers: int, dropout: float) -> None:
        super().__init__()
        self.front = nn.Sequential(
            nn.Conv2d(1, channels, (3, 3), padding=(0, 1)),
            nn.MaxPool2d((3, 1)),
            nn.ELU(),
            nn.Conv2d(channels, channels, (10, 1)),
            nn.MaxPool2d((3, 1)),
            nn.ELU(),
            nn.Conv2d(channels, channels, (3, 3), padding=(0, 1)),
            nn.ELU(),
        )
        self.blocks = nn.Sequential(*(_Block(channels, 2**n, dropout) for n in range(layers)))
        self.head = nn.Sequential(nn.ELU(), nn.Conv1d(channels, 2, 1))
        self.context_frames = 2 + 4 * 2**layers

    def forward(self, features: Tensor) -> Tensor:
        # Channels last is the layout that the CPU's convolutions prefer.
        image = features[..., None].contiguous().permute(0, 3, 1, 2)
        logits: Tensor = self.head(self.blocks(self.front(image)[:, :, 0].contiguous()))
        return logits[:, :, None]
