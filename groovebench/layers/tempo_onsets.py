"""Onsets whose width is measured in beats, for a tempo-invariant layer to read."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.dataset.features import MEL_BANDS
from groovebench.errors import GroovebenchError
from groovebench.layers.oversampling import TempoLayer
from groovebench.layers.scaling import TempoGrid
from groovebench.units import FRAME_RATE

_LEAST_RISE = 0.11  # in decades, a factor of 1.3: noise and ringing cymbals mostly waver by less
_LEAST_FLUX = 0.015  # a peak fades in from this flux, and counts in full from twice as much
_LEVEL_FRAMES = 3 * FRAME_RATE  # an onset is measured against the loudest one this near
_QUIET = 10.0  # in the features' amplitudes, where the recording's RMS is 100
_TIMBRES = 32


class TempoInvariantOnsets(TempoLayer):
    """Turn features into onsets whose shape is the same at every tempo, measured in beats.

    A drum's attack and ring last as many seconds at any tempo, so a network that hears them learns
    the tempo it was trained at. Here an onset is one frame, with the amplitude that it adds in each
    band. A small learnt network describes that sound, and at each tempo the description becomes a
    Gaussian bump with a deviation of `width_beats`.

    The input is groovebench's features, (batch, bands, frames). The output is (batch, out, tempi,
    frames), for a `TempoInvariantConv1d` with the same `tempi` and `oversampling`.

    >>> TempoInvariantOnsets(12)(torch.zeros(2, 64, 600)).shape
    torch.Size([2, 12, 25, 600])
    """

    def __init__(
        self,
        out_channels: int,
        *,
        bands: int = MEL_BANDS,
        tempi_per_octave: float = TempoGrid.tempi_per_octave,
        shortest_beat_s: float = TempoGrid.shortest_beat_s,
        tempi: int = TempoGrid.tempi,
        width_beats: float = 1 / 12,
        oversampling: int = 1,
    ) -> None:
        super().__init__(TempoGrid(tempi_per_octave, shortest_beat_s, tempi), oversampling)
        if min(out_channels, bands, tempi_per_octave, shortest_beat_s, tempi, width_beats) <= 0:
            raise GroovebenchError("Every argument of TempoInvariantOnsets must be positive.")
        self.bands = bands
        self.width_beats = width_beats
        self.describe = nn.Sequential(
            nn.Conv1d(bands, _TIMBRES, 1), nn.ReLU(), nn.Conv1d(_TIMBRES, out_channels, 1)
        )
        slowest_beat_s = self.grid.beat_period_s(tempi - 1)
        self.reach = math.ceil(4 * width_beats * slowest_beat_s * FRAME_RATE)
        self.context_frames = self.reach + _LEVEL_FRAMES + 4

    def onsets(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Return each frame's added sound by band, and from 0 to 1 whether it is an onset."""
        rise = features - torch.maximum(_delayed(features, 1), _delayed(features, 2))
        flux = (rise - _LEAST_RISE).relu().mean(1, keepdim=True)
        is_peak = flux >= functional.max_pool1d(flux, 5, 1, 2)
        weight = is_peak * (flux / _LEAST_FLUX - 1).clamp(0, 1)
        # Amplitudes, as a difference of logarithms tells how far the last note has died away.
        amplitude = torch.expm1(features * math.log(10))
        after = torch.maximum(amplitude, _delayed(amplitude, -1))
        before = torch.minimum(_delayed(amplitude, 1), _delayed(amplitude, 2))
        added = (after - before).relu() * weight
        # The features are relative to the RMS, which grows with the number of notes a second.
        strength = torch.linalg.vector_norm(added, dim=1, keepdim=True) / math.sqrt(self.bands)
        level = functional.max_pool1d(strength, 2 * _LEVEL_FRAMES + 1, 1, _LEVEL_FRAMES)
        return torch.log1p(10 * (added / (level + _QUIET))), weight

    def forward(self, features: Tensor) -> Tensor:
        if not torch.jit.is_tracing() and (features.ndim != 3 or features.shape[1] != self.bands):  # type: ignore[attr-defined, no-untyped-call]
            raise GroovebenchError(
                f"TempoInvariantOnsets takes (batch, {self.bands}, frames), "
                f"not {tuple(features.shape)}."
            )
        sound, weight = self.onsets(features)
        onsets = self.describe(sound) * weight
        bumps = self.bumps(onsets.device).to(onsets.dtype)
        spread = functional.conv1d(onsets.flatten(0, 1)[:, None], bumps, padding=self.reach)
        return torch.unflatten(spread, 0, onsets.shape[:2])

    def bumps(self, device: torch.device) -> Tensor:
        """A Gaussian for each tempo, as (tempi, 1, 2 * reach + 1)."""
        grid = self.current_grid
        beat_s = grid.beat_period_s(torch.arange(grid.tempi, device=device))
        widths = self.width_beats * beat_s * FRAME_RATE
        distance = torch.arange(-self.reach, self.reach + 1, device=device) / widths[:, None, None]
        return torch.exp(-(distance**2) / 2)


def _delayed(x: Tensor, frames: int) -> Tensor:
    padded = functional.pad(x, (max(frames, 0), max(-frames, 0)))
    return padded[..., :-frames] if frames > 0 else padded[..., -frames:]
