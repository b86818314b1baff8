"""Clips of whole MIDI files with every instrument, at scaled tempi."""

from dataclasses import dataclass, replace

import numpy as np

from groovebench.dataset.clips import LABEL_DECIMALS, ClipInfo, clip_name, speed_of
from groovebench.digests import digest, generator_for
from groovebench.io.audio import resampled
from groovebench.io.midi import CHANGE
from groovebench.music import Beats, Pattern
from groovebench.synthesis.band import band_stems, is_heard, render_as_written, render_band
from groovebench.synthesis.effects import produce
from groovebench.synthesis.kits import Font
from groovebench.units import SAMPLE_RATE, Array, sample_count

NO_CHANGES = np.empty(0, CHANGE)


@dataclass(frozen=True, slots=True, eq=False)
class BandClip:
    """A song at 2^(scale/26) times `bpm`, or times its written tempo if that is 0.

    With no `changes` it is mixed and produced at random. `changes_digest` identifies them, so that
    they are not hashed again for each clip.
    """

    pattern: Pattern
    font: Font
    scale: int
    split: str
    changes: Array | None = None
    changes_digest: str = ""
    bpm: float = 0.0

    @property
    def _speed(self) -> float:
        return speed_of(self.pattern, self.scale, self.bpm)

    def _played(self) -> tuple[Array, Array]:
        """The notes and changes in the clip's time."""
        notes = self.pattern.notes.copy()
        changes = (NO_CHANGES if self.changes is None else self.changes).copy()
        for times in (notes["start"], notes["length"], changes["time"]):
            times /= self._speed
        return notes, changes

    def score(self) -> Pattern:
        notes, changes = self._played()
        timed = self.pattern.retimed(lambda times: times / self._speed)
        return replace(timed, notes=notes[is_heard(notes, changes, self.font)])

    def info(self) -> ClipInfo:
        pattern, font, speed = self.pattern, self.font, self._speed
        times = (pattern.beats.times / speed).round(LABEL_DECIMALS)
        timing = [self.scale, self.bpm] if self.bpm else [self.scale]
        return ClipInfo(
            clip=clip_name(pattern, font.name, self.scale, self.bpm),
            pattern=pattern.name,
            kit=font.name,
            family=font.entry.family,
            split=self.split,
            scale=self.scale,
            bpm=round(pattern.bpm * speed, 3),
            duration=round(pattern.duration_s / speed, LABEL_DECIMALS),
            performance=pattern.performance,
            style=pattern.style,
            content=digest(pattern.fingerprint, self.changes_digest, font.identity, *timing),
            beats=Beats(times, pattern.beats.numbers),
            doubt=pattern.doubt,
        )

    def audio(self, rate: int = SAMPLE_RATE) -> Array:
        info = self.info()
        notes, changes = self._played()
        if self.changes is not None:
            return render_as_written(notes, changes, self.font, round(info.duration * rate), rate)
        random = generator_for(info.content)
        mix = produce(render_band(notes, self.font, sample_count(info.duration), random), random)
        return resampled(mix, SAMPLE_RATE, rate, info.duration)

    def stem_names(self) -> list[str]:
        return list(band_stems(self.pattern.notes))

    def stems(self, rate: int) -> Array:
        notes, changes = self._played()
        samples = round(self.info().duration * rate)
        masks = band_stems(notes).values()
        audio = np.empty((len(masks), samples), np.float32)
        for stem, mask in zip(audio, masks, strict=True):
            stem[:] = render_as_written(notes[mask], changes, self.font, samples, rate)
        return audio
