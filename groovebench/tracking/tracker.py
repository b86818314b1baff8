"""Beats, downbeats, tempo and metre of a recording."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from groovebench.dataset.features import compute_features
from groovebench.decoding.decoder import DecoderSettings
from groovebench.decoding.follower import FollowerSettings, Hypothesis, evidence_for
from groovebench.errors import GroovebenchError
from groovebench.music import Beats
from groovebench.networks.packaged.bar_layers import Weights, bar_judge
from groovebench.system.memory import release_freed_memory
from groovebench.system.threads import borrowed_threads, thread_count
from groovebench.tracking import hints, pulse
from groovebench.tracking.confidence import Support, support_for, sure_beats
from groovebench.tracking.loading import (
    LICENCES,
    NON_COMMERCIAL_MODEL,
    PACKAGED_MODEL,
    load_packaged,
    load_with_torch,
)
from groovebench.tracking.spans import Spans, narrowed, sounding_spans
from groovebench.tracking.timing import (
    on_lone_onsets,
    on_soft_attacks,
    refined,
    tempo_of,
    through_breaks,
)
from groovebench.units import FASTEST_BPM, FRAME_RATE, SAMPLE_RATE, SLOWEST_BPM, Array, frame_count

# The last metre of each is the default.
_METRES = (3, 4)
_FOLLOWED_METRES = (2, 3, 5, 6, 7, 4)
_ANY_TEMPO = SLOWEST_BPM, FASTEST_BPM
_SILENT_RANGE = 2e-4  # a whole recording within this range is silence or dither
_EDGE_S = 0.05
_LONG_RECORDING = round(600 * FRAME_RATE)
# A decoder that was tuned on the tracks' short clips may allow no change of tempo at all. Its bars
# are whole frames long, so over a song it would drift off the beat.
_SHORT_CLIP = 50 * FRAME_RATE
_STIFFEST = 3000.0


@dataclass(frozen=True, eq=False)
class Tracking:
    """`beats` and `downbeats` are in seconds, and `numbers` count each bar's beats from 1.

    `tempo` is in BPM: that of one grid if the beats are `steady`, and else their median. `metre` is
    the commonest number of beats in a bar. Both are None if there are too few beats to tell.
    `confidence`, from 0 to 1, is the downbeat F1 to expect. `weights` names the model's file, and
    `licence` is its licence if it is a packaged one.
    """

    beats: Array
    numbers: Array
    downbeats: Array
    tempo: float | None
    metre: int | None
    confidence: float = 1.0
    steady: bool = False
    weights: str | None = None
    licence: str | None = None


@dataclass(frozen=True, eq=False)
class Analysis:
    """A tracking with what it was made from. `support` is for its confidence."""

    tracking: Tracking
    features: Array
    logits: Array
    support: Support


class Tracker:
    """A loaded model, and what the user knows of the music."""

    def __init__(
        self,
        *,
        tempo: float | tuple[float, float] | str | None = None,
        metre: int | None = None,
        downbeat: float | Sequence[float] | None = None,
        steady: bool = False,
        commercial: bool | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        model: str | None = None,
        device: str = "cpu",
    ) -> None:
        if metre is not None and (np.ndim(metre) or metre not in range(2, 13)):
            raise GroovebenchError(f"The metre is {metre!r}. Give 2 to 12 beats in a bar.")
        self._bounds = None if tempo is None else hints.tempo_bounds(tempo)
        self._bar_lines = hints.bar_lines(downbeat)
        self._steady = steady
        # The rule that tells music from speech was fitted to the packaged model.
        self._judges_pulse = checkpoint is None and model is None
        if commercial and not self._judges_pulse:
            raise GroovebenchError(
                "`commercial` chooses packaged weights. Leave out the checkpoint."
            )
        device = str(device)  # or a torch.device
        if self._judges_pulse:
            self._weights = NON_COMMERCIAL_MODEL if commercial is False else PACKAGED_MODEL
            self._model = load_packaged(device, self._weights)
        else:
            self._weights = Path(checkpoint or PACKAGED_MODEL)
            self._model = load_with_torch(self._weights, model, device)
        self._metres: Sequence[int] = _METRES
        if metre:
            self._metres = (int(metre),)
        elif isinstance(self._model.decoder, FollowerSettings):
            self._metres = _FOLLOWED_METRES

    def analyse(self, audio: Array) -> Analysis:
        """Track mono samples at 22,050 Hz."""
        # On a long recording, threads would cost more memory than their time is worth.
        with borrowed_threads() if frame_count(len(audio)) <= _LONG_RECORDING else nullcontext():
            return self._analyse(audio)

    def _analyse(self, audio: Array) -> Analysis:
        duration_s = len(audio) / SAMPLE_RATE
        if (self._bar_lines > duration_s).any():
            raise GroovebenchError(
                f"The downbeat at {self._bar_lines[-1]:g} s lies past the end, at {duration_s:.1f} "
                "s. Give seconds from the start."
            )
        if not len(audio) or np.ptp(audio) < _SILENT_RANGE:
            audio = np.zeros(max(len(audio), 1), np.float32)
        features = compute_features(audio, self._model.bands, threads=thread_count())
        logits = self._model.logits(features)
        stretches, support = self._stretches(features, logits)
        if self._model.bars:
            stretches = [on_lone_onsets(features, on_soft_attacks(features, b)) for b in stretches]
        exact = [Beats(refined(audio, stretch.times), stretch.numbers) for stretch in stretches]
        exact = [through_breaks(b, sure_beats(logits, b.times)) for b in exact]
        beats = _joined(exact)
        metre = _metre_of(exact)
        is_steady = tempo_of(beats.times)[1]
        if self._steady:
            beats = hints.on_one_grid(beats, metre or self._metres[-1])
        tempo = tempo_of(beats.times)[0]
        beats = hints.counted_from(beats, self._bar_lines, metre or self._metres[-1])
        # A beat on the very edge belongs to the recording at its start, and not at its end.
        beats = beats.within(-_EDGE_S, duration_s - _EDGE_S)
        beats = Beats(beats.times.clip(0).round(4), beats.numbers)
        found = Tracking(
            beats.times,
            beats.numbers,
            beats.downbeats,
            tempo,
            metre,
            round(support.expected_f1(), 3),
            is_steady,
            weights=self._weights.name,
            licence=LICENCES.get(self._weights.resolve()),
        )
        return Analysis(found, features, logits, support)

    def _stretches(self, features: Array, logits: Array) -> tuple[list[Beats], Support]:
        """The beats of each stretch of music, and what speaks for them all."""
        spans = sounding_spans(features)
        model = self._model
        decode = partial(_decode, metres=self._metres, settings=model.decoder, bars=model.bars)
        found = decode(features, logits, spans, _ANY_TEMPO)
        if self._judges_pulse:
            musical = _without_pauses(spans, _joined(found).times, features, logits)
            # Whoever gives a hint has heard a beat somewhere.
            has_hint = self._bounds or len(self._bar_lines)
            if musical != spans and (musical or not has_hint):
                spans = musical
                found = decode(features, logits, spans, _ANY_TEMPO)
        if self._bounds and not all(_keeps_to(stretch, *self._bounds) for stretch in found):
            found = decode(features, logits, spans, self._bounds)
        return found, _support(logits, found, self._bounds or _ANY_TEMPO)


def _decode(
    features: Array,
    logits: Array,
    spans: Spans,
    bounds: tuple[float, float],
    metres: Sequence[int],
    settings: DecoderSettings,
    bars: Sequence[Weights] = (),
) -> list[Beats]:
    spaces = settings.spaces(metres, *bounds)
    found = []
    if len(features) > _SHORT_CLIP:
        settings = replace(settings, tempo_penalty=min(settings.tempo_penalty, _STIFFEST))
    for start, end in spans:
        judge = bar_judge(bars, features[start:end])
        evidence = evidence_for(logits[..., start:end], spaces, settings, judge)
        if len(features) > _LONG_RECORDING:
            release_freed_memory()
        beats = evidence.decode(settings, _EDGE_S)
        found.append(replace(beats, times=beats.times + start / FRAME_RATE))
    return found


@contextmanager
def within_memory(recording: Path | str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        # torch and threads say it in words.
        lacks = re.search("allocate|out of memory|start new thread", str(error))
        if isinstance(error, RuntimeError) and not lacks:
            raise
        raise GroovebenchError(
            f"{recording} needs more memory than is free. Split it, or close other programs."
        ) from None


def _joined(stretches: list[Beats]) -> Beats:
    times, numbers = (
        [stretch.times for stretch in stretches],
        [stretch.numbers for stretch in stretches],
    )
    return Beats(np.concatenate([[], *times]), np.concatenate([np.empty(0, int), *numbers]))


def _support(logits: Array, stretches: list[Beats], bounds: tuple[float, float]) -> Support:
    odds = [stretch.odds for stretch in stretches if isinstance(stretch, Hypothesis)]
    return support_for(_joined(stretches), logits, np.concatenate(odds) if odds else None, bounds)


def _metre_of(stretches: list[Beats]) -> int | None:
    bars = [
        n for stretch in stretches for n in np.diff(np.flatnonzero(stretch.numbers == 1)).tolist()
    ]
    return int(np.bincount(bars).argmax()) if bars else None


def _keeps_to(beats: Beats, low: float, high: float) -> bool:
    """If the free answer already has the known tempo, it stands: a hint then changes nothing."""
    tempi = 60 / np.diff(beats.times)
    return bool(len(tempi) and low <= tempi.min() and tempi.max() <= high)


def _without_pauses(spans: Spans, times: Array, features: Array, logits: Array) -> Spans:
    """What is left of the spans, whose beats are at `times`, without speech and noise."""
    if len(times) < 2:
        return spans
    return narrowed(spans, times, pulse.in_music(times, pulse.pauses(features, logits), logits))
