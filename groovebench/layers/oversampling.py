"""A finer grid of tempi, for a network that is not training.

Training at one tempo shows the layers music at only one place between two steps of their grid, and
F1 dips at all other places. Patterns are stored in musical time, so the same weights can run at any
tempo. With `oversampling=3`, a layer in evaluation mode splits each step of its grid into three,
and one of the three is always close to what it heard in training.
"""

import torch
from torch import Tensor, nn

from groovebench.errors import GroovebenchError
from groovebench.layers.scaling import TempoGrid


class TempoLayer(nn.Module):
    """A layer that works at the tempi of `grid`, and at `oversampling` times as many in `eval`."""

    def __init__(self, grid: TempoGrid, oversampling: int) -> None:
        super().__init__()
        _require_whole(oversampling)
        self.grid = grid
        self.oversampling = oversampling

    @property
    def current_grid(self) -> TempoGrid:
        return self.grid if self.training else self.grid.finer(self.oversampling)


def set_oversampling(network: nn.Module, oversampling: int) -> None:
    """Change the `oversampling` of all the tempo-invariant layers in a network."""
    _require_whole(oversampling)
    for layer in network.modules():
        if isinstance(layer, TempoLayer):
            layer.oversampling = oversampling


def pool_tempi(x: Tensor, tempi: int = TempoGrid.tempi) -> Tensor:
    """Take (..., tempi * oversampling, frames) to (..., tempi, frames), by each step's maximum.

    Call it on a network's logits, in training too, where it changes nothing.

    >>> pool_tempi(torch.zeros(2, 1, 75, 600)).shape
    torch.Size([2, 1, 25, 600])
    """
    return torch.unflatten(x, -2, (tempi, -1)).amax(-2)


def _require_whole(oversampling: int) -> None:
    if not isinstance(oversampling, int) or oversampling < 1:
        raise GroovebenchError(f"`oversampling` is {oversampling!r}. Give a whole number from 1.")
