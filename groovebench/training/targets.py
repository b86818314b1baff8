"""The paper's targets and loss: one softmax over downbeat-at-a-tempo and "no downbeat"."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from groovebench.music import Beats
from groovebench.units import EVENT_FRAMES, FRAME_RATE, Array, tempo_position

NO_BEAT_WEIGHT = 1 / 3


def make_targets(beats: Beats, first: int, shape: tuple[int, ...]) -> Array:
    """Return probabilities of `shape` (kinds, tempi, frames), from frame `first` on.

    A beat covers 0.1 s in time. Along the tempo axis it is a raised cosine, two bins (2/T octaves)
    wide. Kind 0 is the downbeat, and kind 1, if there is one, is any other beat. The probability
    that a frame has left over means "no beat".
    """
    kinds, tempi, frames = shape
    targets = np.zeros(shape, np.float32)
    if len(beats.times) < 2:
        return targets
    index = np.arange(len(beats.times))
    before = np.maximum(index - 2, 0)
    after = np.minimum(index + 2, index[-1])
    periods = np.maximum((beats.times[after] - beats.times[before]) / (after - before), 1e-3)
    distance = np.abs(tempo_position(periods, tempi)[:, None] - np.arange(tempi))
    spread = np.cos(np.pi / 2 * distance) ** 2 * (distance < 1)
    starts = np.rint(beats.times * FRAME_RATE).astype(int) - first - EVENT_FRAMES // 2
    kind = (beats.numbers != 1).astype(int)
    for beat in np.flatnonzero((kind < kinds) & (starts > -EVENT_FRAMES) & (starts < frames)):
        window = slice(max(starts[beat], 0), starts[beat] + EVENT_FRAMES)
        targets[:, :, window] = 0
        targets[kind[beat], :, window] = spread[beat, :, None]
    return targets


def joint_loss(logits: Tensor, targets: Tensor, lengths: Tensor) -> Tensor:
    """Cross-entropy per frame, with a constant zero logit for "no beat". Padding is ignored."""
    logits, targets = logits.flatten(1, 2), targets.flatten(1, 2)
    entropy = functional.softplus(logits.logsumexp(1)) - (targets * logits).sum(1)
    weight = NO_BEAT_WEIGHT + (1 - NO_BEAT_WEIGHT) * targets.sum(1)
    in_clip = torch.arange(logits.shape[-1], device=logits.device) < lengths[:, None]
    return (entropy * weight * in_clip).sum() / lengths.sum()
