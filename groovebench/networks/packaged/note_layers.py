"""The note network, which marks beats and bar lines with no tempo axis.

Its first layers learn to name the notes and drums that sound, which a rendered song knows exactly.
The rest read those layers, and how the named harmony changes, through dilated convolutions and
local attention. Like the bar network it is written once, for the `Operations` of NumPy or torch.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from scipy.special import expit

from groovebench.dataset.features import MEL_BANDS, PITCH_BANDS
from groovebench.networks.packaged.bar_layers import Weights
from groovebench.units import Array

# Checkpoints store the encoder as `ear`.
ENCODER = (1, 2)  # the dilation of each layer
TRUNK = (1, 2, 4, 0, 8, 16, 0, 3, 6, 0, 12, 1)  # likewise; 0 is attention
HEADS, HEAD_WIDTH = 2, 32
CHANGE_SPANS = (2, 4, 6, 9, 13, 18, 24, 32)  # in steps of the trunk, which are four frames
HARMONY = 24  # the first outputs are the pitch classes that sound, and those of the bass
_BLOCK = 50  # steps; attention sees one block and its two neighbours
BLOCK_FRAMES = 4 * _BLOCK
# Each attention reaches one block further, and so do the layers before and after it.
CONTEXT_FRAMES = BLOCK_FRAMES * (2 * TRUNK.count(0) + 1)
_SHARE = 0.4  # its weight in whether there is a beat


@dataclass(frozen=True)
class Operations:
    """What the two libraries spell differently. `pad` adds zeros on axis 1."""

    xp: ModuleType
    like: Callable[[Any, Any], Any]  # the first, in the type and on the device of the second
    pad: Callable[[Any, int, int], Any]
    relu: Callable[[Any], Any]
    normal: Callable[[Any], Any]
    softmax: Callable[[Any], Any]
    heard: Callable[[Any], Any]  # logits to probabilities, through which no gradient flows
    drop: Callable[[Any], Any] = lambda x: x


def _normal(x: Array) -> Array:
    x = x - np.einsum("...i->...", x)[..., None] / x.shape[-1]
    x *= (np.vecdot(x, x)[..., None] / x.shape[-1] + 1e-5) ** -0.5
    return np.asarray(x)


def _softmax(x: Array) -> Array:
    shares = np.exp((x - x.max(-1, keepdims=True)).clip(-30))
    return np.asarray(shares / np.einsum("...i->...", shares)[..., None])


NUMPY = Operations(
    xp=np,
    like=lambda constant, x: constant.astype(x.dtype),
    pad=lambda x, before, after: np.pad(x, [(0, 0), (before, after)] + [(0, 0)] * (x.ndim - 2)),
    relu=lambda x: np.maximum(x, 0),
    normal=_normal,
    softmax=_softmax,
    heard=expit,
)


def note_logits(ops: Operations, weights: Weights, features: Any) -> tuple[Any, Any]:
    """Take (clips, frames, 124), in whole blocks, to logits of the notes and of the beats.

    The first are (clips, frames / 2, notes). The second are (clips, frames, 2): that there is a
    beat, and that such a beat begins a bar.
    """
    clips, frames, _ = features.shape
    join = ops.xp.concatenate

    def linear(name: str, x: Any) -> Any:
        y = (x.reshape(-1, x.shape[-1]) @ weights[f"{name}.weight"].T).reshape(*x.shape[:-1], -1)
        return y + ops.like(weights[f"{name}.bias"], y) if f"{name}.bias" in weights else y

    def beside(x: Any, step: int) -> list[Any]:
        padded = ops.pad(x, step, step)
        return [padded[:, : x.shape[1]], x, padded[:, 2 * step :]]

    def with_neighbours(blocks: Any) -> Any:
        return join(beside(blocks, 1), 3)

    def attended(x: Any) -> Any:
        query, key, value = (
            x.reshape(clips, -1, _BLOCK, 3, HEADS, HEAD_WIDTH)[:, :, :, index].swapaxes(2, 3)
            for index in range(3)
        )
        query = _rotary_embedding(ops, query, _BLOCK)
        key = _rotary_embedding(ops, with_neighbours(key), 0)
        real = np.pad(np.ones(x.shape[1]), _BLOCK).reshape(-1, 1, 1, _BLOCK)
        outside = 1e4 * (1 - np.concatenate([real[:-2], real[1:-1], real[2:]], -1))
        shares = ops.softmax(query * HEAD_WIDTH**-0.5 @ key.swapaxes(3, 4) - ops.like(outside, x))
        return (shares @ with_neighbours(value)).swapaxes(2, 3).reshape(clips, x.shape[1], -1)

    def through(name: str, dilations: Sequence[int], x: Any) -> Any:
        for index, step in enumerate(dilations):
            normal = ops.normal(x)
            first = f"{name}.{index}.0"
            if step:
                inner = ops.relu(linear(first, join(beside(normal, step), -1)))
            else:
                inner = attended(linear(first, normal))
            x = x + linear(f"{name}.{index}.1", inner)
        return ops.normal(x)

    mel, semitones = features[..., :MEL_BANDS], features[..., MEL_BANDS:]
    timbre = ops.relu(linear("timbre", join([mel - 1.5, 4 * (mel - beside(mel, 1)[0])], -1)))
    pairs = ops.pad(timbre, 1, 1).reshape(clips, frames // 2 + 1, -1)
    before, pitch, after = beside((semitones[:, ::2] + semitones[:, 1::2]) / 2, 1)
    pitches = [3 * pitch @ ops.like(_peak_filter(), pitch), 3 * (after - before)]
    sound = linear("halve", join([pairs[:, :-1], pairs[:, 1:]], -1))
    encoded = through("ear", ENCODER, sound + linear("pitch", ops.relu(join(pitches, -1))))
    notes = linear("notes", encoded)
    harmony = ops.heard(notes[..., :HARMONY])
    x = linear("steps", ops.drop(encoded).reshape(clips, frames // 4, -1))
    x = x + linear("changes", _changes(ops, (harmony[:, ::2] + harmony[:, 1::2]) / 2))
    coarse = linear("head", through("trunk", TRUNK, x))
    fine = linear("timing", encoded)
    return notes, coarse.reshape(clips, frames, 2) + fine.reshape(clips, frames, 2)


def _peak_filter() -> Array:
    near = np.abs(np.arange(PITCH_BANDS)[:, None] - np.arange(PITCH_BANDS)) <= 3
    return np.asarray(np.eye(PITCH_BANDS) - 0.85 * near / near.sum(0))


def _rotary_embedding(ops: Operations, x: Any, first: int) -> Any:
    """With it a score depends only on how far apart two steps are."""
    half = HEAD_WIDTH // 2
    angles = (first + np.arange(x.shape[-2]))[:, None] * 1.2 * 0.7 ** np.arange(half)
    cos, sin = (ops.like(turn(angles), x) for turn in (np.cos, np.sin))
    a, b = x[..., :half], x[..., half:]
    return ops.xp.concatenate([a * cos - b * sin, a * sin + b * cos], -1)


def _changes(ops: Operations, harmony: Any) -> Any:
    """How far the chords and the bass after each step differ from those before it."""
    clips, steps, _ = harmony.shape
    reach = CHANGE_SPANS[-1]
    distances = []
    sums = ops.pad(harmony, reach + 1, reach).cumsum(1).reshape(clips, -1, 2, 12)
    for span in CHANGE_SPANS:
        near = sums[:, reach - span : reach + steps + span]
        means = (near[:, span:] - near[:, :-span]) / span
        unit = means * ((means * means).sum(-1)[..., None] + 0.05) ** -0.5
        distances.append(((unit[:, span:] - unit[:, :steps]) ** 2).sum(-1) ** 0.5)
    return 4 * ops.xp.concatenate(distances, -1) - 1.5


def beat_logits(ops: Operations, weights: Weights, features: Any) -> Any:
    """The second result of `note_logits`, for any number of frames."""
    frames = features.shape[1]
    return note_logits(ops, weights, ops.pad(features, 0, -frames % BLOCK_FRAMES))[1][:, :frames]


def fuse(xp: ModuleType, logits: Any, second: Any) -> Any:
    """The beat network's `logits` (clips, 2, tempi, frames) fused with the note network's.

    They alone say which tempo a beat has. Both networks say whether there is one, and the note
    network whether it begins a bar.
    """
    beat, bar = second[:, None, :, 0], second[:, None, :, 1]
    odds = xp.exp(logits.clip(-40, 40)).sum(1)
    either = xp.log(odds) + _SHARE * (beat - xp.log(odds.sum(1))[:, None])
    other = either - xp.logaddexp(0 * bar, bar)
    return xp.stack([other + bar, other], 1)
