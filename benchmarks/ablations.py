"""`inv_onsets` without one of its components, for the study in `invariance.py`."""

import torch
from torch import Tensor

from groovebench.layers.scaling import TempoGrid
from groovebench.networks.catalogue import config_of
from groovebench.networks.inv_onsets import InvariantOnsets

_TRAINING_TEMPO = 10  # the place of 100 BPM on the tempo axis


class Whole(InvariantOnsets):
    def __init__(self) -> None:
        super().__init__(**config_of("inv_onsets"))


class NoPicking(Whole):
    """Every frame of the features is described and spread, with its attacks and ring."""

    def __init__(self) -> None:
        super().__init__()
        self.onsets.onsets = lambda features: (features, torch.ones(()))  # type: ignore[method-assign]
        self.onsets.bumps /= self.onsets.bumps.sum(-1, keepdim=True)


class NoWidening(Whole):
    """An onset is as many seconds wide at every tempo."""

    def __init__(self) -> None:
        super().__init__()
        self.onsets.bumps[:] = self.onsets.bumps[_TRAINING_TEMPO].clone()


class NoTolerance(Whole):
    """The layers work at the usual 25 tempi, and each answers alone."""

    grid = TempoGrid()

    def tolerant(self, logits: Tensor) -> Tensor:
        return logits


class NoHolding(Whole):
    def held(self, logits: Tensor) -> Tensor:
        return logits
