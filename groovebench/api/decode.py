"""`decode`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from groovebench.decoding.decoder import DecoderSettings, Evidence
from groovebench.decoding.observations import LARGEST_LOGIT
from groovebench.errors import GroovebenchError
from groovebench.units import FASTEST_BPM, FRAME_RATE, SLOWEST_BPM, Array

_METRES = range(2, 13)


def decode(
    logits: Any,
    frame_rate: float = FRAME_RATE,
    *,
    metres: int | Iterable[int] = (4,),
    sigma: float = DecoderSettings.sigma,
    tempo_penalty: float = DecoderSettings.tempo_penalty,
    lengths_per_octave: float = DecoderSettings.lengths_per_octave,
    min_bpm: float = SLOWEST_BPM,
    max_bpm: float = FASTEST_BPM,
) -> Array:
    """Decode one clip's logits as the tracks do. Return a row of seconds and number for each beat.

    `logits` is an array or a tensor, with frame n at n / `frame_rate` seconds:

    - (frames,): downbeats;
    - (2, frames): downbeats, then the other beats;
    - (tempi, frames): downbeats at tempi spread evenly in octaves from 240 down to 30 BPM;
    - (1 or 2, tempi, frames): downbeats, then the other beats.

    Each may have a batch axis of 1 before it. The best of `metres`, in beats a bar, holds for the
    whole clip. A large `sigma` favours fast tempi, and a large `tempo_penalty` a steady one: choose
    both on validation clips. The track `octaves` has 160 `lengths_per_octave`, for slow bars.

    >>> def tracker(audio, sample_rate):
    ...     return decode(network(audio), frame_rate=100, sigma=3)
    """
    if not all(0 < value < math.inf for value in (frame_rate, sigma, tempo_penalty)):
        raise GroovebenchError("`frame_rate`, `sigma` and `tempo_penalty` must be above zero.")
    if not 1 <= lengths_per_octave <= 1000:
        raise GroovebenchError(f"`lengths_per_octave` is {lengths_per_octave}. Give 1 to 1000.")
    if not SLOWEST_BPM <= min_bpm <= max_bpm <= FASTEST_BPM:
        raise GroovebenchError(
            f"`min_bpm` and `max_bpm` are {min_bpm} and {max_bpm}. Give a rising range within "
            f"{SLOWEST_BPM:g} to {FASTEST_BPM:g}."
        )
    counts = list(metres) if isinstance(metres, Iterable) else [metres]
    if not counts or any(count not in _METRES for count in counts):
        raise GroovebenchError(f"`metres` is {metres!r}. Give beats in a bar, from 2 to 12.")
    values = _one_clip(logits)
    if not values.size:
        return np.empty((0, 2))
    settings = DecoderSettings(sigma, tempo_penalty, lengths_per_octave=lengths_per_octave)
    spaces = settings.spaces([int(count) for count in counts], min_bpm, max_bpm)
    evidence = Evidence(_at_our_rate(values, frame_rate), spaces)
    beats = evidence.decode(settings)
    return np.column_stack([beats.times, beats.numbers])


def _one_clip(logits: Any) -> Array:
    """Return (kinds, tempi, frames)."""
    if hasattr(logits, "detach"):  # a tensor; importing torch to ask would be slow
        logits = logits.detach().cpu().float().numpy()
    try:
        values = np.asarray(logits, np.float32)
    except (TypeError, ValueError):
        raise GroovebenchError(
            f"Cannot decode this {type(logits).__name__}. Give one array or tensor of logits."
        ) from None
    shape = values.shape
    while values.ndim > 1 and len(values) == 1:
        values = values[0]
    if values.ndim == 2:
        values = values[:, None] if len(values) == 2 else values[None]
    elif values.ndim == 1:
        values = values[None, None]
    has_time_first = values.ndim == 3 and 0 < values.shape[2] <= 3 < values.shape[1]
    if values.ndim != 3 or len(values) > 2 or has_time_first:
        raise GroovebenchError(
            f"Cannot decode logits of shape {shape}. Give one clip with time last: (frames,), "
            "(2, frames), (tempi, frames) or (2, tempi, frames)."
        )
    if np.isnan(values).any():
        raise GroovebenchError("The logits hold NaN. Check the network on this clip.")
    return np.asarray(np.clip(values, -LARGEST_LOGIT, LARGEST_LOGIT))


def _at_our_rate(logits: Array, frame_rate: float) -> Array:
    step = frame_rate / FRAME_RATE
    frames = logits.shape[-1]
    if step == 1:
        return logits
    # Widen the peaks, or one that lasts a single frame could fall between two of our frames.
    peaks = maximum_filter1d(logits, math.ceil(step))
    places = np.arange(0, frames, step)
    return np.apply_along_axis(lambda row: np.interp(places, np.arange(frames), row), -1, peaks)
