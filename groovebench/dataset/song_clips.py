"""Clips of rearranged, rendered songs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from groovebench.base.arrays import Array, sample_count
from groovebench.base.digests import digest, fraction_for, generator_for
from groovebench.base.errors import GroovebenchError
from groovebench.base.progress import progress
from groovebench.dataset.clips import LABEL_DECIMALS, ClipInfo
from groovebench.sources.music import Beats, Pattern
from groovebench.sources.song_sets import song_set
from groovebench.sources.songs import notes_fit_beats
from groovebench.synthesis.arrangement import rearrange
from groovebench.synthesis.band import render_band
from groovebench.synthesis.effects import produce, through_mp3
from groovebench.synthesis.kits import Font, Kit
from groovebench.synthesis.stems import render_stems
from groovebench.synthesis.voice import melody_of, rap, sing

HELD_OUT = "held_out"  # the split of rendered songs that no model trains on

# The FM SoundFont sounds least like a record.
_FONT_WEIGHTS = {"fluid": 5.0, "opl3": 0.5, "tim": 1.5}
_RING_S = 1.0
_METRES = set(range(2, 8))
# As a clip's `kit` ends.
_EXTRAS = {"is_sung": "voice", "is_mp3": "mp3", "has_stems": "stems", "has_rap": "rap"}
_KIT_SHARE, _KIT_RUN = 0.4, 100  # a kit plays a run of clips, so that its hits stay in the cache


def sample_song_excerpts(
    songs: Sequence[Pattern],
    grooves: Sequence[Pattern],
    split: str,
    *,
    wanted: int,
    length_s: float,
    seed: int,
    play: Callable[..., Pattern] | None = None,
    favours: Mapping[str, float] | None = None,
) -> list[Pattern]:
    """Draw stretches of `length_s` seconds with bars of three or four, each arranged anew.

    `play` takes the place of `rearrange`. It may cut beats, and give bars of two to seven.
    `favours` multiplies the weight of the styles that begin with its keys.
    """
    if not wanted:
        return []
    rough_s = (3 if play else 2) * length_s
    usable = [song for song in songs if song.beats.times[-1] - song.beats.times[0] > rough_s]
    weights = np.array([song_set(song.style).weight for song in usable])
    for start_of_style, favour in (favours or {}).items():
        weights[[song.style.startswith(start_of_style) for song in usable]] *= favour
    excerpts: list[Pattern] = []
    with progress("Arranging songs", wanted, "clip") as bar:
        for attempt in range(20 * wanted if usable else 0):
            random = generator_for(seed, split, attempt)
            song = usable[random.choice(len(usable), p=weights / weights.sum())]
            start = random.uniform(song.beats.times[0], song.beats.times[-1] - rough_s)
            rough = song.excerpt(f"{song.name}-x{len(excerpts):05d}", start, start + rough_s)
            if len(rough.beats.times) < 8 or len(rough.notes) < 30:
                continue
            kind = song_set(song.style)
            if not (kind.is_made_by_rule or notes_fit_beats(rough)):
                continue
            # Where no listener counted, a bar of two or six is most often a fault of the labels.
            is_counted = kind.is_made_by_rule or kind.has_heard_bars
            if play and not is_counted and _bars(rough) not in ({3}, {4}):
                continue
            arranged = (play or rearrange)(rough, grooves, random=random)
            start = arranged.beats.times[0] + random.uniform(2, 4)
            excerpt = arranged.excerpt(arranged.name, start, start + length_s, ring_s=_RING_S)
            bars = _bars(excerpt)
            labelled = arranged.beats.times[-1] > start + length_s
            has_bars = bars and bars <= _METRES if play else bars in ({3}, {4})
            if labelled and has_bars and len(excerpt.notes) >= length_s:
                excerpts.append(replace(excerpt, split=split))
                bar.update()
            if len(excerpts) == wanted:
                return excerpts
    raise GroovebenchError(
        f"The {split} songs give too few stretches of {length_s:g} s in three or four. Add songs."
    )


def _bars(song: Pattern) -> set[int]:
    return set(np.diff(np.flatnonzero(song.beats.numbers == 1)).tolist())


@dataclass(frozen=True, slots=True)
class SongClip:
    """A song on a General MIDI font. `drums` plays those keys of its drums that it has.

    If it `is_sung`, a synthetic voice takes the melody. If it `has_stems`, the bass and the
    distorted guitars are recorded apart. If it `has_rap`, a voice speaks over it.
    """

    pattern: Pattern
    font: Font
    drums: Kit | None = None
    is_sung: bool = False
    is_mp3: bool = False
    has_stems: bool = False
    has_rap: bool = False

    @classmethod
    def listed_as(cls, kit: str, pattern: Pattern, font: Font, drums: Kit | None) -> "SongClip":
        """The clip whose `info` has this `kit`."""
        words = kit.removeprefix(f"{font.name}+{drums.name}" if drums else font.name).split("+")
        return cls(pattern, font, drums, **{flag: word in words for flag, word in _EXTRAS.items()})

    def info(self) -> ClipInfo:
        pattern, font, kits = self.pattern, self.font, [self.drums] if self.drums else []
        extras = [word for flag, word in _EXTRAS.items() if getattr(self, flag)]
        sounds = [font.identity, *(kit.fingerprint for kit in kits), *extras]
        return ClipInfo(
            clip=pattern.name,
            pattern=pattern.name,
            kit="+".join([font.name, *(kit.name for kit in kits), *extras]),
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
        random = generator_for(info.content)
        samples = sample_count(info.duration)
        notes = self.pattern.notes
        sung = melody_of(notes) & self.is_sung
        record = render_stems if self.has_stems else render_band
        dry = record(notes[~sung], self.font, samples, random, self.drums)
        voices = [sing(notes[sung], samples, random)] if sung.any() else []
        voices += [rap(self.pattern.beats, samples, random)] if self.has_rap else []
        for voice in voices:
            dry += voice * (10 ** random.uniform(-0.35, 0.2) / (float(voice.std()) + 1e-4))
        mix = produce(dry, random)
        return through_mp3(mix, random) if self.is_mp3 else mix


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
