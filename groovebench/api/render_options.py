"""What `render` does with its options, as a command and as a function."""

import hashlib
import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from importlib.metadata import version
from itertools import product
from pathlib import Path

import numpy as np

from groovebench import limits
from groovebench.corpora.credits import DEMO, GROOVE, Credit, credit_of_file
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.corpora.groove import is_groove, load_groove
from groovebench.corpora.groove_screening import rejection_reason
from groovebench.dataset.band_clips import NO_CHANGES, BandClip
from groovebench.dataset.clip_files import Files
from groovebench.dataset.clips import DrumClip, parse_scales, speed_of
from groovebench.dataset.dataset_card import Origin
from groovebench.dataset.features import ALL_BANDS, MEL_BANDS
from groovebench.dataset.folds import groove_groups
from groovebench.dataset.shards import Layout
from groovebench.dataset.song_splits import deal_songs, song_groups
from groovebench.dataset.user_midi import OwnFile, own_files
from groovebench.digests import generator_for
from groovebench.errors import GroovebenchError
from groovebench.io.midi_channels import DRUM_CHANNEL
from groovebench.music import Pattern
from groovebench.progress import say
from groovebench.synthesis.arrangement import rearrange
from groovebench.synthesis.band import is_heard
from groovebench.synthesis.drums import silent_keys
from groovebench.synthesis.kits import Kit, load_kits
from groovebench.system.paths import data_home
from groovebench.tracks.paper import BARS, paper_clips, sample_bars
from groovebench.units import SAMPLE_RATE

_LEAD_S = 0.25  # before a rearranged song's first beat, for the notes that come early
_LIBRARIES = ("numpy", "scipy", "soundfile", "soxr")  # that samples pass through

Planned = DrumClip | BandClip


@dataclass(frozen=True)
class Request:
    """`kit` names kits; with none, those of the default kits play that can.

    `scales` are of each of `bpm`, or else of the music's own tempo. `plan` adds the files that it
    had to skip to `faults`, and whose music it took to `sources`.
    """

    scales: str | None = None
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
    bpm: str | None = None
    sample_rate: int | None = None
    notes: bool = False
    stems: bool = False
    split_by: str = "kit"
    faults: list[str] = field(default_factory=list, init=False)
    sources: list[Credit] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        low, high = limits.RENDER_RATE
        rules = {
            "audio": (self.audio in (None, "wav", "flac"), "'wav' or 'flac'"),
            "split_by": (self.split_by in ("kit", "song"), "'kit' or 'song'"),
            "limit": (self.limit is None or self.limit > 0, "a positive number of clips"),
            "shard_minutes": (self.shard_minutes > 0, "a positive number"),
            "drum_channel": (1 <= self.drum_channel <= 16, "a channel from 1 to 16"),
            "sample_rate": (
                self.sample_rate is None or low <= self.sample_rate <= high,
                f"a rate within the limits of {low:,} and {high:,} Hz",
            ),
        }
        for name, (holds, wanted) in rules.items():
            if not holds:
                raise GroovebenchError(f"`{name}` is {getattr(self, name)!r}. Give {wanted}.")

    @property
    def layout(self) -> Layout:
        bands = ALL_BANDS if self.band or self.vary else MEL_BANDS
        audio = self.audio or ("wav" if self.stems or self.sample_rate else None)
        files = Files(audio, self.sample_rate or SAMPLE_RATE, self.notes, self.stems)
        return Layout(bands, files, self.shard_minutes)

    @property
    def origin(self) -> Origin:
        words = ["groovebench", "render"]
        for option in (own for own in fields(self) if own.init):
            flag, value = f"--{option.name.replace('_', '-')}", getattr(self, option.name)
            if option.name == "kit":
                words += [f"{flag}={name}" for name in value]
            elif value != option.default:
                words.append(flag if value is True else f"{flag}={value}")
        libraries = [f"{name} {version(name)}" for name in _LIBRARIES]
        return Origin(shlex.join(words), libraries, self.sources)

    def plan(self) -> list[Planned]:
        """The paper's clips from Groove, or whole files if `midi` is anything else.

        `limit` takes a seeded sample, so that a small trial has every split and many scales.
        """
        usual = "1" if self.bpm else "27"
        scales = parse_scales(usual if self.scales is None else self.scales, limits.WIDEST_SCALE)
        tempi = [0.0] if self.bpm is None else _parse_tempi(self.bpm)
        kits = load_kits(self.soundfonts).pick(self.kit)
        if self.midi is None or is_groove(self.midi):
            clips = self._from_groove(kits, tempi, scales)
        else:
            clips = self._from_files(self.midi, kits, tempi, scales)
        splits = list(dict.fromkeys(clip.split for clip in clips))
        if self.split_by != "song" and len(splits) > 1:
            say(
                f"The splits separate kits, not songs: the same music is in {', '.join(splits)}. "
                "--split-by song keeps each song in one."
            )
        chosen = sorted(generator_for(self.seed, "limit").permutation(len(clips))[: self.limit])
        return [clips[index] for index in chosen]

    def _from_groove(self, kits: list[Kit], tempi: list[float], scales: list[int]) -> list[Planned]:
        if self.band or self.vary:
            raise GroovebenchError("--band and --vary play your own songs. Give them as --midi.")
        performances = load_groove(self.midi, evaluation_only=True)
        bars = sample_bars(performances, bars=BARS, seed=self.seed)
        _require_few(len(bars) * len(kits) * len(tempi) * len(scales))
        self.sources.append(GROOVE)
        played = {kit.split: bars for kit in kits}
        if self.split_by == "song":
            groups = groove_groups(performances)
            dealt = deal_songs(groups, played, self.seed)
            of = {own.name: dealt[group] for own, group in zip(performances, groups, strict=True)}
            played = {
                split: [bar for bar in bars if of[bar.performance] == split] for split in played
            }
        return [
            replace(clip, bpm=bpm) if bpm else clip
            for kit, bpm in product(kits, tempi)
            # Each tempo has silences of its own.
            for seed in [self.seed + round(1000 * bpm)]
            for clip in paper_clips(played[kit.split], [kit], scales, seed=seed)
        ]

    def _from_files(
        self, path: Path, kits: list[Kit], tempi: list[float], scales: list[int]
    ) -> list[Planned]:
        band = self.band or self.vary
        files = own_files(
            path, drum_channel=self.drum_channel, roland=self.roland, band=band, faults=self.faults
        )
        files = [own for own in files if not self.bpm or self._has_tempo(own)]
        clips = self._band_clips(files, kits) if band else self._drum_clips(files, kits)
        for fault in self.faults[not clips :]:
            say(f"Skipped: {fault}")
        if not clips:
            raise GroovebenchError(self.faults[0])
        playing = {clip.pattern.name for clip in clips}
        files = [own for own in files if own.pattern.name in playing]
        if self.split_by == "song":
            groups = song_groups([own.pattern for own in files])
            dealt = deal_songs(groups, {clip.split for clip in clips}, self.seed)
            of = {own.pattern.name: group for own, group in zip(files, groups, strict=True)}
            clips = [clip for clip in clips if dealt[of[clip.pattern.name]] == clip.split]
            if lost := sorted(playing - {clip.pattern.name for clip in clips}):
                say(f"Left out {', '.join(lost)}, which no kit of their split can play.")
        _require_few(len(clips) * len(tempi) * len(scales))
        paths = {own.pattern.name: own.path for own in files}
        for clip in clips:
            self._require_short(replace(clip, scale=scales[0], bpm=tempi[0]), paths)
        self.sources[:0] = [credit_of_file(o.path, o.pattern.name, o.notice) for o in files]
        return [
            replace(clip, bpm=bpm, scale=scale)
            for clip, bpm, scale in product(clips, tempi, scales)
        ]

    def _has_tempo(self, own: OwnFile) -> bool:
        if len(own.pattern.beats.counted) > 1 and own.pattern.bpm:
            return True
        self.faults.append(
            f"{own.path} has no beats between its downbeats, so --bpm has no tempo to start from. "
            "Put a .beats file with every beat beside it."
        )
        return False

    def _require_short(self, slowest: Planned, paths: dict[str, Path]) -> None:
        pattern, files = slowest.pattern, self.layout.files
        seconds = pattern.duration_s / speed_of(pattern, slowest.scale, slowest.bpm)
        samples = seconds * files.sample_rate * (1 + len(files.stems_of(slowest)))
        if seconds > limits.CLIP_SECONDS or samples > limits.CLIP_SAMPLES:
            raise GroovebenchError(
                f"{paths[pattern.name]} would last {seconds / 60:,.0f} minutes, and a clip's limit "
                f"is {limits.CLIP_SECONDS // 3600} hours and {limits.CLIP_SAMPLES:,} samples with "
                "its stems. Split the file, or choose a faster tempo or a lower rate."
            )

    def _drum_clips(self, files: list[OwnFile], kits: list[Kit]) -> list[Planned]:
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
            DrumClip(own.pattern, kit, 0, kit.split)
            for kit in kits
            for own in files
            if not lacking[kit] & keys[own.path]
        ]

    def _band_clips(self, files: list[OwnFile], kits: list[Kit]) -> list[Planned]:
        """A font has the split of its kits, which is that of its family."""
        fonts = {kit.font: kit.split for kit in kits if kit.font.entry.general_midi}
        if not fonts:
            raise GroovebenchError("--band needs a kit of a font with `general_midi: true`.")
        silent = {
            (own.path, font)
            for font, own in product(fonts, files)
            if font.locate() and not is_heard(own.pattern.notes, own.changes, font).any()
        }
        for own in files:
            unable = [font.name for font in fonts if (own.path, font) in silent]
            fact = f"{own.path} plays no sound on {', '.join(unable)}"
            if len(unable) == len(fonts):
                self.faults.append(f"{fact}. Check its volumes, and the range of its keys.")
            elif unable:
                say(f"{fact}; left out there.")
        grooves = self._grooves_to_borrow() if self.vary else []
        clips: list[Planned] = []
        for (font, split), own in product(fonts.items(), files):
            if (own.path, font) in silent:
                continue
            song, changes = own.pattern, own.changes
            if self.vary:
                random = generator_for(self.seed, song.name, font.name)
                song, changes = _varied(song, grooves, random), NO_CHANGES
            # Production compresses and saturates the whole mix, so no stems could sum to it.
            if self.vary and not self.stems:
                clips.append(BandClip(song, font, 0, split))
            else:
                known_by = hashlib.sha256(changes.tobytes()).hexdigest()[:24]
                clips.append(BandClip(song, font, 0, split, changes, known_by))
        return clips

    def _grooves_to_borrow(self) -> list[Pattern]:
        if (data_home() / "groove").is_dir():
            self.sources.append(GROOVE)
            return [g for g in load_groove() if g.split == "train" and not rejection_reason(g)]
        say(f"Groove is not in {data_home()}, so added drums come from the demo grooves.")
        self.sources.append(DEMO)
        return demo_grooves()


def _parse_tempi(text: str) -> list[float]:
    low, high = limits.RENDER_BPM
    try:
        tempi = sorted({round(float(word), 3) for word in text.split(",") if word.strip()})
    except ValueError:
        tempi = [math.nan]
    if not tempi or not all(low <= bpm <= high for bpm in tempi):
        raise GroovebenchError(
            f"Cannot take the tempi '{text}'. Give BPM within the limits of {low} and {high}, "
            "such as --bpm 60,90,180."
        )
    return tempi


def _require_few(clips: int) -> None:
    if clips > limits.RENDER_CLIPS:
        raise GroovebenchError(
            f"That would be {clips:,} clips, and the limit is {limits.RENDER_CLIPS:,}. "
            "Ask for fewer files, kits or tempi in one data set."
        )


def _varied(song: Pattern, grooves: list[Pattern], random: np.random.Generator) -> Pattern:
    arranged = rearrange(song, grooves, random)
    return arranged.excerpt(song.name, arranged.beats.times[0] - _LEAD_S, arranged.duration_s)
