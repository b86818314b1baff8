"""The `gtzan` track: networks learn from rendered songs, and are scored on recordings.

Of 1,395 songs, about a sixth are screened out, most because their bars start on a weak beat. Six
jazz clips of GTZAN have no downbeats, and one validation clip duplicates a test clip, so they are
left out.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from groovebench.corpora.groove_screening import rejection_reason
from groovebench.corpora.recordings import load_recordings
from groovebench.corpora.song_downloads import song_folder
from groovebench.corpora.songs import SongCollection, load_songs
from groovebench.dataset.clips import LABEL_DECIMALS, Clip
from groovebench.dataset.features import ALL_BANDS
from groovebench.dataset.recording_clips import (
    load_recording_clips,
    plan_recordings,
    save_recordings,
)
from groovebench.dataset.song_clips import HELD_OUT, SongClip, sample_song_excerpts, song_clips
from groovebench.digests import fraction_for
from groovebench.errors import GroovebenchError
from groovebench.io.schema import Schema
from groovebench.music import Beats, Pattern
from groovebench.synthesis.kits import SPLITS
from groovebench.tracks.contract import Material, TrainingTrack
from groovebench.tracks.settings import ExperimentSettings, Seed

SONGS = "songs"
_RECORDINGS = "recordings.parquet"
_HELD_OUT_SONGS = 0.05

STANDARD = {
    "patterns": {
        "train": [SONGS],
        "validation": ["gtzan"],
        "test": ["gtzan"],
        "song_folders": ["rwc", "midi"],
        "excerpts": 4000,
        "held_out_excerpts": 120,
        "excerpt_s": 14,
        "seed": 0,
    },
    "training": {
        "epochs": 100,
        "steps_per_epoch": 100,
        "batch_size": 8,
        "window_s": 11.2,
        "learning_rate": 0.001,
        "plateau_epochs": 3,
        "stop_epochs": 9,
    },
    "epochs_for": {"inv_plus": 16, "tcn": 16, "transformer": 16},
    "decoding": {
        "sigmas": [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 32.9, 100],
        "tempo_penalties": [30, 100, 300],
    },
}


class Sources(Schema):
    """Each split lists sources: "songs", "gtzan", "ballroom", "rwc" or a folder of recordings."""

    train: list[str] = Field(min_length=1)
    validation: list[str] = Field(min_length=1)
    test: list[str] = Field(min_length=1)
    song_folders: list[str]
    excerpts: PositiveInt
    held_out_excerpts: NonNegativeInt
    excerpt_s: float = Field(ge=8, le=120)
    seed: Seed


class Settings(ExperimentSettings):
    folds: Literal[1] = 1
    patterns: Sources


class Gtzan(TrainingTrack):
    name = "gtzan"
    experiment = "music"
    version = 1
    column = 80
    note = "Real recordings. A network is the version of it for music, trained on rendered songs."
    metres: tuple[int, ...] = (3, 4)
    trim_s = 5.0  # as in published figures
    is_recorded = True
    has_divisions = False
    stores_labels = False
    section: type[ExperimentSettings] = Settings
    defaults = STANDARD
    networks = MappingProxyType(
        {"inv": "inv_large", "noinv": "noinv_large", "inv_plus": "inv_plus_music"}
    )
    figures: tuple[str, ...] = ("paired", "by_genre")
    trackers_also_hear = ("validation",)
    bands = ALL_BANDS
    # Songs are slow to render, so smaller shards keep the workers busy and lose less to a crash.
    shard_minutes = 30

    def applies(self, settings: Settings) -> bool:
        return settings.patterns.test == [self.name]

    def quick(self, settings: Settings) -> dict[str, Any]:
        return {"patterns": {"excerpts": 300, "held_out_excerpts": 0}}

    def sample(self, material: Material, left_out: Counter[str]) -> list[Pattern]:
        roles: dict[str, list[str]] = {}
        for split in SPLITS:
            for source in getattr(material.settings.patterns, split):
                roles.setdefault(source, []).append(split)
        if roles.get(SONGS, ["train"]) != ["train"]:
            raise GroovebenchError("Rendered songs only train. Validate and test on recordings.")
        recorded = {source: splits for source, splits in roles.items() if source != SONGS}
        recordings, dropped = plan_recordings(recorded)
        left_out.update({f"recordings: {reason}": count for reason, count in dropped.items()})
        save_recordings(material.folder / _RECORDINGS, recordings)
        return self.excerpts(material, left_out) if SONGS in roles else []

    def read_songs(self, folders: list[Path]) -> SongCollection:
        return load_songs(folders)

    def music(
        self, material: Material, left_out: Counter[str]
    ) -> tuple[list[Pattern], list[Pattern]]:
        """The songs of `song_folders`, and the performances that may lend them drums."""
        folders = [song_folder(name) for name in material.settings.patterns.song_folders]
        found = self.read_songs(folders)
        left_out.update({f"songs: {reason}": count for reason, count in found.left_out.items()})
        grooves = [groove for groove in material.performances() if groove.split == "train"]
        return found.songs, [groove for groove in grooves if not rejection_reason(groove)]

    def excerpts(self, material: Material, left_out: Counter[str]) -> list[Pattern]:
        wanted = material.settings.patterns
        songs, grooves = self.music(material, left_out)
        sample = partial(sample_song_excerpts, length_s=wanted.excerpt_s, seed=wanted.seed)
        return [
            excerpt
            for split, count in (("train", wanted.excerpts), (HELD_OUT, wanted.held_out_excerpts))
            for excerpt in sample(songs_of(songs, split), grooves, split, wanted=count)
        ]

    def played(self, material: Material, excerpts: list[Pattern]) -> list[SongClip]:
        return song_clips(excerpts, material.catalogue.required_fonts)

    def learning_clips(self, material: Material, split: str) -> list[Clip]:
        # Held-out songs are stored with the training clips, and never drawn for training.
        excerpts = material.patterns() if split == "train" else []
        recordings = load_recording_clips(material.folder / _RECORDINGS)
        songs = self.played(material, excerpts)
        return [*songs, *(clip for clip in recordings if clip.info().split == split)]

    def test_clips(self, material: Material) -> list[Clip]:
        return self.learning_clips(material, "test")

    def labels(self) -> Mapping[str, Beats]:
        return _labels(self.name)


TRACK = Gtzan()


def songs_of(songs: list[Pattern], split: str) -> list[Pattern]:
    """The held-out songs if `split` is `HELD_OUT`, and otherwise the rest."""
    if split == HELD_OUT:
        return [song for song in songs if fraction_for(song.performance) < _HELD_OUT_SONGS]
    return [song for song in songs if fraction_for(song.performance) >= _HELD_OUT_SONGS]


@cache
def _labels(source: str) -> dict[str, Beats]:
    try:
        recordings = load_recordings(source).recordings
    except GroovebenchError:
        return {}
    return {r.name: Beats(r.beats.times.round(LABEL_DECIMALS), r.beats.numbers) for r in recordings}
