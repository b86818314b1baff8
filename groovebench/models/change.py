"""How much the harmony and loudness differ before and after each frame, in musical time."""

import torch
from torch import Tensor
from torch.nn import functional

from groovebench.dataset.features import MEL_BANDS
from groovebench.models.plus_layout import LOUDNESS_BANDS, SPANS_IN_BEATS, change_spans


def change_channels(*, with_pitch: bool) -> int:
    return len(SPANS_IN_BEATS) * (LOUDNESS_BANDS + 2 * with_pitch)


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
    longest, frames = spans[-1][-1], features.shape[-1]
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
