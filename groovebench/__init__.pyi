# The public names. Type checkers read this file, and so does lazy_loader in __init__.py.

from .api.bench import bench as bench
from .api.decode import decode as decode
from .api.diagnose import diagnose as diagnose
from .api.leaderboard import clip_scores as clip_scores
from .api.leaderboard import leaderboard as leaderboard
from .api.load import load as load
from .api.open_dataset import open_dataset as open_dataset
from .api.render import render as render
from .api.score import score as score
from .api.track import track as track
from .dataset.torch_dataset import collate as collate
from .errors import GroovebenchError as GroovebenchError
from .layers.oversampling import pool_tempi as pool_tempi
from .layers.oversampling import set_oversampling as set_oversampling
from .layers.tempo_conv import TempoInvariantConv1d as TempoInvariantConv1d
from .layers.tempo_onsets import TempoInvariantOnsets as TempoInvariantOnsets
from .tracking.tracker import Tracking as Tracking
from .tracks.contract import Track as Track
from .tracks.contract import TrainingTrack as TrainingTrack

__version__: str
