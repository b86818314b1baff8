"""Recording the checksums of a finished data set, and checking every file against them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from groovebench.dataset import recipes
from groovebench.dataset.audio_folder import LINK, TABLE
from groovebench.dataset.checksums import CHECKSUMS, altered, read_checksums, write_checksums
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
    is_sealed = data.header["version"] > 1
    names = list(_altered_tables(folder) if is_sealed else _unreadable_recipes(data))
    found = []
    with progress("Verifying", len(data.manifest), "clip") as bar:
        for key, rows in data.manifest.groupby("shard", sort=False):
            found.append(data.problem(key))
            if is_sealed:
                names += altered(folder, read_checksums(folder / list_of(key)))
            elif data.files.audio and not found[-1]:
                names += [n for row in rows.itertuples() for n in _unlike(data, row)]
            bar.update(len(rows))
    return [*filter(None, found), *(f"{folder / name} is missing or altered" for name in names)]


def _altered_tables(folder: Path) -> Iterator[str]:
    listed = read_checksums(folder / CHECKSUMS)
    if MANIFEST not in listed:
        yield CHECKSUMS
    yield from altered(folder, listed)
    links = (name.replace(TABLE, LINK) for name in listed if name.endswith(TABLE))
    yield from (link for link in links if not (folder / link).is_dir())


def _unreadable_recipes(data: Dataset) -> Iterator[str]:
    """Version 1 has no list of checksums. Its recipes came with the name of the synthesiser."""
    if "synthesiser" in data.header:
        try:
            read_arrow(data.folder / recipes.RECIPES, recipes.FORMAT_VERSION)
        except GroovebenchError:
            yield recipes.RECIPES


def _unlike(data: Dataset, row: Any) -> Iterator[str]:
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
