"""The tempo-invariant convolution of Di Giorgi, Mauch and Levy (ISMIR 2020).

The layer stretches each learnt pattern to every tempo, and correlates its input with the results.
`correlate_directly` does just that. The folder `fast/` computes the same by Fourier transforms.
"""

import math
from typing import Any, Literal, NoReturn

import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.errors import GroovebenchError
from groovebench.layers.fast import dispatch
from groovebench.layers.fast.constants import scaling_tensor_like
from groovebench.layers.oversampling import TempoLayer
from groovebench.layers.scaling import TempoGrid


class TempoInvariantConv1d(TempoLayer):
    """Learn patterns in musical time, and correlate the input with them at every tempo.

    The input is (batch, in, frames), or (batch, in, tempi, frames) when layers are stacked, and the
    output is (batch, out, tempi, frames). `weight` is (out, in, pattern_samples): it spans `beats`
    beats, centred on the output frame. Tempo j has the beat period
    `shortest_beat_s * 2 ** (j / tempi_per_octave)`; a larger `alpha` smooths less across tempi.
    `method="direct"` gives the same values through `conv1d`, far more slowly. The paper calls
    `tempi_per_octave` T, `shortest_beat_s` tau0, `tempi` S, `pattern_samples` M and `beats` B.

    In evaluation mode, `oversampling` splits each step of the grid into that many tempi, so the
    tempo axis is that many times as long. `pool_tempi` shortens it again after the last layer.
    Whatever lies between the layers must treat each tempo separately, as a batch norm does.

    It works under autocast, half precision, `torch.func` and `torch.compile`. An exported or traced
    graph uses the direct form, and `torch.jit.script` is refused.

    >>> TempoInvariantConv1d(32, 16)(torch.zeros(2, 32, 600)).shape
    torch.Size([2, 16, 25, 600])
    """

    def __init__(
        self,
        in_channels: int,
        out_channels: int,
        *,
        tempi_per_octave: float = TempoGrid.tempi_per_octave,
        shortest_beat_s: float = TempoGrid.shortest_beat_s,
        tempi: int = TempoGrid.tempi,
        pattern_samples: int = TempoGrid.pattern_samples,
        beats: float = TempoGrid.beats,
        alpha: float = TempoGrid.alpha,
        frame_rate: float = TempoGrid.frame_rate,
        oversampling: int = 1,
        bias: bool = True,
        method: Literal["fft", "direct"] = "fft",
        device: torch.device | str | None = None,
        dtype: torch.dtype | None = None,
    ) -> None:
        grid = TempoGrid(
            tempi_per_octave, shortest_beat_s, tempi, pattern_samples, beats, alpha, frame_rate
        )
        super().__init__(grid, oversampling)
        if min(in_channels, out_channels, *self.grid.values) <= 0:
            raise GroovebenchError(f"Channels and all of {self.grid} must be positive.")
        if method not in ("fft", "direct"):
            raise GroovebenchError(f"method must be 'fft' or 'direct', not {method!r}.")
        self.in_channels = in_channels
        self.out_channels = out_channels
        self.method = method
        weight = torch.empty(out_channels, in_channels, pattern_samples, device=device, dtype=dtype)
        self.weight = nn.Parameter(weight)
        self.bias = nn.Parameter(weight.new_empty(out_channels)) if bias else None
        self.reset_parameters()

    def reset_parameters(self) -> None:
        bound = 1 / math.sqrt(self.in_channels * self.grid.pattern_samples)
        for parameter in self.parameters():
            nn.init.uniform_(parameter, -bound, bound)

    def extra_repr(self) -> str:
        channels = f"{self.in_channels}, {self.out_channels}"
        return f"{channels}, {self.grid}, oversampling={self.oversampling}"

    def kernels(self) -> Tensor:
        """The pattern at every tempo, in frames: (tempi, out, in, 2 * reach + 1)."""
        return stretched_patterns(self.weight, self.current_grid)

    def forward(self, x: Tensor) -> Tensor:
        return _tempo_conv(x, self.weight, self.bias, self.current_grid.values, self.method)

    def __prepare_scriptable__(self) -> NoReturn:
        raise GroovebenchError(
            "torch.jit.script cannot read TempoInvariantConv1d, whose scaling tensor comes from "
            "NumPy. Use torch.export, torch.jit.trace or torch.compile."
        )


def stretched_patterns(weight: Tensor, grid: TempoGrid) -> Tensor:
    """Take the patterns (out, in, pattern_samples) to kernels (tempi, out, in, frames)."""
    # s counts tempi, n frames and m pattern samples, as in the paper.
    return torch.einsum("snm,oim->soin", scaling_tensor_like(weight, grid), weight)


def correlate_directly(x: Tensor, weight: Tensor, grid: TempoGrid) -> Tensor:
    """Take (batch, in, frames) or (batch, in, tempi, frames) to (batch, out, tempi, frames)."""
    kernels = stretched_patterns(weight, grid).flatten(0, 1)
    if x.ndim == 3:
        y = functional.conv1d(x, kernels, padding=grid.reach)
    else:  # the kernels of each tempo read only the input at that tempo
        by_tempo = x.transpose(1, 2).flatten(1, 2)
        y = functional.conv1d(by_tempo, kernels, padding=grid.reach, groups=grid.tempi)
    return torch.unflatten(y, 1, (grid.tempi, weight.shape[0])).transpose(1, 2)


def _tempo_conv(
    x: Tensor, weight: Tensor, bias: Tensor | None, grid_values: tuple[Any, ...], method: str
) -> Tensor:
    if x.ndim == 2:  # no batch axis
        return _tempo_conv(x[None], weight, bias, grid_values, method)[0]
    grid = TempoGrid(*grid_values)
    channels = weight.shape[1]
    allowed = (channels,), (channels, grid.tempi)
    if not dispatch.is_tracing() and tuple(x.shape[1:-1]) not in allowed:
        raise GroovebenchError(
            f"TempoInvariantConv1d takes (batch, {channels}, frames) or "
            f"(batch, {channels}, {grid.tempi}, frames), not {tuple(x.shape)}. "
            "Stacked layers need the same `tempi` and `oversampling`."
        )
    dtype = dispatch.output_dtype(x, weight)
    if method == "fft" and dispatch.can_use_fft(x):
        y = dispatch.correlate_by_fft(x, weight, grid)
    else:
        y = correlate_directly(x, weight, grid)
    if bias is not None:
        y = dispatch.add_bias(y, bias)
    return y.to(dtype)


torch.fx.wrap("_tempo_conv")  # it branches on shapes, so torch.fx must keep it as one call
