"""`inv_onsets`: a network that cannot tell which of its tempi it is working at.

Training at one tempo rewards any clue to that, however faint. So all layers run at the full frame
rate and bend smoothly: aliasing would mark the fast tempi.

`inv_dense` is the same network with `oversampling`. Notes within 40 ms merge, and at 200 BPM soft
notes are lost in the ring of loud ones.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from torch import Tensor, nn
from torch.nn import functional

from groovebench.layers.oversampling import pool_tempi
from groovebench.layers.scaling import TempoGrid
from groovebench.layers.tempo_conv import TempoInvariantConv1d
from groovebench.layers.tempo_onsets import TempoInvariantOnsets
from groovebench.units import EVENT_FRAMES


class InvariantOnsets(nn.Module):
    """(batch, 64, frames) to downbeat and beat logits (batch, 2, 25, frames)."""

    # The layers work half a step to either side of each of the usual 25 tempi.
    grid = TempoGrid(tempi=26, shortest_beat_s=TempoGrid().beat_period_s(-0.5))

    def __init__(self, channels: Sequence[int], oversampling: int = 1) -> None:
        super().__init__()
        tempi: dict[str, Any] = {
            "tempi": self.grid.tempi,
            "shortest_beat_s": self.grid.shortest_beat_s,
            "oversampling": oversampling,
        }
        self.onsets = TempoInvariantOnsets(channels[0], **tempi)
        layers = [
            TempoInvariantConv1d(a, b, pattern_samples=32, bias=False, **tempi)
            for a, b in pairwise(channels)
        ]
        self.rhythm = nn.Sequential(
            *(nn.Sequential(x, nn.BatchNorm2d(x.out_channels), nn.SiLU()) for x in layers)
        )
        self.head = TempoInvariantConv1d(channels[-1], 2, pattern_samples=32, **tempi)
        nn.init.constant_(self.head.bias, -5.0)  # type: ignore[arg-type]
        reach = len(channels) * self.head.grid.finer(oversampling).reach
        self.context_frames = self.onsets.context_frames + reach + EVENT_FRAMES

    def forward(self, features: Tensor) -> Tensor:
        return self.held(self.tolerant(self.head(self.rhythm(self.onsets(features)))))

    def tolerant(self, logits: Tensor) -> Tensor:
        """Serve the tempi between those of the grid, which training at one tempo never plays.

        The mean makes the two tempi around the true one both answer, and the maximum spares their
        neighbours from learning to deny it.
        """
        step = self.head.current_grid.tempi // self.grid.tempi
        means = (logits[:, :, :-step] + logits[:, :, step:]) / 2
        return functional.max_pool2d(pool_tempi(means), (3, 1), 1, (1, 0))

    def held(self, logits: Tensor) -> Tensor:
        """A peak narrows as the tempo rises, but targets and the decoder give each beat 0.1 s."""
        return functional.max_pool2d(logits, (1, EVENT_FRAMES), 1, (0, EVENT_FRAMES // 2))
