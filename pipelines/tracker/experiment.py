"""The experiment that makes the packaged tracker: `gtzan`'s recordings, and more varied songs.

It is not on the board, where `gtzan` keeps one small training set for all architectures.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from groovebench.corpora.song_sets import song_set
from groovebench.corpora.songs import SongCollection, load_songs
from groovebench.dataset.folds import groove_groups
from groovebench.dataset.song_clips import HELD_OUT, SongClip, sample_song_excerpts, song_clips
from groovebench.decoding.follower import FollowerSettings
from groovebench.diagnosis.variations import plain_grooves
from groovebench.digests import fraction_for
from groovebench.io.schema import Schema, validate
from groovebench.music import Pattern
from groovebench.synthesis.voice import melody_of
from groovebench.tracks import gtzan
from groovebench.tracks.contract import Material
from groovebench.tracks.params import load_params
from groovebench.training.settings import Training
from pipelines.tracker.songs.alignment import mended
from pipelines.tracker.songs.backing import backing_songs
from pipelines.tracker.songs.chamber import chamber_music
from pipelines.tracker.songs.expression import Performer, Variety
from pipelines.tracker.songs.loops import LOOP, RIFF
from pipelines.tracker.songs.rhythms import CLICKS, KINDS, Kind, rhythm_excerpts

PARAMS = Path("params.yaml")
# Changing one of these settings leaves the songs as they are.
TRAINING_KEYS = ("editions", "bar_training", "note_training", "following")

_SUNG_SHARE = 0.6
_MP3_SHARE = 0.15
_STEMS_SHARE = 0.6
_DRY_SHARE = 0.4  # of the rhythms
_RAP_SHARES = {LOOP: 0.85, RIFF: 0.2}


class Sources(gtzan.Sources):
    """The songs to train on.

    `excerpts` counts the excerpts of songs that anyone may use, and `non_commercial_excerpts` those
    of the other songs. `rhythms` counts the further excerpts of each kind in `songs/rhythms.py`.
    `scores` adds the scores that come with music21. `favours` draws the songs of some styles more
    or less often.
    """

    backing_songs: NonNegativeInt
    non_commercial_excerpts: NonNegativeInt
    rhythms: dict[Kind, NonNegativeInt] = Field(default_factory=dict)
    variety: Variety
    scores: bool = False
    favours: dict[str, PositiveFloat] = Field(default_factory=dict)


class Following(Schema):
    """The costs of `FollowerSettings`."""

    rubato_penalty: PositiveFloat
    rubato_cost: PositiveFloat
    metre_cost: PositiveFloat
    rare_cost: PositiveFloat
    bar_weight: PositiveFloat
    fast_cost: NonNegativeFloat = 0
    heard_share: float = Field(0, ge=0, le=1)


class Settings(gtzan.Settings):
    """The section `packaged` of `params.yaml`.

    `training` trains the beat network, `bar_training` one bar network for each of `seeds`, and
    `note_training`, if given, a note network. `editions` maps the name of each file of weights to
    how often its training draws the clips of some styles.
    """

    patterns: Sources
    drum_kits: list[str]
    editions: dict[Annotated[str, Field(pattern=r"^\w+$")], dict[str, NonNegativeFloat]]
    bar_training: Training
    note_training: Training | None = None
    following: Following

    def decoder(self) -> FollowerSettings:
        return FollowerSettings(**self.following.model_dump())


class Packaged(gtzan.Gtzan):
    name = experiment = "packaged"
    metres = (2, 3, 4, 5, 6, 7)
    section = Settings

    def read_songs(self, folders: list[Path]) -> SongCollection:
        return load_songs(folders, mended)

    def excerpts(self, material: Material, left_out: Counter[str]) -> list[Pattern]:
        wanted = material.settings.patterns
        songs, grooves = self.music(material, left_out)
        grooves = _not_for_diagnosis(grooves, material.performances())
        songs += backing_songs(wanted.backing_songs, wanted.seed)
        if wanted.scores:
            songs += chamber_music()
        free = [song for song in songs if song_set(song.style).is_free]
        non_commercial = [song for song in songs if not song_set(song.style).is_free]
        sample = partial(
            sample_song_excerpts,
            grooves=grooves,
            length_s=wanted.excerpt_s,
            seed=wanted.seed,
            arranger=Performer(wanted.variety, wanted.favours),
        )
        held_out = gtzan.songs_of(songs, HELD_OUT)
        free, non_commercial = (gtzan.songs_of(pool, "train") for pool in (free, non_commercial))
        rhythms = rhythm_excerpts(wanted.rhythms, grooves, free, wanted.excerpt_s, wanted.seed)
        # Non-commercial songs come last, so that leaving them out changes no earlier shard.
        return [
            *sample(held_out, split=HELD_OUT, wanted=wanted.held_out_excerpts),
            *sample(free, split="train", wanted=wanted.excerpts),
            *rhythms,
            *sample(non_commercial, split="train", wanted=wanted.non_commercial_excerpts),
        ]

    def played(self, material: Material, excerpts: list[Pattern]) -> list[SongClip]:
        names = material.settings.drum_kits
        kits = material.catalogue.pick(names) if names else []
        return [
            replace(
                clip,
                # A kit has its own level, which would hide a click's accent.
                drums=None if clip.pattern.style == CLICKS else clip.drums,
                extras=extras_for(clip.pattern),
            )
            for clip in song_clips(excerpts, material.catalogue.fonts, kits)
        ]


TRACK = Packaged()


def load_settings() -> Settings:
    return validate(Settings, load_params(PARAMS).packaged or {}, f"{PARAMS}, section packaged")


def _not_for_diagnosis(grooves: list[Pattern], performances: Sequence[Pattern]) -> list[Pattern]:
    """Leave out the grooves that `diagnose` plays by default, and those that resemble them."""
    diagnosed = {excerpt.performance for excerpt in plain_grooves(performances)}
    compared = diagnosed | {groove.name for groove in grooves}
    usable = [item for item in performances if item.name in compared]
    group_of = dict(zip((item.name for item in usable), groove_groups(usable), strict=True))
    barred = {group_of[name] for name in diagnosed}
    return [groove for groove in grooves if group_of[groove.name] not in barred]


def extras_for(song: Pattern) -> tuple[str, ...]:
    if song.style in KINDS:
        return ("dry",) if fraction_for(f"{song.name} dry") < _DRY_SHARE else ()
    rapped = sum(share for ending, share in _RAP_SHARES.items() if song.name.endswith(ending))
    is_rarely_sung = song_set(song.style).is_classical or "jazz" in song.style
    sung = _SUNG_SHARE / 4 if is_rarely_sung else _SUNG_SHARE
    shares = {"voice": sung, "mp3": _MP3_SHARE, "stems": _STEMS_SHARE, "rap": rapped}
    drawn = [name for name, share in shares.items() if fraction_for(f"{song.name} {name}") < share]
    if "voice" in drawn and ("rap" in drawn or not melody_of(song.notes).any()):
        drawn.remove("voice")
    return tuple(drawn)
