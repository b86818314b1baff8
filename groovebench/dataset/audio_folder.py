"""A folder for each split of a data set with audio, as Hugging Face's `datasets` wants them.

That library reads only the audio below the folder of a table of labels. So `SPLIT/audio/` has hard
links to the split's clips, or copies on a disk without them. Symbolic links would not survive DVC,
zip or the Hub.
"""

import shutil
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from groovebench.dataset.clip_files import Files, file_of
from groovebench.dataset.manifest import MANIFEST, PENDING, read_manifest
from groovebench.errors import GroovebenchError
from groovebench.io.files import atomic
from groovebench.synthesis.kits import SPLITS

_TABLE = "metadata.parquet"
_COLUMNS = [
    *("clip", "pattern", "performance", "style", "kit", "family", "scale", "bpm", "duration"),
    *("beats", "beat_numbers", "downbeats", "doubt"),
]


def names_in_split(split: str, sound: str) -> list[str]:
    """What a split's folder has for a clip's file of audio."""
    return [f"{split}/{_TABLE}", f"{split}/{sound}"]


def publish(folder: Path, files: Files) -> list[str]:
    """Write the folders of the pending manifest's splits. Return the names of their tables."""
    if not files.audio:
        return []
    table = read_manifest(folder / PENDING, [*_COLUMNS, "split"])[0]
    splits = pc.unique(table["split"]).to_pylist()
    for split in splits:
        rows = table.filter(pc.equal(table["split"], split)).select(_COLUMNS)
        names = [file_of(clip, files.audio) for clip in rows["clip"].to_pylist()]
        for name in names:
            _link_or_copy(folder / name, folder / split / name)
        with atomic(folder / split / _TABLE) as temporary:
            labels = rows.add_column(0, "file_name", pa.array(names))
            pq.write_table(labels, temporary, compression="zstd")
    return [f"{split}/{_TABLE}" for split in splits]


def withdraw(folder: Path) -> None:
    """Remove what `publish` wrote, so that a data set that is being changed does not load."""
    for manifest in (MANIFEST, PENDING):
        for split, names in _audio_by_split(folder / manifest).items():
            audio = folder / split / "audio"
            if audio.is_symlink():  # to the clips themselves, as earlier releases had it
                audio.unlink()
            for name in (_TABLE, *names):
                (folder / split / name).unlink(missing_ok=True)
            for place in (audio, audio.parent):
                with suppress(OSError):  # it is gone, or the user has files there
                    place.rmdir()


def _audio_by_split(manifest: Path) -> dict[str, list[str]]:
    try:
        table, header = read_manifest(manifest, ["clip", "split"])
    except GroovebenchError:
        return {}
    audio = Files.of(header).audio
    names: dict[str, list[str]] = {}
    for row in table.to_pylist():
        if audio and row["split"] in SPLITS:
            names.setdefault(row["split"], []).append(file_of(row["clip"], audio))
    return names


def _link_or_copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        with atomic(target) as temporary:
            shutil.copyfile(source, temporary)
