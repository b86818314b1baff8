"""Whether `render` may write into a folder: it may finish, repair or extend what is there.

This is the rule of `io/overwriting.py`, for a data set, which lists its own files and checksums.
"""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import soundfile

from groovebench.dataset import audio_folder
from groovebench.dataset.checksums import CHECKSUMS, altered, read_checksums
from groovebench.dataset.clip_files import Files, file_of
from groovebench.dataset.clips import Clip, ClipInfo, synthesiser_of
from groovebench.dataset.manifest import MANIFEST, PENDING, read_manifest
from groovebench.dataset.reader import beats_of
from groovebench.dataset.recipes import RECIPES
from groovebench.dataset.shards import Layout, cut_shards, list_of, stored_shards
from groovebench.errors import GroovebenchError
from groovebench.io.overwriting import CHANGED, FOREIGN, kept

_DAMAGED_SHARE = 0.01  # of a sound file's bytes; an edit changes more of them


def require_replaceable(folder: Path, clips: Sequence[Clip], layout: Layout) -> None:
    """Refuse to lose another data set, a file that someone has corrected, or a file of theirs."""
    _require_unchanged_tables(folder)
    manifests = [path for path in (folder / MANIFEST, folder / PENDING) if path.exists()]
    planned = {clip.info().clip: clip for clip in clips} if any(folder.glob("[!.]*")) else {}
    for manifest in manifests:
        try:
            table, header = read_manifest(manifest)
        except GroovebenchError:
            continue
        rows, files = table.to_pandas(), Files.of(header)
        if not (_extends(layout.files, files) and _keeps_every_clip(rows, planned.values())):
            raise kept(folder, "it holds a data set with clips or files that this one lacks")
        ours = _unchanged_files(folder, rows, files, planned)
        _require_free(
            folder, [name for name in _names(planned.values(), layout) if name not in ours]
        )
        return
    # With its manifest gone or damaged, a data set is known by its shards.
    if stored := set(stored_shards(folder).values()):
        shards = cut_shards(clips, replace(layout, synthesiser=synthesiser_of(clips)))
        if stored.isdisjoint(shard.key for shard in shards):
            raise kept(folder, "it holds a damaged data set of other clips")
        for key in stored:
            _require_unchanged(folder, read_checksums(folder / list_of(key)), layout.files, planned)
    else:
        names = _names(planned.values(), layout)
        _require_free(folder, [MANIFEST, PENDING, RECIPES, CHECKSUMS, *names])


def _names(clips: Iterable[Clip], layout: Layout) -> list[str]:
    """The files of these clips, and their splits' tables."""
    files = layout.files
    names = []
    for clip in clips if files.has_any else ():
        info = clip.info()
        names += files.names(info.clip, files.stems_of(clip))
        if files.audio:
            names += audio_folder.names_in_split(info.split, file_of(info.clip, files.audio))
    return list(dict.fromkeys(names))


def _require_free(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if os.path.lexists(folder / name):
            raise kept(folder / name, FOREIGN)


def _extends(new: Files, old: Files) -> bool:
    same_audio = not old.audio or (new.audio, new.sample_rate) == (old.audio, old.sample_rate)
    return same_audio and new.notes >= old.notes and new.stems >= old.stems


def _keeps_every_clip(rows: pd.DataFrame, clips: Iterable[Clip]) -> bool:
    """More songs are dealt to the splits anew, so a song may move to the kits of another split."""

    def music(clip: ClipInfo | Any) -> tuple[object, ...]:
        return clip.pattern, clip.scale, clip.bpm, clip.duration

    infos = [clip.info() for clip in clips]
    contents = {(info.clip, info.content) for info in infos}
    new_splits = {music(info): info.split for info in infos}
    kits = {info.kit for info in infos}
    is_in_one_split = rows.groupby("pattern")["split"].nunique() == 1
    for row in rows.itertuples():
        has_moved = new_splits.get(music(row), row.split) != row.split and row.kit in kits
        if (row.clip, row.content) not in contents and not (
            has_moved and is_in_one_split[row.pattern]
        ):
            return False
    return True


def _require_unchanged_tables(folder: Path) -> None:
    """A table that has changed and still reads has been edited. One that does not is damaged."""
    listed = read_checksums(folder / CHECKSUMS)
    tables = {name: checksum for name, checksum in listed.items() if name.endswith(".parquet")}
    for name in altered(folder, tables) if (folder / MANIFEST).exists() else ():
        try:
            pq.read_table(folder / name, page_checksum_verification=True)
        except (pa.ArrowException, OSError, ValueError):
            continue
        raise kept(folder / name, CHANGED)


def _unchanged_files(
    folder: Path, rows: pd.DataFrame, files: Files, planned: dict[str, Clip]
) -> set[str]:
    """The names of a data set's files, once it is sure that nobody has edited one."""
    ours = set()
    for key, shard_rows in rows.groupby("shard") if files.has_any else ():
        listed = read_checksums(folder / list_of(Path(key).name))
        for row in shard_rows.itertuples():
            labels, *others = files.names(row.clip, getattr(row, "stems", ()))
            ours.update([labels, *others])
            listed.pop(labels, None)  # the manifest has them, also where no checksum does
            if _is_edited(folder / labels, beats_of(row).as_text().encode()):
                raise kept(folder / labels, CHANGED)
            if files.audio:
                sound = file_of(row.clip, files.audio)
                ours.update(audio_folder.names_in_split(row.split, sound))
                if sound in listed:
                    listed[f"{row.split}/{sound}"] = listed[sound]
        _require_unchanged(folder, listed, files, planned)
    return ours


def _require_unchanged(
    folder: Path, checksums: dict[str, str], files: Files, planned: dict[str, Clip]
) -> None:
    for name in altered(folder, checksums):
        path = folder / name
        if not path.exists():
            continue
        clip = planned.get(path.stem) or planned.get(path.stem.rpartition(".")[0])  # or a stem's
        originals = files.contents(clip, clip.audio()) if clip else ()
        original = next((data for other, data in originals if Path(other).name == path.name), b"")
        if _is_edited(path, original):
            raise kept(path, CHANGED)


def _is_edited(path: Path, original: bytes) -> bool:
    """Tell a person's change from damage, which cuts a file off or spoils a few of its bytes."""
    found = path.read_bytes() if path.is_file() else b""
    if original.startswith(found):
        # Labels that end early at the end of a line were more likely shortened on purpose.
        return path.suffix == ".beats" and found.endswith(b"\n") and found != original
    if path.suffix in (".beats", ".mid"):
        return True
    if len(found) == len(original):
        differing = np.frombuffer(found, np.uint8) != np.frombuffer(original, np.uint8)
        return bool(differing.mean() > _DAMAGED_SHARE)
    try:
        soundfile.info(path)
    except soundfile.SoundFileError:
        return False
    return True
