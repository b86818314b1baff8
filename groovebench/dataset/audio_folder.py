"""A data set with audio, as Hugging Face's `load_dataset("audiofolder", data_dir=...)` wants it.

It takes a split from the name of a folder, and reads only files below that folder's table. So each
split has a table, and a link to `audio/` in place of a second copy.
"""

from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from groovebench.dataset.clip_files import Files, file_of
from groovebench.dataset.manifest import PENDING, read_manifest
from groovebench.io.files import atomic
from groovebench.progress import say
from groovebench.synthesis.kits import SPLITS

TABLE, LINK = "metadata.parquet", "audio"
NAMES = [f"{split}/{name}" for split in SPLITS for name in (TABLE, LINK)]
_TARGET = Path("../audio")
_COLUMNS = [
    *("clip", "pattern", "performance", "style", "kit", "family", "scale", "bpm", "duration"),
    *("beats", "beat_numbers", "downbeats", "doubt"),
]


def publish(folder: Path, files: Files) -> list[str]:
    """Write the tables and links for the pending manifest. Return the tables' names."""
    if not files.audio:
        return []
    table = read_manifest(folder / PENDING, [*_COLUMNS, "split"])[0]
    splits = pc.unique(table["split"]).to_pylist()
    for split in splits:
        rows = table.filter(pc.equal(table["split"], split)).select(_COLUMNS)
        names = pa.array([file_of(clip, files.audio) for clip in rows["clip"].to_pylist()])
        with atomic(folder / split / TABLE) as temporary:
            pq.write_table(rows.add_column(0, "file_name", names), temporary, compression="zstd")
        try:
            (folder / split / LINK).symlink_to(_TARGET, target_is_directory=True)
        except OSError as error:
            say(
                f"Cannot link {folder / split / LINK} to {_TARGET} ({error.strerror}). For Hugging "
                "Face's `datasets`, it must be that link or a fresh copy of that folder."
            )
    return [f"{split}/{TABLE}" for split in splits]


def withdraw(folder: Path) -> None:
    """Remove them, so that a data set that is being changed does not load."""
    for place in (folder / split for split in SPLITS):
        if (place / LINK).is_symlink() and (place / LINK).readlink() == _TARGET:
            (place / TABLE).unlink(missing_ok=True)
            (place / LINK).unlink()
            with suppress(OSError):  # the user has files there
                place.rmdir()
