"""Predictions of a finished tracker: a function from audio and sample rate to downbeat times."""

import inspect
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from groovebench.base.arrays import SAMPLE_RATE, Array
from groovebench.base.errors import GroovebenchError, describe
from groovebench.base.live_code import live_digest
from groovebench.base.plugins import load_object, source_digest
from groovebench.base.workers import Workers
from groovebench.dataset.clips import Clip, synthesiser_of
from groovebench.evaluation.parts import predict_in_parts
from groovebench.sources.audio import at_full_scale
from groovebench.sources.music import Beats
from groovebench.synthesis.fluid import require_synthesiser

_CLIPS_IN_A_PART = 120


def predict_with_tracker(
    spec: str, clips: Sequence[Clip], metres: tuple[int, ...], folder: Path, workers: Workers
) -> pd.DataFrame:
    """Return `clip, downbeats, beats, seconds`. It gets the audio, and `metres` if it asks."""
    identity = source_digest(spec), live_digest(*dict.fromkeys(map(type, clips)))
    played_by = synthesiser_of(clips)
    tasks: list[tuple[object, tuple[Any, ...]]] = []
    for first in range(0, len(clips), _CLIPS_IN_A_PART):
        part = clips[first : first + _CLIPS_IN_A_PART]
        content = [(info.clip, info.content) for info in (clip.info() for clip in part)]
        key = (identity, played_by, metres, content)
        tasks.append((key, (spec, part, metres, played_by)))
    return predict_in_parts(_track_clips, tasks, folder, workers, "Tracking")


def call_tracker(spec: str, tracker: Any, audio: Array, metres: tuple[int, ...] = (4,)) -> Beats:
    """Run a tracker. It returns downbeats in seconds, or rows of a beat's time and number."""
    try:
        told = {"metres": metres} if "metres" in inspect.signature(tracker).parameters else {}
        answer = tracker(at_full_scale(audio), SAMPLE_RATE, **told)
    except GroovebenchError:
        raise
    except Exception as error:
        raise GroovebenchError(
            f"{spec} failed ({describe(error)}). It is called as tracker(audio, sample_rate)."
        ) from error
    try:
        times = np.asarray(answer, float)
    except (TypeError, ValueError):
        times = np.array(np.nan)
    if not times.ndim or times.shape[1:] not in ((), (2,)) or not np.isfinite(times).all():
        raise GroovebenchError(
            f"{spec} returned {type(answer).__name__} of shape {times.shape}. "
            "Return a flat list of downbeat times in seconds, or a row of seconds and beat number "
            "for each beat, with no NaN."
        )
    times, numbers = times.T if times.ndim == 2 else (times, np.ones(len(times)))
    if (numbers != numbers.round()).any():
        raise GroovebenchError(
            f"{spec} returned two columns, and the second holds no beat numbers. Put seconds first."
        )
    if len(times) and times.max() > 2 * len(audio) / SAMPLE_RATE + 10:
        raise GroovebenchError(
            f"{spec} returned the time {times.max():g} for {len(audio) / SAMPLE_RATE:.1f} s of "
            "audio. Return seconds, not samples or frames."
        )
    return Beats(np.sort(times), numbers[np.argsort(times)].astype(int))


def _track_clips(
    spec: str, clips: Sequence[Clip], metres: tuple[int, ...], played_by: str | None
) -> pd.DataFrame:
    require_synthesiser(played_by)
    tracker, rows = load_object(spec), []
    with threadpool_limits(1):
        for clip in clips:
            audio = clip.audio()
            started = time.process_time()
            found = call_tracker(spec, tracker, audio, metres)
            seconds = time.process_time() - started
            rows.append((clip.info().clip, found.downbeats, found.counted, seconds))
    return pd.DataFrame(rows, columns=["clip", "downbeats", "beats", "seconds"])
