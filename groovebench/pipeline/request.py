"""What `render` does with its options, as a command and as a function."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from groovebench.base.digests import generator_for
from groovebench.base.errors import GroovebenchError
from groovebench.base.paths import data_home
from groovebench.base.progress import say
from groovebench.dataset.band_clips import BandClip
from groovebench.dataset.clips import Clip, DrumClip, parse_scales
from groovebench.dataset.features import ALL_BANDS, MEL_BANDS
from groovebench.dataset.own_midi import OwnFile, own_files
from groovebench.dataset.screening import rejection_reason
from groovebench.dataset.shards import Layout
from groovebench.sources.channels import DRUM_CHANNEL
from groovebench.sources.demo_grooves import demo_grooves
from groovebench.sources.groove import is_groove, load_groove
from groovebench.sources.music import Pattern
from groovebench.synthesis.arrangement import rearrange
from groovebench.synthesis.drums import silent_keys
from groovebench.synthesis.kits import Kit, load_kits
from groovebench.tracks.paper import BARS, paper_clips, sample_bars

_LEAD_S = 0.25  # before a rearranged song's first beat, for the notes that come early


@dataclass(frozen=True)
class Request:
    """`kit` names kits; with none, those of the default kits play that can."""

    scales: str = "27"
    midi: Path | None = None
    kit: Sequence[str] = ()
    limit: int | None = None
    audio: str | None = None
    seed: int = 0
    drum_channel: int = DRUM_CHANNEL
    roland: bool = False
    band: bool = False
    vary: bool = False
    shard_minutes: float = Layout.shard_minutes
    soundfonts: Path | None = None
    faults: list[str] = field(default_factory=list)  # the files that `plan` had to skip, and why

    @property
    def layout(self) -> Layout:
        bands = ALL_BANDS if self.band or self.vary else MEL_BANDS
        return Layout(bands, self.audio, self.shard_minutes)

    def plan(self) -> list[Clip]:
        """The paper's clips from Groove, or whole files if `midi` is anything else.

        `limit` takes a seeded sample, so that a small trial has every split and many scales.
        """
        kits, scales = load_kits(self.soundfonts).pick(self.kit), parse_scales(self.scales)
        band = self.band or self.vary
        clips: Sequence[Clip]
        if self.midi is None or is_groove(self.midi):
            if band:
                raise GroovebenchError(
                    "--band and --vary play your own songs. Give them as --midi."
                )
            bars = sample_bars(
                load_groove(self.midi, evaluation_only=True), bars=BARS, seed=self.seed
            )
            clips = paper_clips(bars, kits, scales, seed=self.seed)
        else:
            options = {"roland": self.roland, "band": band}
            files = own_files(
                self.midi, drum_channel=self.drum_channel, faults=self.faults, **options
            )
            clips = (self._band_clips if band else self._drum_clips)(files, kits, scales)
        for fault in self.faults[not clips :]:
            say(f"Skipped: {fault}")
        if self.faults and not clips:
            raise GroovebenchError(self.faults[0])
        chosen = sorted(generator_for(self.seed, "limit").permutation(len(clips))[: self.limit])
        return [clips[index] for index in chosen]

    def _drum_clips(self, files: list[OwnFile], kits: list[Kit], scales: list[int]) -> list[Clip]:
        keys = {own.path: set(own.pattern.notes["key"].tolist()) for own in files}
        every = set[int]().union(*keys.values())
        # A missing font is the renderer's to report, and no concern of a dry run.
        lacking = {kit: set(silent_keys(kit, every) if kit.font.locate() else ()) for kit in kits}
        for path, played in keys.items():
            unable = [kit for kit in kits if lacking[kit] & played]
            silent = sorted(played & set[int]().union(*(lacking[kit] for kit in unable)))
            names, listed = ", ".join(kit.name for kit in unable), ", ".join(map(str, silent))
            if len(unable) == len(kits):
                self.faults.append(
                    f"{path}: {names if self.kit else 'every kit'} is silent on key {listed}. "
                    "Map it with `key_map` in soundfonts.yaml, choose another kit, or give "
                    "--roland if a Roland kit recorded the file."
                )
            elif unable:
                say(f"{path}: left out {names}, silent on key {listed}.")
        return [
            DrumClip(own.pattern, kit, scale, kit.split)
            for kit in kits
            for own in files
            if not lacking[kit] & keys[own.path]
            for scale in scales
        ]

    def _band_clips(self, files: list[OwnFile], kits: list[Kit], scales: list[int]) -> list[Clip]:
        """A font has the split of its kits, which is that of its family."""
        fonts = {kit.font: kit.split for kit in kits if kit.font.entry.general_midi}
        if not fonts:
            raise GroovebenchError("--band needs a kit of a font with `general_midi: true`.")
        grooves = _grooves_to_borrow() if self.vary else []
        clips: list[Clip] = []
        for font, split in fonts.items():
            for own in files:
                if self.vary:
                    random = generator_for(self.seed, own.pattern.name, font.name)
                    clip = BandClip(_varied(own.pattern, grooves, random), font, 0, split)
                else:
                    known_by = hashlib.sha256(own.changes.tobytes()).hexdigest()[:24]
                    clip = BandClip(own.pattern, font, 0, split, own.changes, known_by)
                clips += [replace(clip, scale=scale) for scale in scales]
        return clips


def _grooves_to_borrow() -> list[Pattern]:
    if (data_home() / "groove").is_dir():
        return [
            item for item in load_groove() if item.split == "train" and not rejection_reason(item)
        ]
    say(f"Groove is not in {data_home()}, so added drums come from the demo grooves.")
    return demo_grooves()


def _varied(song: Pattern, grooves: list[Pattern], random: np.random.Generator) -> Pattern:
    arranged = rearrange(song, grooves, random)
    return arranged.excerpt(song.name, arranged.beats.times[0] - _LEAD_S, arranged.duration_s)
