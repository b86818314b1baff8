"""`inv_plus`: a deeper tempo-invariant network that also marks beats.

Beside the paper's network it has residual layers, a view of how the other tempi and the nearby
bars are doing, and inputs that say how the music changes at each frame. The longer the span of a
layer, the lower its frame rate: 50 for onsets, 25 for the first rhythms, and 12.5 after that.

The packaged tracker's `packaged/inv_plus_numpy.py` must follow any change here.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial

import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.dataset.features import ALL_BANDS, MEL_BANDS
from groovebench.layers.scaling import TempoGrid
from groovebench.layers.tempo_conv import TempoInvariantConv1d
from groovebench.networks import inv_plus_layout as layout
from groovebench.networks.inv_plus_layout import LOUDNESS_BANDS, SPANS_IN_BEATS, change_spans

_HALF_OCTAVES = 10  # in the semitone bands
_ORDINARY_BEAT_STEPS = 8.0  # 0.64 s: the one beat length that the ablation's spans are measured in


def _tempo_conv(
    inputs: int, outputs: int, beats: float, stride: int, *, tempi: int
) -> TempoInvariantConv1d:
    grid = layout.rhythm_grid(beats, tempi, stride)
    return TempoInvariantConv1d(inputs, outputs, bias=False, **asdict(grid))


def _ordinary_conv(inputs: int, outputs: int, beats: float, stride: int) -> nn.Module:
    """33 taps for the 32 of a pattern, with a tempo axis of one."""
    step = round(beats * _ORDINARY_BEAT_STEPS * layout.STRIDE / stride / 32)
    conv = nn.Conv1d(inputs, outputs, 33, dilation=step, padding=16 * step, bias=False)
    return nn.Sequential(nn.Flatten(1, -2), conv, nn.Unflatten(1, (outputs, 1)))


class _Mix(nn.Linear):
    """A linear map over the channels of (batch, channels, ...)."""

    def forward(self, input: Tensor) -> Tensor:
        weight = self.weight.expand(len(input), -1, -1)
        mixed = torch.baddbmm(self.bias[:, None], weight, input.flatten(2))
        return torch.unflatten(mixed, 2, input.shape[2:])


class _Block(nn.Module):
    def __init__(
        self, width: int, narrow: int, rhythm: Callable[..., nn.Module], dropout: float
    ) -> None:
        super().__init__()
        self.squeeze = nn.Sequential(_Mix(width, narrow), nn.BatchNorm2d(narrow), nn.ReLU(True))
        self.rhythm = rhythm(narrow, narrow, stride=layout.STRIDE)
        self.expand = nn.Sequential(
            nn.BatchNorm2d(narrow), nn.ReLU(), nn.Dropout2d(dropout), _Mix(narrow, width)
        )

    def forward(self, x: Tensor) -> Tensor:
        change: Tensor = self.expand(self.rhythm(self.squeeze(x)))
        return x + change


class _Summary(nn.Module):
    """Tell each tempo how well it fits the nearby bars, and how well the best tempo does."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.mix = nn.Sequential(_Mix(2 * width, width), nn.ReLU(), _Mix(width, width))

    def forward(self, x: Tensor) -> Tensor:
        frames = x.shape[-1]
        step, reach = layout.SUMMARY_STEP, layout.SUMMARY_REACH
        seconds = functional.pad(x.relu(), (0, -frames % step)).unflatten(-1, (-1, step)).mean(-1)
        nearby = functional.pad(seconds, (reach, reach)).unfold(-1, 2 * reach + 1, 1).mean(-1)
        behind_best = nearby - nearby.amax(2, keepdim=True)
        summary: Tensor = self.mix(3 * torch.cat([nearby, behind_best], dim=1))
        return x + summary[..., None].expand(-1, -1, -1, -1, step).flatten(-2)[..., :frames]


class InvariantPlus(nn.Module):
    """(batch, bands, frames) to downbeat and beat logits (batch, 2, 25, frames).

    It models the fastest `tempi` of the 25. With `music`, it reads the semitone bands too and
    learns a prior over tempo. Without `invariant` it is the ablation `noinv_plus`: each
    tempo-invariant layer becomes an ordinary convolution of like size and span, and there is no
    tempo axis.
    """

    def __init__(
        self,
        width: int,
        narrow: int,
        spans: Sequence[float],
        tempi: int,
        music: bool,
        dropout: float,
        invariant: bool = True,
    ) -> None:
        super().__init__()
        self.bands = ALL_BANDS if music else MEL_BANDS
        rhythm = partial(_tempo_conv, tempi=tempi) if invariant else _ordinary_conv
        self.dropout = nn.Dropout1d(dropout)
        pitch_rises = _HALF_OCTAVES if music else 0
        self.onsets = nn.Sequential(
            nn.Conv1d(2 * MEL_BANDS + pitch_rises, 48, 3, padding=1),
            nn.BatchNorm1d(48),
            nn.ReLU(True),
            nn.Conv1d(48, 32, 3, padding=1),
            nn.BatchNorm1d(32),
            nn.ReLU(True),
        )
        self.halve = nn.Sequential(
            nn.Conv1d(32, narrow, 4, stride=2, padding=1), nn.BatchNorm1d(narrow), nn.ReLU(True)
        )
        self.first = rhythm(narrow, width, layout.FIRST_BEATS, 2)
        self.norm = nn.BatchNorm2d(width)
        self.change = _Mix(change_channels(with_pitch=music), width)
        self.prior = nn.Parameter(torch.zeros(width, tempi, 1)) if music else None
        blocks = [_Block(width, narrow, partial(rhythm, beats=beats), dropout) for beats in spans]
        self.blocks = nn.Sequential(*blocks[:-1], _Summary(width), blocks[-1])
        self.head = nn.Sequential(nn.ReLU(), _Mix(width, 2))
        self.near = _Mix(width, 2)
        self.timing = nn.Conv1d(32, 2, 5, padding=2)
        nn.init.constant_(self.timing.bias, -4.0)  # type: ignore[arg-type]
        self._beat_steps = layout.beat_steps(tempi) if invariant else [_ORDINARY_BEAT_STEPS]
        self._unmodelled = TempoGrid.tempi - tempi if invariant else 0
        self.context_frames = layout.context_frames(spans, tempi)

    def forward(self, features: Tensor) -> Tensor:
        frames = features.shape[-1]
        features = functional.pad(features, (0, -frames % layout.STRIDE))
        onsets = self.onsets(_with_rises(features))
        rhythms = self.first(self.halve(self.dropout(onsets)))
        x = self.norm(functional.avg_pool2d(rhythms, (1, 2)))
        steps = functional.avg_pool1d(features, layout.STRIDE)
        x = x + self.change(changes(steps, self._beat_steps))
        x = self.blocks(x if self.prior is None else x + self.prior)
        logits = _doubled(self.head(x)) + self.near(rhythms)
        logits = _doubled(logits) + self.timing(onsets)[:, :, None]
        return functional.pad(logits[..., :frames], (0, 0, 0, self._unmodelled), value=layout.NEVER)


def _doubled(x: Tensor) -> Tensor:
    """Interpolate linearly to twice the frame rate. `interpolate` is not repeatable on CUDA."""
    padded = torch.cat([x[..., :1], x, x[..., -1:]], -1)
    earlier, later = x.lerp(padded[..., :-2], 0.25), x.lerp(padded[..., 2:], 0.25)
    return torch.stack([earlier, later], -1).flatten(-2)


def _with_rises(features: Tensor) -> Tensor:
    """The mel bands, their rise since the last frame, and the rise of each half octave of pitch."""
    mel, semitones = features[:, :MEL_BANDS], features[:, MEL_BANDS:]
    inputs = [mel / 2, 3 * (mel - functional.pad(mel, (1, -1))).relu()]
    if semitones.shape[1]:
        rise = (functional.pad(semitones, (-2, 2)) - functional.pad(semitones, (2, -2))).relu()
        inputs.append(6 * rise.unflatten(1, (_HALF_OCTAVES, -1)).mean(2))
    return torch.cat(inputs, dim=1)


def change_channels(*, with_pitch: bool) -> int:
    harmonies = 2 if with_pitch else 0  # the bass, and the rest
    return len(SPANS_IN_BEATS) * (LOUDNESS_BANDS + harmonies)


def changes(features: Tensor, beat_frames: list[float]) -> Tensor:
    """Compare the 1, 2 and 4 beats before each frame with those after it, at each tempo.

    Takes (batch, bands, frames) and returns (batch, channels, tempi, frames). Harmony is compared
    by the angle between pitch-class profiles, which depends on neither key nor instrument.
    """
    profile = features[:, :MEL_BANDS].unflatten(1, (LOUDNESS_BANDS, -1)).mean(2)
    with_pitch = features.shape[1] > MEL_BANDS
    if with_pitch:
        profile = torch.cat([profile, _pitch_classes(features[:, MEL_BANDS:])], dim=1)
    spans = change_spans(beat_frames)
    longest = spans[-1][-1]
    frames = features.shape[-1]
    sums = functional.pad(profile, (longest + 1, longest)).cumsum(-1)
    by_span = {}
    for span in {span for row in spans for span in row}:
        near = sums[..., longest - span : longest + frames + span]
        means = (near[..., span:] - near[..., :-span]) / span
        loudness = means[:, :LOUDNESS_BANDS]
        found = [2 * (loudness[..., span:] - loudness[..., :frames])]
        if with_pitch:
            classes = means[:, LOUDNESS_BANDS:].unflatten(1, (2, 12))
            unit = classes * (classes.square().sum(2, keepdim=True) + 0.01).rsqrt()
            found.append((unit[..., span:] - unit[..., :frames]).square().sum(2).sqrt())
        by_span[span] = torch.cat(found, dim=1)
    return torch.cat([torch.stack([by_span[span] for span in row], 2) for row in spans], dim=1)


def _pitch_classes(semitones: Tensor) -> Tensor:
    """Fold spectral peaks into 12 classes for the bass and 12 for the rest. Drums have few."""
    around = functional.avg_pool2d(semitones, (7, 1), 1, (3, 0), count_include_pad=False)
    peaks = (semitones - around).relu() * semitones
    octaves = peaks.unflatten(1, (-1, 12))
    return torch.cat([octaves[:, 0] + 0.7 * octaves[:, 1], octaves[:, 1:].sum(1)], dim=1)
