"""Predictions of a finished tracker: a function from audio and sample rate to downbeat times."""

import inspect
import os
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from groovebench.code.loading import load_object
from groovebench.dataset.clips import Clip
from groovebench.errors import GroovebenchError, describe
from groovebench.io.audio import at_full_scale
from groovebench.music import Beats
from groovebench.synthesis.fluid import require_synthesiser
from groovebench.system.watchdog import Overdue, watchdog
from groovebench.units import SAMPLE_RATE, Array

_MOST_IN_A_SECOND = 40  # more times than this are frames, and no beats
_TIMEOUT_VARIABLE = "GROOVEBENCH_CLIP_TIMEOUT"
_KEPT = "Finished work is kept."


def clip_timeout_s() -> int:
    """How long a tracker may take for one clip."""
    chosen = os.environ.get(_TIMEOUT_VARIABLE, "").strip() or "120"
    if not chosen.isdecimal() or not int(chosen):
        raise GroovebenchError(
            f"{_TIMEOUT_VARIABLE} is '{chosen}'. Give whole seconds, at least 1."
        )
    return int(chosen)


def track_audio(
    tracker_name: str,
    tracker: Any,
    named_audio: Iterable[tuple[str, Array]],
    metres: tuple[int, ...],
    timeout_s: int | None,
) -> pd.DataFrame:
    """Return `clip, downbeats, beats, seconds`. However the tracker fails, the clip is named."""
    rows = []
    watched: AbstractContextManager[Callable[[str], None]] = nullcontext(lambda name: None)
    if timeout_s:
        watched = watchdog(timeout_s, *_last_words(tracker_name, timeout_s))
    with threadpool_limits(1), watched as announce:
        for name, audio in named_audio:
            try:
                announce(name)
                started = time.process_time()
                found = call_tracker(tracker_name, tracker, audio, metres)
                seconds = time.process_time() - started
                announce("")
            except Overdue:
                raise _overdue(tracker_name, name, timeout_s) from None
            except GroovebenchError as error:
                raise GroovebenchError(f"On clip {name}: {error} {_KEPT}") from error
            rows.append((name, found.downbeats, found.counted, seconds))
    return pd.DataFrame(rows, columns=["clip", "downbeats", "beats", "seconds"])


def _overdue(tracker_name: str, clip: str, timeout_s: int | None) -> GroovebenchError:
    return GroovebenchError(
        f"On clip {clip}: {tracker_name} gave no answer in {timeout_s} s. If it is only slow, set "
        f"{_TIMEOUT_VARIABLE} to more seconds. {_KEPT}"
    )


def _last_words(tracker_name: str, timeout_s: int) -> tuple[str, str]:
    """What the watchdog says if the process crashes, and if it must be killed."""
    crashed = GroovebenchError(
        f"On clip {{item}}: {tracker_name} was tracking when its process died. {_KEPT}"
    )
    return f"Error: {crashed}", f"Error: {_overdue(tracker_name, '{item}', timeout_s)}"


def call_tracker(spec: str, tracker: Any, audio: Array, metres: tuple[int, ...] = (4,)) -> Beats:
    """Run a tracker. It returns downbeats in seconds, or rows of a beat's time and number."""
    try:
        options = {"metres": metres} if "metres" in inspect.signature(tracker).parameters else {}
        answer = tracker(at_full_scale(audio), SAMPLE_RATE, **options)
    except GroovebenchError:
        raise
    except (Exception, SystemExit) as error:
        raise GroovebenchError(
            f"{spec} failed ({describe(error)}). It is called as tracker(audio, sample_rate)."
        ) from error
    return _as_beats(spec, answer, len(audio) / SAMPLE_RATE)


def _as_beats(spec: str, answer: Any, duration_s: float) -> Beats:
    try:
        times = np.asarray(answer.tolist() if hasattr(answer, "detach") else answer, float)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        times = np.array(np.nan)
    if not times.ndim or times.shape[1:] not in ((), (2,)) or not np.isfinite(times).all():
        raise GroovebenchError(
            f"{spec} returned {type(answer).__name__} of shape {times.shape}. "
            "Return a flat list of downbeat times in seconds, or a row of seconds and beat number "
            "for each beat, with no NaN."
        )
    if len(times) > _MOST_IN_A_SECOND * duration_s + 10:
        raise GroovebenchError(
            f"{spec} returned {len(times):,} times for {duration_s:.1f} s of audio. If they are "
            "values for each frame, pass the logits through `groovebench.decode`."
        )
    times, numbers = times.T if times.ndim == 2 else (times, np.ones(len(times)))
    if (numbers != numbers.round().clip(-1e9, 1e9)).any():
        raise GroovebenchError(
            f"{spec} returned two columns, and the second holds no beat numbers. Put seconds first."
        )
    farthest = max(times, key=abs, default=0)
    if abs(farthest) > 2 * duration_s + 10:
        raise GroovebenchError(
            f"{spec} returned the time {farthest:g} for {duration_s:.1f} s of audio. Return "
            "seconds, not samples or frames."
        )
    return Beats(np.sort(times), numbers[np.argsort(times)].astype(int))


def track_clips(
    spec: str,
    clips: Sequence[Clip],
    metres: tuple[int, ...],
    played_by: str | None,
    timeout_s: int | None,
) -> pd.DataFrame:
    """Render each clip and track it. `played_by` is the release of FluidSynth to insist on."""
    require_synthesiser(played_by)
    named_audio = ((clip.info().clip, clip.audio()) for clip in clips)
    return track_audio(spec, load_object(spec), named_audio, metres, timeout_s)
