"""Rendered clips as a torch data set."""

import operator
from collections.abc import Sequence
from functools import cached_property
from typing import Any, SupportsIndex, overload

import numpy as np
import pandas as pd
import soundfile
import torch
from torch.nn.utils.rnn import pad_sequence

from groovebench.dataset.audio_cache import AudioCache
from groovebench.dataset.clip_files import file_of
from groovebench.dataset.clips import Clip
from groovebench.dataset.reader import REBUILD, Dataset
from groovebench.dataset.recipes import load_recipes
from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.io.audio import at_full_scale
from groovebench.io.midi import read_midi
from groovebench.units import Array

Item = dict[str, Any]
_COLUMNS = [
    *("clip", "kit", "content", "bpm", "scale", "beats", "beat_numbers"),
    *("shard", "offset", "frames"),
]


class ItemReader:
    """The items of one folder.

    Audio that the folder does not hold is played from `clips`, one for each row of the stored
    manifest, or without them from the folder's recipes.
    """

    def __init__(self, data: Dataset, *, audio: bool, clips: Sequence[Clip] | None = None) -> None:
        self.data = data
        self._columns = {name: data.table[name].combine_chunks() for name in _COLUMNS}
        self._audio = audio
        if audio and not data.files.audio:
            rows = data.rows.tolist()
            if clips is None:
                kits = dict(zip(rows, data.table["kit"].to_pylist(), strict=True))
                known = load_recipes(data.folder, kits)
            else:
                known = dict(enumerate(clips))
            if missing := set(rows) - set(known):
                raise GroovebenchError(
                    f"{data.folder} cannot give the audio of {len(missing)} clips, which "
                    "groovebench did not synthesise. Open their track by its name."
                )
            self._clips = [known[row] for row in rows]
            self._cache = AudioCache()

    def __len__(self) -> int:
        return len(self.data.rows)

    def item(self, index: int) -> Item:
        row = {name: column[index].as_py() for name, column in self._columns.items()}
        features = torch.from_numpy(self.data.frames(row["shard"], row["offset"], row["frames"]))
        beats = np.array(row["beats"], float)
        numbers = np.array(row["beat_numbers"], np.int64)
        item = {name: row[name] for name in ("clip", "bpm", "scale", "kit")} | {
            "features": features.T.to(torch.float32, memory_format=torch.contiguous_format),
            "beats": torch.from_numpy(beats),
            "numbers": torch.from_numpy(numbers),
            "downbeats": torch.from_numpy(beats[numbers == 1]),
        }
        files = self.data.files
        if files.notes:
            item["notes"] = torch.from_numpy(self._read_notes(row["clip"]))
        if self._audio:
            audio = self._read_audio(row["clip"]) if files.audio else self._played(index, row)
            item["sample_rate"] = files.sample_rate
            item["audio"] = torch.from_numpy(audio)
        return item

    def _read_notes(self, clip: str) -> Array:
        path = self.data.folder / file_of(clip, "mid")
        try:
            notes = read_midi(path).notes
        except GroovebenchError as error:
            raise GroovebenchError(f"{path} is missing or damaged. {REBUILD}") from error
        times = notes["start"], notes["start"] + notes["length"]
        return np.column_stack([*times, notes["key"], notes["velocity"], notes["program"]])

    def _read_audio(self, clip: str) -> Array:
        path = self.data.folder / file_of(clip, str(self.data.files.audio))
        try:
            return np.asarray(soundfile.read(path, dtype="float32")[0])
        except soundfile.SoundFileError:
            raise GroovebenchError(f"{path} is missing or damaged. {REBUILD}") from None

    def _played(self, index: int, row: dict[str, Any]) -> Array:
        def play() -> Array:
            if self._clips[index].info().content != row["content"]:
                raise GroovebenchError(
                    f"The SoundFont of {row['clip']} is not the one that {self.data.folder} was "
                    "rendered with, so its audio would not match its features. Render it again."
                )
            return at_full_scale(self._clips[index].audio())

        # A shard's key digests the synthesiser and the code behind its clips.
        return self._cache.fetch(digest(row["shard"], row["content"]), play)


class ClipDataset(torch.utils.data.Dataset[Item]):
    """What `open_dataset` and `render` return. Row i of `manifest` describes item i."""

    def __init__(self, readers: Sequence[ItemReader]) -> None:
        self._readers = readers

    @cached_property
    def manifest(self) -> pd.DataFrame:
        return pd.concat([r.data.table.to_pandas() for r in self._readers], ignore_index=True)

    def __len__(self) -> int:
        return sum(map(len, self._readers))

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
        for reader in self._readers:
            if place < len(reader):
                break
            place -= len(reader)
        return reader.item(place)

    def __getstate__(self) -> dict[str, Any]:
        """Workers need no copy of `manifest`."""
        return {"_readers": self._readers}

    def __repr__(self) -> str:
        return f"<groovebench data set of {len(self):,} clips>"


def collate(items: Sequence[Item]) -> Item:
    """Join items into a batch, as a `DataLoader`'s `collate_fn`.

    `features` (batch, bands, frames) and `audio` are padded with silence; `lengths` counts each
    clip's frames, and `audio_lengths` its samples. `beats`, `downbeats` and `notes` are padded with
    NaN, and `numbers` with 0. Texts become lists. If only some items have `notes`, the others' are
    all NaN.

    >>> loader = DataLoader(open_dataset("dataset"), 8, shuffle=True, collate_fn=collate)
    """
    batch: Item = {}
    for name in dict.fromkeys(name for item in items for name in item):
        values = _values(items, name)
        first = values[0]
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


def _values(items: Sequence[Item], name: str) -> list[Any]:
    present = [item[name] for item in items if name in item]
    if name == "notes":
        return [item.get(name, present[0][:0]) for item in items]
    if len(present) < len(items):
        raise GroovebenchError(
            f"Only {len(present)} of a batch's {len(items)} items have `{name}`. Open every data "
            "set with the same options, such as audio=True."
        )
    return present
