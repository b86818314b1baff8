"""Beat This! (Foscarin, Schlüter and Widmer, ISMIR 2024), as an entry.

It is the `beat-this` package with its defaults: the checkpoint `final0`, and no DBN.

It needs the extra `beat-this`, and a torchaudio built for the same device as torch. It is tested
with a random checkpoint, and has not been run with the published weights.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from groovebench.errors import GroovebenchError, describe
from groovebench.units import Array


def beat_this(audio: Array, sample_rate: int) -> Array:
    """Its bars have no fixed length, so each beat is only marked as a downbeat (1) or not (2)."""
    beats, downbeats = _model()(audio, sample_rate)
    times = np.union1d(beats, downbeats)
    return np.column_stack([times, np.where(np.isin(times, downbeats), 1, 2)])


@cache
def _model() -> Any:
    import torch

    try:
        from beat_this.inference import Audio2Beats
    except (ImportError, OSError) as error:
        raise GroovebenchError(
            f"beat_this cannot be imported ({describe(error)}). Run `pip install beat-this`, with "
            "a torchaudio that is built for the same device as your torch."
        ) from None
    try:
        return Audio2Beats("final0")
    except ValueError:
        place = Path(torch.hub.get_dir(), "checkpoints", "beat_this-final0.ckpt")
        raise GroovebenchError(
            "beat_this cannot download or read its checkpoint. Get final0.ckpt as "
            f"github.com/CPJKU/beat_this describes, and save it as {place}."
        ) from None
