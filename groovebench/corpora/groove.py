"""The Groove MIDI Dataset 1.0.0.

CC BY 4.0. Gillick, Roberts, Engel, Eck and Bamman, "Learning to Groove with Inverse Sequence
Transformations", ICML 2019.
"""

import csv
import io
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

from groovebench import limits
from groovebench.corpora.download import download, unpack
from groovebench.digests import file_sha256
from groovebench.errors import GroovebenchError
from groovebench.io.midi import read_midi
from groovebench.io.text import read_text
from groovebench.music import Pattern, remap_keys
from groovebench.progress import progress
from groovebench.system.paths import data_home

URL = "https://storage.googleapis.com/magentadata/datasets/groove/groove-v1.0.0-midionly.zip"
CHECKSUM = "sha256:651cbc524ffb891be1a3e46d89dc82a1cecb09a57c748c7b45b844c4841dcc1e"

# Groove was played on a Roland TD-11. General MIDI kits are silent on its hi-hat edge (22, 26),
# and play a vibraslap for its floor tom rim (58).
ROLAND_KEYS = {22: 42, 26: 46, 58: 43}

_COLUMNS = {"id", "style", "beat_type", "time_signature", "midi_filename", "split"}


def is_groove(path: Path) -> bool:
    """Any zip counts, so that `find_groove` says what is wrong with it."""
    return path.suffix.lower() == ".zip" or _index_in(path) is not None


def is_within_groove(path: Path) -> bool:
    return any(_is_index(folder / "info.csv") for folder in path.resolve().parents)


def find_groove(path: Path | None = None) -> Path:
    """Return the folder with `info.csv`: from a folder, from a zip, or else by download."""
    if path is None:
        path = data_home() / "groove"
        if not path.exists():
            download(URL, CHECKSUM, path)
    elif path.is_file():
        path = _unpacked(path)
    index = _index_in(path)
    if index is None:
        raise GroovebenchError(
            f"{path} lacks the Groove MIDI Dataset's info.csv. Unpack {URL} there."
        )
    return index.parent


def load_groove(path: Path | None = None, *, evaluation_only: bool = False) -> list[Pattern]:
    """Return the 4/4 beats (no fills) in General MIDI keys, each with its official split."""
    folder = find_groove(path)
    index = folder / "info.csv"
    table = csv.DictReader(io.StringIO(read_text(index, "Groove's index", limits.ANNOTATION_BYTES)))
    rows = list(table)
    if not set(table.fieldnames or ()) >= _COLUMNS or any(None in row.values() for row in rows):
        raise GroovebenchError(f"{index} is cut off or not Groove's index. Unpack {URL} again.")
    rows = [
        row
        for row in sorted(rows, key=lambda row: row["id"])
        if (row["beat_type"], row["time_signature"]) == ("beat", "4-4")
        and (not evaluation_only or "eval_session" in row["id"])
    ]
    performances = []
    with progress("Reading Groove", len(rows), "file") as bar:
        for row in rows:
            midi = read_midi(folder / row["midi_filename"])
            name = row["id"].replace("/", "-")
            notes = remap_keys(midi.notes, ROLAND_KEYS)
            style = row["style"].split("/")[0]
            performances.append(
                Pattern(name, name, style, notes, midi.beats, midi.duration_s, row["split"])
            )
            bar.update()
    return performances


def _unpacked(archive: Path) -> Path:
    foreign = GroovebenchError(
        f"{archive} is not the Groove MIDI Dataset, whose info.csv it lacks. To render other MIDI "
        "files, such as E-GMD's, unpack them and give their folder."
    )
    # Another data set's zip can be huge, so its list of names is read first.
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(archive) as file:
        if not {"info.csv", "groove/info.csv"} & {name.lstrip("./") for name in file.namelist()}:
            raise foreign
    folder = data_home() / f"groove-{file_sha256(archive)[:12]}"
    if not folder.exists():
        unpack(archive, folder)
    if _index_in(folder) is None:
        shutil.rmtree(folder)
        raise foreign
    return folder


def _index_in(folder: Path) -> Path | None:
    candidates = (folder / "info.csv", folder / "groove" / "info.csv")
    return next(filter(_is_index, candidates), None)


def _is_index(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b"beat_type" in file.readline(1000)
