"""Annotated recordings at other speeds, through Signalsmith Stretch.

It keeps clicks within a few milliseconds of their place, where ffmpeg's `atempo` plays them about
20 ms early at half speed.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from groovebench.corpora.recordings import Recording, load_recordings, refuse_bad_files
from groovebench.dataset.clips import ClipInfo
from groovebench.dataset.recording_clips import describe_recording
from groovebench.diagnosis.variations import FACTORS, PLAIN, Factor, Variation
from groovebench.digests import digest, fraction_for
from groovebench.errors import GroovebenchError
from groovebench.io.audio import read_audio
from groovebench.music import Beats
from groovebench.progress import progress, say
from groovebench.units import SAMPLE_RATE, Array, sample_count

SPEED, CONTROL = "speed", "there_and_back"
_SPEEDS = 0.5, 0.71, 1.41, 2
_METRES = 3, 4
_LONGEST_S = 30
_MARGIN_S = 0.25


def stretched(audio: Array, speed: float) -> Array:
    """Play `speed` times as fast at the same pitch. Onsets move to within 3 ms of their place."""
    try:
        from python_stretch import Signalsmith
    except ImportError:
        raise GroovebenchError(
            "The time stretch is missing. `pip install python-stretch` builds it, with a C++ "
            "compiler."
        ) from None
    stretcher = Signalsmith.Stretch(0)
    stretcher.preset(1, SAMPLE_RATE)
    stretcher.timeFactor = speed
    return np.ravel(stretcher.process(np.array([audio], np.float32)))


def _there_and_back(audio: Array, speed: float) -> Array:
    return stretched(stretched(audio, speed), 1 / speed)


RECORDING_FACTORS = {
    PLAIN: replace(FACTORS[PLAIN], levels=["as recorded"]),
    SPEED: Factor("Speed", "Speed over the recording's", "{} times the speed", _SPEEDS),
    CONTROL: Factor(
        "Control: there and back",
        "Speed before it is undone",
        "{} times the speed and back",
        _SPEEDS,
        sound=_there_and_back,
    ),
}


@lru_cache(maxsize=1)  # a recording's variations follow each other
def _read(path: Path, content: str) -> Array:
    return read_audio(path)


@dataclass(frozen=True)
class _Excerpt:
    path: Path
    whole: ClipInfo
    start_s: float
    end_s: float
    speed: float

    def info(self) -> ClipInfo:
        beats = self.whole.beats.within(self.start_s, self.end_s)
        return replace(
            self.whole,
            bpm=beats.bpm * self.speed,
            duration=(self.end_s - self.start_s) / self.speed,
            content=digest(self.whole.content, round(self.start_s, 2), round(self.end_s, 2)),
            beats=Beats((beats.times - self.start_s) / self.speed, beats.numbers),
        )

    def audio(self) -> Array:
        whole = _read(self.path, self.whole.content)
        audio = whole[sample_count(self.start_s) : sample_count(self.end_s)]
        return audio if self.speed == 1 else stretched(audio, self.speed)


def vary_recordings(source: str, count: int) -> list[Variation]:
    """Up to `count` recordings, drawn by their names, at every speed."""
    recordings = _chosen(source, count)
    excerpts, errors = [], []
    with progress("Reading recordings", len(recordings), "file") as bar:
        for recording in recordings:
            try:
                excerpts.append(_middle_of(recording))
            except GroovebenchError as error:
                errors.append(error)
            bar.update()
    refuse_bad_files(errors)
    variations = []
    for excerpt in excerpts:
        for name, factor in RECORDING_FACTORS.items():
            for level in factor.levels:
                clip = replace(excerpt, speed=float(level)) if name == SPEED else excerpt
                variations.append(Variation(clip, name, level, factor.sound, _METRES))
    return variations


def _chosen(source: str, count: int) -> list[Recording]:
    collection = load_recordings(source)
    usable = collection.recordings
    # What a diagnosis finds is used to change the tracker, which would spoil the test clips.
    if any(recording.gtzan_split == "validation" for recording in usable):
        usable = [item for item in usable if item.gtzan_split in (None, "validation")]
    left_out = {
        "with no annotation": len(collection.without_annotation),
        "with no downbeats": len(collection.without_downbeats),
        "of GTZAN that are not for validation": len(collection.recordings) - len(usable),
        "beyond --limit": max(len(usable) - count, 0),
    }
    if reasons := [f"{number} {reason}" for reason, number in left_out.items() if number]:
        say(f"Recordings left out: {', '.join(reasons)}.")
    return sorted(usable, key=lambda recording: fraction_for(recording.name))[:count]


def _middle_of(recording: Recording) -> _Excerpt:
    """At most 30 s from the middle of what is annotated."""
    whole = describe_recording(recording, len(read_audio(recording.audio)))
    whole = replace(whole, split=recording.gtzan_split or "")
    start_s = max(float(whole.beats.times[0]) - _MARGIN_S, 0)
    end_s = min(float(whole.beats.times[-1]) + _MARGIN_S, whole.duration)
    spare_s = max(end_s - start_s - _LONGEST_S, 0) / 2
    excerpt = _Excerpt(recording.audio.resolve(), whole, start_s + spare_s, end_s - spare_s, 1)
    if len(excerpt.info().beats.downbeats) < 2:
        raise GroovebenchError(
            f"{recording.audio} has fewer than two downbeats in the middle of its "
            f"{whole.duration:.1f} s. Check that its annotation is in seconds, and belongs to it."
        )
    return excerpt
