"""Variants of `inv_onsets`, and a rival to it, for the study in `invariance.py`."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.layers.oversampling import TempoLayer, pool_tempi
from groovebench.layers.scaling import TempoGrid
from groovebench.networks.catalogue import config_of
from groovebench.networks.inv_onsets import InvariantOnsets
from groovebench.networks.inv_plus import InvariantPlus
from groovebench.tracks.octaves import TRAINING_BPM

_TRAINING_TEMPO = 10  # the place of 100 BPM on the tempo axis


class Whole(InvariantOnsets):
    def __init__(self) -> None:
        super().__init__(**config_of("inv_onsets"))


class NoWidening(Whole):
    """An onset is as many seconds wide at every tempo."""

    def __init__(self) -> None:
        super().__init__()
        bumps = self.onsets.bumps

        def of_one_width(device: torch.device) -> Tensor:
            by_tempo = bumps(device)
            place = _TRAINING_TEMPO * len(by_tempo) // self.grid.tempi
            return by_tempo[place].expand_as(by_tempo)

        self.onsets.bumps = of_one_width


class NoMean(Whole):
    """The layers work at the usual 25 tempi, one of which is nearly the training tempo."""

    grid = TempoGrid()

    def tolerant(self, logits: Tensor) -> Tensor:
        return functional.max_pool2d(pool_tempi(logits), (3, 1), 1, (1, 0))


class NoTolerance(NoMean):
    """Each tempo answers alone."""

    def tolerant(self, logits: Tensor) -> Tensor:
        return pool_tempi(logits)


class Deeper(InvariantOnsets):
    """One more layer, and a residual connection around each but the first."""

    def __init__(self) -> None:
        super().__init__([12, 16, 16, 16])
        self.dropout = nn.Dropout2d(0.1)

    def forward(self, features: Tensor) -> Tensor:
        first, *others = self.rhythm
        x = first(self.onsets(features))
        for layer in others:
            x = x + self.dropout(layer(x))
        return self.held(self.tolerant(self.head(x)))


class Resampled(TempoLayer):
    """An ordinary network, whose input is resampled from each tempo to its own at test time."""

    def __init__(self) -> None:
        super().__init__(TempoGrid(), oversampling=1)
        self.network = InvariantPlus(**config_of("noinv_plus"))

    def forward(self, features: Tensor) -> Tensor:
        if self.training or self.oversampling == 1:
            return self.network(features)
        grid = self.current_grid
        stretches = (60 / TRAINING_BPM / grid.beat_period_s(index) for index in range(grid.tempi))
        logits = torch.cat([self.stretched(features, by) for by in stretches], dim=2)
        return pool_tempi(logits) - math.log(grid.tempi)  # the tempi share one beat's odds

    def stretched(self, features: Tensor, stretch: float) -> Tensor:
        frames = features.shape[-1]
        logits = self.network(_resampled(features, round(frames * stretch)))[:, :, 0]
        return _resampled(logits, frames)[:, :, None]


def _resampled(x: Tensor, frames: int) -> Tensor:
    """Shortening takes maxima, so that no onset falls between two frames."""
    if frames < x.shape[-1]:
        return functional.adaptive_max_pool1d(x, frames)
    return functional.interpolate(x, frames, mode="linear")
