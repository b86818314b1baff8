"""The stored list of a track's clips, which scores are checked against."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.evaluation.metrics import f1_scores
from groovebench.io.tables import read_parquet, require_keys, write_parquet
from groovebench.music import Beats
from groovebench.tracks.contract import Track
from groovebench.units import Array

FORMAT_VERSION = 2
_TICKS = 10_000  # times are stored as whole tenths of a millisecond
CLIP_COLUMNS = ["clip", "performance", "style", "scale", "bpm", "duration", "downbeats"]
_FOLD_COLUMNS = ["group", "fold", "family"]  # of a cross-validated track


def pack_times(lists: Any) -> list[Array]:
    """Steps between times repeat, so they compress better than the times."""
    ticks = [np.rint(np.asarray(times, float) * _TICKS).astype(np.int32) for times in lists]
    return [np.diff(values, prepend=np.int32(0)) for values in ticks]


def unpack_times(lists: Any) -> list[Array]:
    return [steps.cumsum() / _TICKS for steps in lists]


@dataclass(frozen=True)
class TrackClips:
    """A track's clips in order. `content` digests their audio and labels.

    Labels of recordings belong to their annotators, so the stored copy has none. `floor_f1` is
    the score for calling every true beat a downbeat; lists of earlier releases lack it.
    """

    track: Track
    version: int
    content: str
    clips: pd.DataFrame
    floor_f1: float | None = None

    @classmethod
    def from_manifest(cls, track: Track, manifest: pd.DataFrame, version: int) -> "TrackClips":
        columns = CLIP_COLUMNS + _FOLD_COLUMNS if "fold" in manifest else CLIP_COLUMNS
        clips = manifest[columns].reset_index(drop=True)
        clips = clips.assign(downbeats=unpack_times(pack_times(clips["downbeats"])))
        floor = None
        if "beats" in manifest:
            floor = round(f1_scores(clips["downbeats"], manifest["beats"], track.trim_s).mean(), 6)
        return cls(track, version, digest(manifest["content"].tolist()), clips, floor)

    @property
    def groups(self) -> pd.Series:
        """What intervals resample: takes of one groove, or else performances."""
        return self.clips.get("group", self.clips["performance"])

    @property
    def references(self) -> list[Array] | None:
        """The true downbeats, or None if they are in a data set that is not here."""
        if "downbeats" in self.clips:
            return list(self.clips["downbeats"])
        return None if self.labels is None else [beats.downbeats for beats in self.labels]

    @cached_property
    def labels(self) -> list[Beats] | None:
        """All the true beats, of a track that stores none and whose data set is here."""
        labels = self.track.labels()
        names = self.clips["clip"]
        return [labels[name] for name in names] if names.isin(list(labels)).all() else None

    @cached_property
    def fingerprint(self) -> str:
        names = ["clip", "performance", "scale", *_FOLD_COLUMNS]
        columns = [self.clips[name].tolist() for name in names if name in self.clips]
        labels = pack_times(self.clips["downbeats"]) if self.track.stores_labels else []
        return digest(self.version, self.content, columns, [row.tolist() for row in labels])[:12]

    def save(self, results: Path) -> None:
        table = self.clips.drop(columns="downbeats")
        if self.track.stores_labels:
            table = table.assign(downbeats=pack_times(self.clips["downbeats"]))
        path = _path(results, self.track, self.fingerprint)
        with suppress(GroovebenchError):
            stored = self.load(results, self.track, self.fingerprint)
            if self.floor_f1 in (None, stored.floor_f1):
                return  # the stored list is whole, and this one has nothing to add
        facts = {"track_version": self.version, "content": self.content, "floor_f1": self.floor_f1}
        write_parquet(path, table, FORMAT_VERSION, **facts)

    @classmethod
    def load(cls, results: Path, track: Track, fingerprint: str) -> "TrackClips":
        path = _path(results, track, fingerprint)
        table, header = read_parquet(path, FORMAT_VERSION)
        columns = CLIP_COLUMNS if track.stores_labels else CLIP_COLUMNS[:-1]
        require_keys(path, [*table, *header], [*columns, "track_version", "content"])
        if track.stores_labels:
            table = table.assign(downbeats=unpack_times(table["downbeats"]))
        floor = header.get("floor_f1")
        clips = cls(track, header["track_version"], header["content"], table, floor)
        if clips.fingerprint != fingerprint:
            raise GroovebenchError(f"{path} does not match its fingerprint. Restore it from git.")
        return clips


def _path(results: Path, track: Track, fingerprint: str) -> Path:
    return results / "tracks" / f"{track.name}-{fingerprint}.parquet"
