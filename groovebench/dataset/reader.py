"""Reading a rendered data set."""

import hashlib
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groovebench.dataset.clip_files import Files
from groovebench.dataset.manifest import MANIFEST, PENDING, read_manifest
from groovebench.dataset.shards import is_intact, stored_shards
from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.music import Beats
from groovebench.units import Array

REBUILD = "Run the command that rendered it again: it rebuilds only what is missing or damaged."


class Shards:
    """The features of a data set. Each shard's checksum is checked on first use."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._paths = {key: path for path, key in stored_shards(self.folder).items()}
        self._starts: dict[str, tuple[int, int]] = {}  # each shard's first byte, and its bands

    def problem(self, key: str) -> str | None:
        if key not in self._paths:
            return f"{self.folder / 'shards'} lacks the shard {key}"
        return None if is_intact(self._paths[key]) else f"{self._paths[key]} is cut off or altered"

    def fingerprint(self, rows: Any) -> str:
        """Identify the features and labels of rows of the manifest, whatever code made them."""
        checksums = {key: path.stem.partition("-")[2] for key, path in self._paths.items()}
        places = [rows[name].tolist() for name in ("clip", "scale", "offset", "frames")]
        labels = np.concatenate([[], *rows["beats"], *rows["beat_numbers"]]).tobytes()
        stored = [checksums.get(key) for key in rows["shard"].tolist()]
        return digest(stored, places, hashlib.sha256(labels).hexdigest())

    def features(self, row: Any) -> Array:
        """Return float16 (frames, bands) for a row of the manifest."""
        return self.frames(row.shard, row.offset, row.frames)

    def frames(self, shard: str, first: int, count: int) -> Array:
        """Read, rather than map, so that a process holds no more than what it asks for."""
        if shard not in self._starts:
            if problem := self.problem(shard):
                raise GroovebenchError(f"{problem}. {REBUILD}")
            whole = np.load(self._paths[shard], mmap_mode="r")
            self._starts[shard] = whole.offset, whole.shape[1]
        start, bands = self._starts[shard]
        values = np.fromfile(
            self._paths[shard], "<f2", count * bands, offset=start + 2 * first * bands
        )
        return values.reshape(count, bands)


class Dataset(Shards):
    """A complete data set, or those of its clips that match all of the filters that are given.

    `rows` are the clips' places in the stored manifest. `table` holds them in Arrow's form, which
    forked workers share where they would copy Python's objects, and `manifest` as a DataFrame.
    """

    def __init__(
        self,
        folder: Path,
        performances: Collection[str] | None = None,
        *,
        split: str | None = None,
        max_scale: int | None = None,
    ) -> None:
        if not (folder / MANIFEST).exists():
            raise GroovebenchError(
                f"{folder} is not fully rendered. {REBUILD}"
                if (folder / PENDING).exists()
                else f"{folder} has no {MANIFEST}. Give a folder made by `groovebench render`."
            )
        super().__init__(folder)
        table, self.header = read_manifest(folder / MANIFEST)
        self.bands: int = self.header["bands"]
        self.files = Files.of(self.header)
        self.synthesiser: str | None = self.header.get("synthesiser")  # the first release had none
        self.splits: list[str] = table["split"].unique().to_pylist()
        chosen = np.ones(len(table), bool)
        if performances is not None:
            chosen &= table["performance"].to_pandas().isin(performances).to_numpy()
        if split is not None:
            chosen &= table["split"].to_numpy() == split
        if max_scale is not None:
            chosen &= np.abs(table["scale"].to_numpy()) <= max_scale
        self.rows = np.flatnonzero(chosen)
        self.table = table.take(self.rows).combine_chunks()

    @cached_property
    def manifest(self) -> pd.DataFrame:
        return self.table.to_pandas().set_axis(self.rows)


def beats_of(row: Any) -> Beats:
    return Beats(row.beats, row.beat_numbers)
