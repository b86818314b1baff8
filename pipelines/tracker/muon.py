"""The Muon optimiser (Jordan et al. 2024), scaled to AdamW's step size (Liu et al. 2025).

`torch.optim.Muon` always multiplies in bfloat16. A processor that must emulate bfloat16 then spends
as long on the update as on the rest of a step. A test checks that the two optimisers agree.
"""

import math
from collections.abc import Iterable

import torch
from torch import Tensor

from pipelines.tracker.bfloat16 import has_native_bfloat16

_MOMENTUM = 0.95
_WEIGHT_DECAY = 0.1
_ADAMW_RMS = 0.2
_LINEAR, _CUBIC, _QUINTIC = 3.4445, -4.775, 2.0315
_ITERATIONS = 5


class Muon(torch.optim.Optimizer):
    """Every parameter must be a matrix."""

    def __init__(self, parameters: Iterable[Tensor], lr: float = 1e-3) -> None:
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        [group] = self.param_groups
        for weight in group["params"]:
            state = self.state[weight]
            if not state:
                state["momentum_buffer"] = torch.zeros_like(weight)
            past = state["momentum_buffer"].lerp_(weight.grad, 1 - _MOMENTUM)
            direction = _orthogonal(weight.grad.lerp(past, _MOMENTUM))
            scale = _ADAMW_RMS * math.sqrt(max(weight.shape))
            weight.mul_(1 - group["lr"] * _WEIGHT_DECAY)
            weight.add_(direction, alpha=-group["lr"] * scale)


def _orthogonal(matrix: Tensor) -> Tensor:
    """Bring the singular values near 1, by Newton-Schulz iterations."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    x = matrix.bfloat16() if has_native_bfloat16(matrix.device) else matrix
    x = x.div(x.norm().clamp(min=1e-7))
    for _ in range(_ITERATIONS):
        square = x @ x.T
        x = x.addmm(square.addmm(square, square, beta=_CUBIC, alpha=_QUINTIC), x, beta=_LINEAR)
    return x
