"""The scaling tensor, which takes a pattern from musical time to frames at each tempo."""

import math
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np

from groovebench.units import FRAME_RATE, Array

_QUADRATURE_POINTS = 64


@dataclass(frozen=True)
class TempoGrid:
    """The tempi at which a layer works, and the size of its patterns, with the paper's defaults."""

    tempi_per_octave: float = 8  # the paper's T
    shortest_beat_s: float = 0.25  # tau0
    tempi: int = 25  # S
    pattern_samples: int = 64  # M
    beats: float = 4  # B, the length of a pattern
    alpha: float = 1.0  # each tempo is smoothed over 1 / alpha steps of the grid on either side
    frame_rate: float = FRAME_RATE  # r

    @property
    def values(self) -> tuple[Any, ...]:
        """The fields as plain numbers, which torch's tracers can follow."""
        return tuple(getattr(self, name) for name in _FIELDS)

    def beat_period_s(self, index: Any) -> Any:
        """At a place on the grid: a number, or an array or tensor of them."""
        return self.shortest_beat_s * 2 ** (index / self.tempi_per_octave)

    def finer(self, times: int) -> "TempoGrid":
        """Split each step into `times` tempi around it, each smoothed as widely as before."""
        first_offset = (1 - times) / (2 * times)  # in steps
        return TempoGrid(
            self.tempi_per_octave * times,
            self.shortest_beat_s * 2 ** (first_offset / self.tempi_per_octave),
            self.tempi * times,
            self.pattern_samples,
            self.beats,
            self.alpha / times,
            self.frame_rate,
        )

    @property
    def reach(self) -> int:
        """How many frames the slowest kernel covers on each side of its centre."""
        slowest_s = self.shortest_beat_s * math.pow(2, (self.tempi - 1) / self.tempi_per_octave)
        return math.ceil(self.frame_rate * slowest_s * self.beats / 2 - 1e-9)


_FIELDS = tuple(field.name for field in fields(TempoGrid))


@lru_cache(maxsize=8)
def scaling_tensor(grid: TempoGrid) -> Array:
    """Return psi as (tempi, 2 * reach + 1, M): the paper's equation for log-spaced tempi.

    psi[j, n, m] is the weight of pattern sample m in frame n at tempo j: the sinc interpolation
    from one to the other, averaged over the tempi near j with the window kappa_s. Sample m lies at
    frame s_j * (m - M/2), so a pattern's centre stays in place as the tempo changes.
    """
    offsets = (np.arange(_QUADRATURE_POINTS) + 0.5) * 2 / _QUADRATURE_POINTS - 1
    kappa_s = np.cos(offsets * np.pi / 2) ** 2
    kappa_s /= kappa_s.sum()
    n = np.arange(-grid.reach, grid.reach + 1)
    m = np.arange(grid.pattern_samples) - grid.pattern_samples / 2
    psi = np.empty((grid.tempi, len(n), len(m)))
    for j in range(grid.tempi):
        periods = grid.beat_period_s(j + offsets / grid.alpha)
        place = np.outer(m, grid.frame_rate * periods * grid.beats / grid.pattern_samples)
        place[np.abs(place - np.rint(place)) < 5e-8] += 1e-7  # or the sinc below would be 0 / 0
        # For whole n, sinc(n - x) = (-1)^n sin(pi x) / (pi (x - n)): one sine serves every n.
        weights = kappa_s * np.sin(np.pi * place) / np.pi
        for sample in range(len(m)):
            psi[j, :, sample] = (weights[sample] / (place[sample] - n[:, None])).sum(axis=1)
    return np.asarray(psi * (-1.0) ** n[:, None])
