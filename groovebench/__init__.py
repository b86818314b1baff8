"""A benchmark for downbeat tracking at tempi the tracker never heard."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from groovebench.base.errors import GroovebenchError

if TYPE_CHECKING:
    from groovebench.api.contest import bench, leaderboard
    from groovebench.api.data import open_dataset, render
    from groovebench.api.decode_logits import decode
    from groovebench.api.diagnosing import diagnose
    from groovebench.api.reporting import clip_scores
    from groovebench.api.scores import score
    from groovebench.api.torch_data import collate
    from groovebench.models.tempo_conv import TempoInvariantConv1d
    from groovebench.models.tempo_onsets import TempoInvariantOnsets
    from groovebench.tracking.tracker import Tracking, track
    from groovebench.tracks.contract import Track, TrainingTrack

__version__ = "0.1.0"
__all__ = [
    "GroovebenchError",
    "TempoInvariantConv1d",
    "TempoInvariantOnsets",
    "Track",
    "Tracking",
    "TrainingTrack",
    "__version__",
    "bench",
    "clip_scores",
    "collate",
    "decode",
    "diagnose",
    "leaderboard",
    "open_dataset",
    "render",
    "score",
    "track",
]

# These need torch or numba, which are slow to import, so they load on first use.
_LAZY = {
    "TempoInvariantConv1d": "groovebench.models.tempo_conv",
    "TempoInvariantOnsets": "groovebench.models.tempo_onsets",
    "Track": "groovebench.tracks.contract",
    "TrainingTrack": "groovebench.tracks.contract",
    "Tracking": "groovebench.tracking.tracker",
    "bench": "groovebench.api.contest",
    "clip_scores": "groovebench.api.reporting",
    "collate": "groovebench.api.torch_data",
    "decode": "groovebench.api.decode_logits",
    "diagnose": "groovebench.api.diagnosing",
    "leaderboard": "groovebench.api.contest",
    "open_dataset": "groovebench.api.data",
    "render": "groovebench.api.data",
    "score": "groovebench.api.scores",
    "track": "groovebench.tracking.tracker",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'groovebench' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
