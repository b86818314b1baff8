"""Reading a user's MIDI files, each with the beats that it gives or that a file beside it gives."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from groovebench import limits
from groovebench.corpora.groove import ROLAND_KEYS, is_within_groove
from groovebench.corpora.label_checks import USER_FILES, coverage_doubts, label_doubts
from groovebench.dataset.manifest import MANIFEST, PENDING
from groovebench.errors import GroovebenchError
from groovebench.io.annotations import read_annotation
from groovebench.io.files import files_under
from groovebench.io.midi import MIDI_SUFFIXES, read_midi
from groovebench.music import DRUMS, Pattern, remap_keys
from groovebench.progress import progress, say
from groovebench.units import Array

_NAME_BYTES = 160  # leaves room for the kit and the scale within a file name's 255


@dataclass(frozen=True)
class UserFile:
    path: Path
    pattern: Pattern
    changes: Array
    notice: bytes  # its copyright line


def read_user_files(
    path: Path, *, drum_channel: int, roland: bool, band: bool, needs_tempo: bool, faults: list[str]
) -> list[UserFile]:
    """Read a file, or every MIDI file below a folder; without `band`, their drums alone.

    In a folder, a file with no drums is skipped, and a bad one also adds a line to `faults`.
    """
    files = files_under(path, MIDI_SUFFIXES) if path.is_dir() else [path]
    files = [file for file in files if not _is_rendered(file, path)]
    if not files:
        raise GroovebenchError(f"{path} holds no .mid or .midi file. Give a folder that does.")
    found, taken = [], Counter[str]()
    with progress("Reading", len(files), "file") as bar:
        for file in files:
            name = _name(file.relative_to(path) if path.is_dir() else Path(file.name), taken)
            try:
                song = _read(file, name, drum_channel, roland or is_within_groove(file), band)
                if len(song.pattern.notes):
                    if needs_tempo:
                        _require_tempo(song)
                    found.append(song)
                elif len(files) > 1:
                    say(f"{file}: no notes on channel {drum_channel}; skipped.")
            except (GroovebenchError, OSError) as error:
                faults.append(str(error))
            bar.update()
    if doubtful := sum(bool(song.pattern.doubt) for song in found):
        say(
            f"The manifest's `doubt` marks the clips of {doubtful} file(s). A .beats file beside "
            "a MIDI file gives it other labels."
        )
    if not found and not faults:
        raise GroovebenchError(
            f"{path} has no notes on channel {drum_channel}. If the drums are on another "
            "channel, name it with --drum-channel (1 to 16); --band plays every instrument."
        )
    return found


def _require_tempo(file: UserFile) -> None:
    if len(file.pattern.beats.counted) < 2 or not file.pattern.bpm:
        raise GroovebenchError(
            f"{file.path} has no beats between its downbeats, so --bpm has no tempo to start from. "
            "Put a .beats file with every beat beside it."
        )


def _is_rendered(file: Path, source: Path) -> bool:
    """A data set within the folder of MIDI must not feed its notes to the next run."""
    data_set = file.parent.parent
    is_within = source in file.parents[1:]
    return is_within and any((data_set / name).exists() for name in (MANIFEST, PENDING))


def _read(file: Path, name: str, drum_channel: int, roland: bool, band: bool) -> UserFile:
    midi = read_midi(file, drum_channel=drum_channel, ring_out=band)
    notes, is_drum = midi.notes.copy(), midi.notes["program"] == DRUMS
    notes[is_drum] = remap_keys(notes[is_drum], ROLAND_KEYS if roland else {})
    if band and notes["part"].max() >= limits.MIDI_PARTS:
        raise GroovebenchError(
            f"{file} has more than the limit of {limits.MIDI_PARTS} instruments. Merge some."
        )
    beside = (file.with_suffix(suffix) for suffix in (".beats", ".BEATS", ".Beats"))
    labels = next(filter(Path.is_file, beside), None)
    beats = read_annotation(labels).beats.within(0, midi.duration_s) if labels else midi.beats
    if labels and not len(beats.times):
        raise GroovebenchError(f"{labels} has no beat within its MIDI file. Fix or remove it.")
    # All instruments tell where the bars are, even if only the drums will play.
    song = Pattern(name, name, "unknown", notes, beats, midi.duration_s)
    doubts = label_doubts(song, USER_FILES, is_annotated=bool(labels))
    song = song if band else replace(song, notes=notes[is_drum])
    if labels:
        doubts += coverage_doubts(song)
    else:
        doubts += midi.doubts if midi.has_metre else ["no time signature, so assuming 4/4"]
    if doubts and len(song.notes):
        say(f"{file}: doubtful labels: {'; '.join(doubts)}.")
    if 0 < len(song.notes) < len(notes):
        say(f"{file}: {len(notes) - len(song.notes)} notes of other channels need --band.")
    return UserFile(file, replace(song, doubt="; ".join(doubts)), midi.changes, midi.notice)


def _name(relative: Path, taken: Counter[str]) -> str:
    """A name that is safe in a file name, and unique even where letter case does not count."""
    joined = "-".join(relative.with_suffix("").parts).encode(errors="replace")[-_NAME_BYTES:]
    name = re.sub(r'[\x00-\x1f\\:*?"<>|~]|^\.', "_", joined.decode(errors="ignore"))
    taken[name.casefold()] += 1
    return name if taken[name.casefold()] == 1 else f"{name}~{taken[name.casefold()]}"
