"""Rendered clips as a torch data set."""

import operator
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, SupportsIndex, overload

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import soundfile
import torch
from torch.nn.utils.rnn import pad_sequence

from groovebench.dataset.audio_cache import AudioCache
from groovebench.dataset.clip_files import Files, file_of
from groovebench.dataset.clips import Clip
from groovebench.dataset.manifest import FORMAT_VERSION, MANIFEST
from groovebench.dataset.reader import REBUILD, Shards, require_complete
from groovebench.dataset.recipes import load_recipes
from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.io.audio import at_full_scale
from groovebench.io.midi import read_midi
from groovebench.io.tables import read_arrow
from groovebench.units import Array

Item = dict[str, Any]
_COLUMNS = [
    *("clip", "kit", "split", "performance", "content", "bpm", "scale"),
    *("beats", "beat_numbers", "shard", "offset", "frames"),
]


class Part:
    """The chosen rows of one folder, and nothing of the others.

    Its table stays in Arrow's form: forked workers share that, where they would copy objects.
    """

    def __init__(
        self,
        folder: Path,
        split: str | None,
        performances: Sequence[str] | None,
        *,
        audio: bool,
        clips: Sequence[Clip] | None = None,
        max_scale: int | None = None,
    ) -> None:
        require_complete(folder)
        self._shards = Shards(folder)
        table, header = read_arrow(folder / MANIFEST, FORMAT_VERSION, _COLUMNS)
        self.splits: list[str] = pc.unique(table["split"]).to_pylist()
        chosen = np.ones(len(table), bool)
        for name, wanted in (("split", split and [split]), ("performance", performances)):
            if wanted is not None:
                chosen &= table[name].to_pandas().isin(wanted).to_numpy()
        if max_scale is not None:
            chosen &= np.abs(table["scale"].to_numpy()) <= max_scale
        self.rows = np.flatnonzero(chosen)
        self._columns = {name: table[name].take(self.rows).combine_chunks() for name in _COLUMNS}
        self._audio, self._files = audio, Files.of(header)
        if audio and not self._files.audio:
            kits = table["kit"].to_pylist()
            known = load_recipes(folder, kits) if clips is None else dict(enumerate(clips))
            if missing := set(self.rows.tolist()) - set(known):
                raise GroovebenchError(
                    f"{folder} cannot give the audio of {len(missing)} clips, which groovebench "
                    "did not synthesise. Open their track by its name."
                )
            self._clips, self._cache = [known[row] for row in self.rows.tolist()], AudioCache()

    def manifest(self) -> pd.DataFrame:
        table = read_arrow(self._shards.folder / MANIFEST, FORMAT_VERSION)[0]
        return table.take(self.rows).to_pandas()

    def item(self, index: int) -> Item:
        def cell(name: str) -> Any:
            return self._columns[name][index].as_py()

        features = self._shards.frames(cell("shard"), cell("offset"), cell("frames"))
        beats, numbers = np.array(cell("beats"), float), np.array(cell("beat_numbers"), np.int64)
        item = {name: cell(name) for name in ("clip", "bpm", "scale", "kit")} | {
            "features": torch.from_numpy(features).T.to(
                torch.float32, memory_format=torch.contiguous_format
            ),
            "beats": torch.from_numpy(beats),
            "numbers": torch.from_numpy(numbers),
            "downbeats": torch.from_numpy(beats[numbers == 1]),
        }
        if self._files.notes:
            item["notes"] = torch.from_numpy(self._notes(cell("clip")))
        if self._audio:
            item["sample_rate"] = self._files.sample_rate
        if self._audio and self._files.audio:
            item["audio"] = torch.from_numpy(self._read(cell("clip")))
        elif self._audio:
            # A shard's key digests the synthesiser and the code behind its clips.
            key, play = digest(cell("shard"), cell("content")), partial(self._play, index)
            item["audio"] = torch.from_numpy(self._cache.fetch(key, play))
        return item

    def _notes(self, name: str) -> Array:
        path = self._shards.folder / file_of(name, "mid")
        try:
            notes = read_midi(path).notes
        except GroovebenchError as error:
            raise GroovebenchError(f"{path} is missing or damaged. {REBUILD}") from error
        times = notes["start"], notes["start"] + notes["length"]
        return np.column_stack([*times, notes["key"], notes["velocity"], notes["program"]])

    def _read(self, name: str) -> Array:
        path = self._shards.folder / file_of(name, str(self._files.audio))
        try:
            return np.asarray(soundfile.read(path, dtype="float32")[0])
        except soundfile.SoundFileError:
            raise GroovebenchError(f"{path} is missing or damaged. {REBUILD}") from None

    def _play(self, index: int) -> Array:
        info = self._clips[index].info()
        if info.content != self._columns["content"][index].as_py():
            raise GroovebenchError(
                f"The SoundFont of {info.clip} is not the one that {self._shards.folder} was "
                "rendered with, so its audio would not be that of its features. Render it again."
            )
        return at_full_scale(self._clips[index].audio())


class ClipDataset(torch.utils.data.Dataset[Item]):
    """What `open_dataset` and `render` return. Row i of `manifest` describes item i."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts

    @cached_property
    def manifest(self) -> pd.DataFrame:
        return pd.concat([part.manifest() for part in self._parts], ignore_index=True)

    def __len__(self) -> int:
        return sum(len(part.rows) for part in self._parts)

    @overload
    def __getitem__(self, index: SupportsIndex) -> Item: ...

    @overload
    def __getitem__(self, index: slice) -> list[Item]: ...

    def __getitem__(self, index: SupportsIndex | slice) -> Item | list[Item]:
        if isinstance(index, slice):
            return [self[place] for place in range(len(self))[index]]
        try:
            index = operator.index(index)
        except TypeError:
            raise GroovebenchError(
                f"A data set takes a whole number or a slice, not {index!r}. `.manifest` has its "
                "columns, and `torch.utils.data.Subset` takes a list of rows."
            ) from None
        place = range(len(self))[index]
        for part in self._parts:
            if place < len(part.rows):
                break
            place -= len(part.rows)
        return part.item(place)

    def __getstate__(self) -> dict[str, Any]:
        return {"_parts": self._parts}

    def __repr__(self) -> str:
        return f"<groovebench data set of {len(self):,} clips>"


def collate(items: Sequence[Item]) -> Item:
    """Join items into a batch, as a `DataLoader`'s `collate_fn`.

    `features` (batch, bands, frames) and `audio` are padded with silence; `lengths` counts each
    clip's frames, and `audio_lengths` its samples. `beats`, `downbeats` and `notes` are padded with
    NaN, and `numbers` with 0. Texts become lists.

    >>> loader = DataLoader(open_dataset("dataset"), 8, shuffle=True, collate_fn=collate)
    """
    batch: Item = {}
    for name, first in items[0].items():
        values = [item[name] for item in items]
        if not isinstance(first, torch.Tensor):
            batch[name] = torch.tensor(values) if isinstance(first, int | float) else values
        elif first.ndim == 0:
            batch[name] = torch.stack(values)
        elif first.ndim == 1 or name == "notes":
            padding = torch.nan if name in ("beats", "downbeats", "notes") else 0
            batch[name] = pad_sequence(values, batch_first=True, padding_value=padding)
        else:
            longest = max(value.shape[-1] for value in values)
            batch[name] = first.new_zeros(len(values), *first.shape[:-1], longest)
            for row, value in zip(batch[name], values, strict=True):
                row[..., : value.shape[-1]] = value
    for name, counts in (("features", "lengths"), ("audio", "audio_lengths")):
        if name in batch:
            batch[counts] = torch.tensor([item[name].shape[-1] for item in items])
    return batch
