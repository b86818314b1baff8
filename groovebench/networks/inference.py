"""Features to logits, for many short clips or one long recording."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import torch
from torch import nn

from groovebench.errors import GroovebenchError
from groovebench.networks.chunks import CHUNK_FRAMES, in_chunks, round_up
from groovebench.networks.contract import run_network
from groovebench.system.devices import moved
from groovebench.units import Array

_BATCH_FRAMES = 10_000
_CLIPS_AT_ONCE = 8  # the tempo-invariant layer transforms this many side by side


def clip_logits(network: nn.Module, clips: Sequence[Array]) -> Iterator[tuple[int, Array]]:
    """Take each clip's features (frames, bands) to its index and logits (kinds, tempi, frames).

    Only clips of one padded length share a batch, so no clip's logits depend on the others.
    """

    def padded_length(index: int) -> int:
        return round_up(len(clips[index]))

    by_length = sorted(range(len(clips)), key=padded_length)
    for length, group in groupby(by_length, padded_length):
        indices = list(group)
        if length > CHUNK_FRAMES:
            yield from ((index, recording_logits(network, clips[index])) for index in indices)
            continue
        size = max(round(_BATCH_FRAMES / length / _CLIPS_AT_ONCE) * _CLIPS_AT_ONCE, 1)
        for first in range(0, len(indices), size):
            batch = indices[first : first + size]
            logits = _batch_logits(network, [clips[index] for index in batch])
            yield from zip(batch, logits, strict=True)


def recording_logits(
    network: nn.Module, features: Array, chunk_frames: int = CHUNK_FRAMES
) -> Array:
    """Work through a long recording in chunks, if the network declares its `context_frames`."""

    def logits_of(clip: Array) -> Array:
        return _batch_logits(network, [clip])[0]

    context = getattr(network, "context_frames", None)
    if context is None:
        return logits_of(features)
    return in_chunks(logits_of, features, int(context), chunk_frames)


def stack_features(clips: Sequence[Array], frames: int) -> torch.Tensor:
    """Return float32 (batch, bands, frames), with silence after each clip."""
    batch = np.zeros((len(clips), frames, clips[0].shape[1]), np.float16)
    for row, clip in zip(batch, clips, strict=True):
        row[: len(clip)] = clip
    return torch.from_numpy(batch).float().mT.contiguous()


def _batch_logits(network: nn.Module, clips: list[Array]) -> list[Array]:
    device = next((parameter.device for parameter in network.parameters()), torch.device("cpu"))
    lengths = [len(clip) for clip in clips]
    features = stack_features(clips, round_up(max(lengths)))
    with torch.no_grad():
        logits = run_network(network, moved(features, device), torch.tensor(lengths))
    values = logits.float().cpu().numpy()
    if np.isnan(values).any():
        raise GroovebenchError(
            f"{type(network).__name__} returned NaN. Run `groovebench check` on it."
        )
    return [row[..., :length] for row, length in zip(values, lengths, strict=True)]
