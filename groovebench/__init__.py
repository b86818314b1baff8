"""A benchmark for downbeat tracking at tempi the tracker never heard."""

from typing import TYPE_CHECKING

import lazy_loader

from groovebench.code import snapshot  # noqa: F401 (it is taken before the other modules load)
from groovebench.errors import GroovebenchError as GroovebenchError
from groovebench.system.paths import redirect_caches

# Here, because it must come before any function for numba is defined, whichever module is first.
redirect_caches()

__version__ = "0.1.0"

# Type checkers follow these imports. At run time each name loads on first use, since torch and
# numba are slow to import.
if TYPE_CHECKING:
    from groovebench.api.bench import bench as bench
    from groovebench.api.decode import decode as decode
    from groovebench.api.diagnose import diagnose as diagnose
    from groovebench.api.leaderboard import clip_scores as clip_scores
    from groovebench.api.leaderboard import leaderboard as leaderboard
    from groovebench.api.open_dataset import open_dataset as open_dataset
    from groovebench.api.render import render as render
    from groovebench.api.score import score as score
    from groovebench.dataset.torch_dataset import collate as collate
    from groovebench.layers.tempo_conv import TempoInvariantConv1d as TempoInvariantConv1d
    from groovebench.layers.tempo_onsets import TempoInvariantOnsets as TempoInvariantOnsets
    from groovebench.tracking.tracker import Tracking as Tracking
    from groovebench.tracking.tracker import track as track
    from groovebench.tracks.contract import Track as Track
    from groovebench.tracks.contract import TrainingTrack as TrainingTrack
else:
    __getattr__, __dir__, __all__ = lazy_loader.attach(
        __name__,
        submod_attrs={
            "api.bench": ["bench"],
            "api.decode": ["decode"],
            "api.diagnose": ["diagnose"],
            "api.leaderboard": ["clip_scores", "leaderboard"],
            "api.open_dataset": ["open_dataset"],
            "api.render": ["render"],
            "api.score": ["score"],
            "dataset.torch_dataset": ["collate"],
            "errors": ["GroovebenchError"],
            "layers.tempo_conv": ["TempoInvariantConv1d"],
            "layers.tempo_onsets": ["TempoInvariantOnsets"],
            "tracking.tracker": ["Tracking", "track"],
            "tracks.contract": ["Track", "TrainingTrack"],
        },
    )
