"""A benchmark for downbeat tracking at tempi the tracker never heard."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from groovebench.base.errors import GroovebenchError

if TYPE_CHECKING:
    from groovebench.models.tempo_conv import TempoInvariantConv1d
    from groovebench.tracking.tracker import Tracking, track
    from groovebench.tracks.contract import Track, TrainingTrack

__version__ = "0.1.0"
__all__ = [
    "GroovebenchError",
    "TempoInvariantConv1d",
    "Track",
    "Tracking",
    "TrainingTrack",
    "__version__",
    "track",
]

# These need torch or numba, which are slow to import, so they load on first use.
_LAZY = {
    "TempoInvariantConv1d": "groovebench.models.tempo_conv",
    "Track": "groovebench.tracks.contract",
    "TrainingTrack": "groovebench.tracks.contract",
    "Tracking": "groovebench.tracking.tracker",
    "track": "groovebench.tracking.tracker",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'groovebench' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
