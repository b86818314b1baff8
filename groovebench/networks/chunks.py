"""How a recording is padded and cut up for a network."""

from collections.abc import Callable

import numpy as np

from groovebench.units import Array

PAD_TO = 50  # a clip is padded with silence to whole seconds, whatever shares its batch
CHUNK_FRAMES = 18_000
_ALIGNMENT = 400  # chunks start on this grid, so that strided layers keep their phase


def round_up(frames: int, step: int = PAD_TO) -> int:
    return -(-frames // step) * step


def in_chunks(
    logits_of: Callable[[Array], Array],
    features: Array,
    context: int,
    chunk_frames: int = CHUNK_FRAMES,
) -> Array:
    """Join the logits of chunks that overlap by a network's `context`, in frames."""
    margin = round_up(context, _ALIGNMENT)

    def logits_from(start: int) -> Array:
        first = max(start - margin, 0)
        logits = logits_of(features[first : start + chunk_frames + margin])
        return logits[..., start - first : start - first + chunk_frames]

    return np.concatenate([*map(logits_from, range(0, len(features), chunk_frames))], axis=-1)
