"""Recording the checksums of a finished data set, and checking every file against them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import soundfile

from groovebench.dataset import recipes
from groovebench.dataset.checksums import CHECKSUMS, altered, read_checksums, write_checksums
from groovebench.dataset.clip_files import file_of
from groovebench.dataset.features import compute_features
from groovebench.dataset.manifest import MANIFEST, PENDING
from groovebench.dataset.reader import Dataset, beats_of
from groovebench.dataset.shards import list_of
from groovebench.digests import file_sha256
from groovebench.errors import GroovebenchError
from groovebench.io.tables import read_arrow
from groovebench.progress import progress
from groovebench.units import sample_count

_SAME_FEATURES = 0.02  # 16 bits move them by a tenth of this


def seal(folder: Path, names: list[str]) -> None:
    """The manifest comes last, so that a list that is cut off lacks it."""
    checksums = {name: file_sha256(folder / name) for name in names}
    write_checksums(folder / CHECKSUMS, checksums | {MANIFEST: file_sha256(folder / PENDING)})


def problems(data: Dataset) -> list[str]:
    """Name each file that is missing or damaged."""
    folder = data.folder
    has_checksums = data.header["version"] > 1
    names = _altered_tables(folder) if has_checksums else list(_unreadable_recipes(data))
    found = []
    with progress("Verifying", len(data.manifest), "clip") as bar:
        for key, rows in data.manifest.groupby("shard", sort=False):
            if problem := data.problem(key):
                found.append(problem)
            if has_checksums:
                listed = read_checksums(folder / list_of(key))
                names += altered(folder, listed | _in_split_folders(data, rows, listed))
            elif data.files.audio and not problem:
                names += [name for row in rows.itertuples() for name in _mismatches(data, row)]
            bar.update(len(rows))
    return found + [f"{folder / name} is missing or altered" for name in names]


def _altered_tables(folder: Path) -> list[str]:
    listed = read_checksums(folder / CHECKSUMS)
    names = altered(folder, listed)
    return names if MANIFEST in listed else [CHECKSUMS, *names]


def _in_split_folders(data: Dataset, rows: pd.DataFrame, listed: dict[str, str]) -> dict[str, str]:
    """The checksums of the clips' audio in their splits' folders, unless it is the same file."""
    checksums = {}
    for row in rows.itertuples():
        name = file_of(row.clip, str(data.files.audio))
        original, second = data.folder / name, data.folder / row.split / name
        is_same_file = original.exists() and second.exists() and original.samefile(second)
        if name in listed and not is_same_file:
            checksums[f"{row.split}/{name}"] = listed[name]
    return checksums


def _unreadable_recipes(data: Dataset) -> Iterator[str]:
    """Version 1 has no list of checksums. It has recipes if it names its synthesiser."""
    if "synthesiser" in data.header:
        try:
            read_arrow(data.folder / recipes.RECIPES, recipes.FORMAT_VERSION)
        except GroovebenchError:
            yield recipes.RECIPES


def _mismatches(data: Dataset, row: Any) -> Iterator[str]:
    """Without checksums, a clip's files must give its labels and its features."""
    labels, sound = data.files.names(row.clip, ())
    path = data.folder / labels
    if not path.is_file() or path.read_bytes() != beats_of(row).as_text().encode():
        yield labels
    try:
        audio = soundfile.read(data.folder / sound, dtype="float32")[0]
    except soundfile.SoundFileError:
        audio = np.empty(0)
    if audio.shape != (sample_count(row.duration),) or (
        np.abs(compute_features(audio, data.bands) - data.features(row)).mean() > _SAME_FEATURES
    ):
        yield sound
