"""A trained network with its decoder, as a finished tracker."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from groovebench.dataset.features import compute_features
from groovebench.io.audio import conform
from groovebench.tracking.loading import LoadedModel, load_with_torch
from groovebench.units import Array


@dataclass(frozen=True, eq=False)
class NetworkTracker:
    """It decodes as the benchmark's tracks do. `spec` is the class, unless that is built in."""

    checkpoint: Path
    spec: str | None

    def __call__(self, audio: Array, sample_rate: int, metres: tuple[int, ...] = (4,)) -> Array:
        model = _model_of(self)
        logits = model.logits(compute_features(conform(audio, sample_rate), model.bands))
        decoder = model.decoder
        found = decoder.evidence(logits, decoder.spaces(metres)).decode(decoder)
        return np.column_stack([found.times, found.numbers])


@lru_cache(maxsize=1)
def _model_of(tracker: NetworkTracker) -> LoadedModel:
    """Kept outside the tracker, which is sent to workers."""
    return load_with_torch(tracker.checkpoint, tracker.spec, "cpu")
