"""Clips of rearranged, rendered songs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from groovebench.corpora.label_checks import notes_fit_beats
from groovebench.corpora.song_sets import song_set
from groovebench.dataset.clips import LABEL_DECIMALS, ClipInfo
from groovebench.digests import digest, fraction_for, generator_for
from groovebench.errors import GroovebenchError
from groovebench.music import Beats, Pattern
from groovebench.progress import progress
from groovebench.synthesis.arrangement import rearrange
from groovebench.synthesis.band import render_band
from groovebench.synthesis.band_stems import render_stems
from groovebench.synthesis.effects import produce, through_mp3
from groovebench.synthesis.kits import Font, Kit
from groovebench.synthesis.voice import melody_of, rap, sing
from groovebench.units import Array, sample_count

HELD_OUT = "held_out"  # the split of rendered songs that no model trains on

# The FM SoundFont sounds least like a record.
_FONT_WEIGHTS = {"fluid": 5.0, "opl3": 0.5, "tim": 1.5}
_RING_S = 1.0
_KIT_SHARE = 0.4  # of the clips, whose drums a kit plays in place of the font
_KIT_RUN = 100  # a kit plays a run of clips, so that its hits stay in the cache


def bar_lengths(song: Pattern) -> list[int]:
    return list(np.diff(np.flatnonzero(song.beats.numbers == 1)).tolist())


class Arranger:
    """Which stretches of songs are drawn, and how each is played anew."""

    margin = 2  # a stretch is this many times as long as the excerpt that is cut from it

    def weight(self, song: Pattern) -> float:
        return song_set(song.style).weight

    def takes(self, stretch: Pattern) -> bool:
        return song_set(stretch.style).is_made_by_rule or notes_fit_beats(stretch)

    def play(self, stretch: Pattern, grooves: Sequence[Pattern], random: Generator) -> Pattern:
        return rearrange(stretch, grooves, random)

    def keeps(self, excerpt: Pattern) -> bool:
        return set(bar_lengths(excerpt)) in ({3}, {4})


def sample_song_excerpts(
    songs: Sequence[Pattern],
    grooves: Sequence[Pattern],
    split: str,
    *,
    wanted: int,
    length_s: float,
    seed: int,
    arranger: Arranger | None = None,
) -> list[Pattern]:
    """Draw stretches of `length_s` seconds, each arranged anew."""
    if not wanted:
        return []
    arranger = arranger or Arranger()
    rough_s = arranger.margin * length_s
    usable = [song for song in songs if song.beats.times[-1] - song.beats.times[0] > rough_s]
    weights = np.array([arranger.weight(song) for song in usable])
    excerpts: list[Pattern] = []
    with progress("Arranging songs", wanted, "clip") as bar:
        for attempt in range(20 * wanted if usable else 0):
            random = generator_for(seed, split, attempt)
            song = usable[random.choice(len(usable), p=weights / weights.sum())]
            start = random.uniform(song.beats.times[0], song.beats.times[-1] - rough_s)
            rough = song.excerpt(f"{song.name}-x{len(excerpts):05d}", start, start + rough_s)
            if len(rough.beats.times) < 8 or len(rough.notes) < 30 or not arranger.takes(rough):
                continue
            arranged = arranger.play(rough, grooves, random)
            start = arranged.beats.times[0] + random.uniform(2, 4)
            excerpt = arranged.excerpt(arranged.name, start, start + length_s, ring_s=_RING_S)
            labelled = arranged.beats.times[-1] > start + length_s
            if labelled and arranger.keeps(excerpt) and len(excerpt.notes) >= length_s:
                excerpts.append(replace(excerpt, split=split))
                bar.update()
            if len(excerpts) == wanted:
                return excerpts
    raise GroovebenchError(
        f"The {split} songs give too few stretches of {length_s:g} s in three or four. Add songs."
    )


@dataclass(frozen=True)
class SongClip:
    """A song on a General MIDI font. `drums` plays those keys of its drums that it has.

    `extras` make it sound more like a record: "voice" sings the melody, "rap" speaks over it,
    "stems" records the bass and the distorted guitars apart, and "mp3" passes it through the codec.
    With "dry", it has no reverb, noise or other studio effect.
    """

    pattern: Pattern
    font: Font
    drums: Kit | None = None
    extras: tuple[str, ...] = ()

    def info(self) -> ClipInfo:
        pattern, font = self.pattern, self.font
        kits = [self.drums] if self.drums else []
        sounds = [font.identity, *(kit.fingerprint for kit in kits), *self.extras]
        return ClipInfo(
            clip=pattern.name,
            pattern=pattern.name,
            kit="+".join([font.name, *(kit.name for kit in kits), *self.extras]),
            family=font.entry.family,
            split=pattern.split,
            scale=0,
            bpm=round(pattern.bpm, 3),
            duration=round(pattern.duration_s, LABEL_DECIMALS),
            performance=pattern.performance,
            style=pattern.style,
            content=digest(pattern.fingerprint, *sounds),
            beats=Beats(pattern.beats.times.round(LABEL_DECIMALS), pattern.beats.numbers),
        )

    def audio(self) -> Array:
        info = self.info()
        samples = sample_count(info.duration)
        random = generator_for(info.content)
        notes = self.pattern.notes
        is_sung = melody_of(notes) if "voice" in self.extras else np.zeros(len(notes), bool)
        record = render_stems if "stems" in self.extras else render_band
        dry = record(notes[~is_sung], self.font, samples, random, self.drums)
        voices = []
        if is_sung.any():
            voices.append(sing(notes[is_sung], samples, random))
        if "rap" in self.extras:
            voices.append(rap(self.pattern.beats, samples, random))
        for voice in voices:
            dry += voice * (10 ** random.uniform(-0.35, 0.2) / (float(voice.std()) + 1e-4))
        mix = dry if "dry" in self.extras else produce(dry, random)
        return through_mp3(mix, random) if "mp3" in self.extras else mix


def song_clips(
    excerpts: Sequence[Pattern], fonts: Sequence[Font], kits: Sequence[Kit] = ()
) -> list[SongClip]:
    fonts = [font for font in fonts if font.entry.general_midi]
    if excerpts and not fonts:
        raise GroovebenchError("Songs need a font with `general_midi: true` in soundfonts.yaml.")
    weights = np.array([_FONT_WEIGHTS.get(font.entry.family, 3.0) for font in fonts])
    return [
        SongClip(
            excerpt,
            fonts[generator_for(excerpt.name).choice(len(fonts), p=weights / weights.sum())],
            kits[index // _KIT_RUN % len(kits)]
            if kits and fraction_for(excerpt.name) < _KIT_SHARE
            else None,
        )
        for index, excerpt in enumerate(excerpts)
    ]
