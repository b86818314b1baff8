"""How the packaged tracker does on GTZAN, through `groovebench.track`.

Each file `peers/NAME_gtzan.csv` of the data folder is compared with it, clip by clip. Its columns
are `clip` (as rock.00020), `f1` and `beat_f1`, both without a clip's first 5 s.
"""

from dataclasses import asdict
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import groovebench
from benchmarks.measure import Figures
from groovebench.dataset.clips import ClipInfo
from groovebench.dataset.recording_clips import RecordingClip, plan_recordings
from groovebench.evaluation.bootstrap import bootstrap
from groovebench.io.audio import read_audio
from groovebench.system.paths import data_home
from groovebench.tracking.tracker import Tracker
from groovebench.units import Array


@cache
def _planned() -> list[RecordingClip]:
    clips, _ = plan_recordings({"gtzan": ["validation", "test"]})
    return clips


def gtzan(split: str) -> list[RecordingClip]:
    """The clips of the `gtzan` track, in which no validation clip duplicates a test clip."""
    return [clip for clip in _planned() if clip.info().split == split]


def _scores(item: RecordingClip, found: groovebench.Tracking) -> Figures:
    beats = item.info().beats
    truth = groovebench.Tracking(beats.times, beats.numbers, beats.downbeats, 0, 0)
    return groovebench.score(truth, found, trim=5)


def confidence_fit() -> Figures:
    """The weights of `groovebench.tracking.confidence`, from the validation clips."""
    tracker = Tracker()
    supports, f1 = [], []
    for item in gtzan("validation"):
        analysis = tracker.analyse(read_audio(item.path))
        supports.append(analysis.support)
        f1.append(_scores(item, analysis.tracking)["f1"])

    def error(weights: Array) -> float:
        expected = [support.expected_f1(weights) for support in supports]
        return float(np.square(np.subtract(expected, f1)).mean())

    fit = minimize(error, np.zeros(3))
    return {"weights": fit.x.round(2).tolist(), "clips": len(f1), "mean_f1": round(np.mean(f1), 4)}


def gtzan_validation() -> Figures:
    return _both_editions("validation")


def gtzan_test() -> Figures:
    return _both_editions("test")


def _both_editions(split: str) -> Figures:
    return _figures(split, commercial=True) | {"non_commercial": _figures(split, commercial=False)}


def _figures(split: str, *, commercial: bool) -> Figures:
    tracked = [(item, groovebench.track(item.path, commercial=commercial)) for item in gtzan(split)]
    tracked.sort(key=lambda pair: pair[1].confidence)
    scores = [_scores(*pair) for pair in tracked]
    means = {
        key: np.mean([s[key] for s in scores])
        for key in ("f1", "beat_f1", "beat_cmlt", "beat_amlt")
    }
    less_confident, more_confident = np.array_split([row["f1"] for row in scores], 2)
    means |= {
        "f1_less_confident": less_confident.mean(),
        "f1_more_confident": more_confident.mean(),
    }
    genres = [item.info().style for item, _ in tracked]
    by_genre = pd.Series([s["f1"] for s in scores]).groupby(genres).mean()
    counts = {"clips": len(tracked), "beatless": sum(not len(found.beats) for _, found in tracked)}
    rounded = {key: round(value, 4) for key, value in means.items()}
    clips = [item.info() for item, _ in tracked]
    peers = {
        path.stem.removesuffix("_gtzan"): _against(pd.read_csv(path), clips, pd.DataFrame(scores))
        for path in sorted(data_home().glob("peers/*_gtzan.csv"))
    }
    return rounded | counts | {"f1_by_genre": by_genre.round(4).to_dict(), "peers": peers}


def _against(peer: pd.DataFrame, clips: list[ClipInfo], ours: pd.DataFrame) -> Figures:
    """The peer's mean scores on our clips, and our lead over it. It must have every clip."""
    theirs = peer.set_index("clip").loc[[clip.clip for clip in clips]]
    figures = {}
    for key in ("f1", "beat_f1"):
        lead = ours[key].to_numpy() - theirs[key].to_numpy()
        found = bootstrap(lead, [clip.performance for clip in clips])
        paired = {name: round(value, 4) for name, value in asdict(found).items()}
        figures |= {key: round(theirs[key].mean(), 4), f"{key}_ours_less_theirs": paired}
    by_genre = theirs["f1"].groupby([clip.style for clip in clips]).mean()
    return figures | {"f1_by_genre": by_genre.round(4).to_dict()}
