"""Random changes of timbre, which the trainer makes on the features. Nothing moves in time."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from groovebench.dataset.features import MEL_BANDS


def vary_timbre(features: Tensor) -> Tensor:
    """Shift, equalise, band-limit and add noise to each clip of (batch, bands, frames)."""
    mel, *others = features.split(MEL_BANDS, dim=1)
    varied = [_vary(mel, is_mel=True)]
    varied += [_vary(semitones, is_mel=False) for semitones in others]
    return torch.cat(varied, 1)


def _vary(features: Tensor, *, is_mel: bool) -> Tensor:
    clips, bands, _ = features.shape

    def uniform(low: float, high: float, *shape: int) -> Tensor:
        return features.new_empty(clips, *(shape or (1, 1))).uniform_(low, high)

    band = torch.arange(bands, device=features.device)[None, :, None]
    if is_mel:
        source = band * uniform(0.9, 1.1) + uniform(-1, 1)
    else:
        transposition = uniform(-2, 2).round()
        source = band + transposition
    shifted = (1 - (source.clamp(0, bands - 1) - band.mT).abs()).relu() @ features
    decades = functional.interpolate(uniform(-0.6, 0.6, 1, 8), bands, mode="linear").mT
    decades = decades + uniform(-0.3, 0.3)
    if is_mel:
        decades = decades - 0.5 * (band - uniform(0.7, 1.5) * bands).relu()
    noise = torch.rand_like(features) * 10 ** uniform(-2, 0.5)
    amplitude = torch.expm1(shifted * math.log(10)) * 10**decades + noise
    return torch.log1p(amplitude) / math.log(10)
