"""A benchmark for downbeat tracking at tempi the tracker never heard."""

import time
from importlib import import_module
from typing import TYPE_CHECKING, Any

from groovebench.errors import GroovebenchError
from groovebench.system.paths import redirect_caches

if TYPE_CHECKING:
    from groovebench.api.bench import bench
    from groovebench.api.datasets import open_dataset, render
    from groovebench.api.decode import decode
    from groovebench.api.diagnose import diagnose
    from groovebench.api.leaderboard import clip_scores, leaderboard
    from groovebench.api.score import score
    from groovebench.dataset.torch_dataset import collate
    from groovebench.layers.tempo_conv import TempoInvariantConv1d
    from groovebench.layers.tempo_onsets import TempoInvariantOnsets
    from groovebench.tracking.tracker import Tracking, track
    from groovebench.tracks.contract import Track, TrainingTrack

IMPORTED_AT = time.time()

# Here, because it must come before any function for numba is defined, whichever module is first.
redirect_caches()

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
    "TempoInvariantConv1d": "groovebench.layers.tempo_conv",
    "TempoInvariantOnsets": "groovebench.layers.tempo_onsets",
    "Track": "groovebench.tracks.contract",
    "TrainingTrack": "groovebench.tracks.contract",
    "Tracking": "groovebench.tracking.tracker",
    "bench": "groovebench.api.bench",
    "clip_scores": "groovebench.api.leaderboard",
    "collate": "groovebench.dataset.torch_dataset",
    "decode": "groovebench.api.decode",
    "diagnose": "groovebench.api.diagnose",
    "leaderboard": "groovebench.api.leaderboard",
    "open_dataset": "groovebench.api.datasets",
    "render": "groovebench.api.datasets",
    "score": "groovebench.api.score",
    "track": "groovebench.tracking.tracker",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'groovebench' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
