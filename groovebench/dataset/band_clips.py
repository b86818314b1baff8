"""Clips of whole MIDI files with every instrument, at scaled tempi."""

from dataclasses import dataclass

from groovebench.base.arrays import Array, sample_count
from groovebench.base.digests import digest, generator_for
from groovebench.dataset.clips import LABEL_DECIMALS, ClipInfo, tempo_factor
from groovebench.sources.music import Beats, Pattern
from groovebench.synthesis.band import render_as_written, render_band
from groovebench.synthesis.effects import produce
from groovebench.synthesis.kits import Font


@dataclass(frozen=True, slots=True, eq=False)
class BandClip:
    """A song at 2^(scale/26) times its tempo. With no `changes` it is mixed and produced at random.

    `changes_digest` identifies them, so that they are not hashed again for each clip.
    """

    pattern: Pattern
    font: Font
    scale: int
    split: str
    changes: Array | None = None
    changes_digest: str = ""

    def info(self) -> ClipInfo:
        pattern, font, factor = self.pattern, self.font, tempo_factor(self.scale)
        times = (pattern.beats.times / factor).round(LABEL_DECIMALS)
        return ClipInfo(
            clip=f"{pattern.name}_{font.name}_{self.scale:+03d}",
            pattern=pattern.name,
            kit=font.name,
            family=font.entry.family,
            split=self.split,
            scale=self.scale,
            bpm=round(pattern.bpm * factor, 3),
            duration=round(pattern.duration_s / factor, LABEL_DECIMALS),
            performance=pattern.performance,
            style=pattern.style,
            content=digest(pattern.fingerprint, self.changes_digest, font.identity, self.scale),
            beats=Beats(times, pattern.beats.numbers),
        )

    def audio(self) -> Array:
        info, factor, notes = self.info(), tempo_factor(self.scale), self.pattern.notes.copy()
        notes["start"] /= factor
        notes["length"] /= factor
        if self.changes is None:
            random = generator_for(info.content)
            return produce(
                render_band(notes, self.font, sample_count(info.duration), random), random
            )
        changes = self.changes.copy()
        changes["time"] /= factor
        return render_as_written(notes, changes, self.font, sample_count(info.duration))
