"""Reading a user's MIDI files, each with its beats or with those of a `.beats` file beside it."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from groovebench import limits
from groovebench.corpora.groove import ROLAND_KEYS, is_within_groove
from groovebench.corpora.label_checks import (
    RELIABLE_DOUBTS,
    USER_FILES,
    coverage_doubts,
    label_doubts,
)
from groovebench.dataset.manifest import MANIFEST, PENDING
from groovebench.errors import GroovebenchError
from groovebench.io.annotations import read_annotation
from groovebench.io.files import files_under
from groovebench.io.midi import MIDI_SUFFIXES, MidiFile, read_midi
from groovebench.music import DRUMS, Beats, Pattern, remap_keys
from groovebench.progress import progress, say
from groovebench.units import Array

_NAME_BYTES = 160  # leaves room for the kit and the scale within a file name's 255


@dataclass(frozen=True)
class UserFile:
    path: Path
    pattern: Pattern
    changes: Array
    notice: bytes  # its copyright line

    @property
    def is_mislabelled(self) -> bool:
        return not RELIABLE_DOUBTS.isdisjoint(self.pattern.doubt.split("; "))


def read_user_files(
    path: Path, *, drum_channel: int, roland: bool, band: bool, faults: list[str]
) -> list[UserFile]:
    """Read a file, or every MIDI file below a folder; without `band`, their drums alone.

    In a folder, a file with no drums is skipped, and a bad one also adds a line to `faults`.
    """
    paths = files_under(path, MIDI_SUFFIXES) if path.is_dir() else [path]
    paths = [found for found in paths if not _is_rendered(found, path)]
    if not paths:
        raise GroovebenchError(f"{path} holds no .mid or .midi file. Give a folder that does.")
    files = []
    taken_names = Counter[str]()
    with progress("Reading", len(paths), "file") as bar:
        for found in paths:
            name = _name(found.relative_to(path if path.is_dir() else path.parent), taken_names)
            try:
                file = _read(found, name, drum_channel, roland or is_within_groove(found), band)
                if len(file.pattern.notes):
                    files.append(file)
                elif len(paths) > 1:
                    say(f"{found}: no notes on channel {drum_channel}; skipped.")
            except (GroovebenchError, OSError) as error:
                faults.append(str(error))
            bar.update()
    if not files and not faults:
        raise GroovebenchError(
            f"{path} has no notes on channel {drum_channel}. If the drums are on another "
            "channel, name it with --drum-channel (1 to 16); --band plays every instrument."
        )
    return files


def screen_labels(files: list[UserFile], *, keep_doubtful: bool) -> list[UserFile]:
    """Name each file whose labels are doubtful, and leave it out if the doubt is reliable."""
    kept = []
    for file in files:
        if file.is_mislabelled and not keep_doubtful:
            say(f"Left out {file.path}, whose labels seem wrong: {file.pattern.doubt}.")
            continue
        if file.pattern.doubt:
            say(f"{file.path}: doubtful labels: {file.pattern.doubt}.")
        kept.append(file)
    if len(kept) < len(files):
        say(
            f"Left out {len(files) - len(kept)} file(s). Put a correct .beats file beside each, or "
            "give --keep-doubtful to render them as they are."
        )
    if doubtful := sum(bool(file.pattern.doubt) for file in kept):
        say(
            f"The manifest's `doubt` marks the clips of {doubtful} file(s). A .beats file beside "
            "a MIDI file gives it other labels."
        )
    return kept


def with_a_tempo(files: list[UserFile], faults: list[str]) -> list[UserFile]:
    """The files that `--bpm` can retime. Each of the others adds a line to `faults`."""
    kept = []
    for file in files:
        if len(file.pattern.beats.counted) > 1 and file.pattern.bpm:
            kept.append(file)
        else:
            faults.append(
                f"{file.path} has no beats between its downbeats, so --bpm has no tempo to start "
                "from. Put a .beats file with every beat beside it."
            )
    return kept


def _is_rendered(path: Path, source: Path) -> bool:
    """A data set within the folder of MIDI must not feed its notes to the next run."""
    data_set = path.parent.parent
    is_within = source in path.parents[1:]
    return is_within and any((data_set / name).exists() for name in (MANIFEST, PENDING))


def _read(path: Path, name: str, drum_channel: int, roland: bool, band: bool) -> UserFile:
    midi = read_midi(path, drum_channel=drum_channel, ring_out=band)
    notes = midi.notes.copy()
    is_drum = notes["program"] == DRUMS
    notes[is_drum] = remap_keys(notes[is_drum], ROLAND_KEYS if roland else {})
    if band and notes["part"].max() >= limits.MIDI_PARTS:
        raise GroovebenchError(
            f"{path} has more than the limit of {limits.MIDI_PARTS} instruments. Merge some."
        )
    annotated = _beats_beside(path, midi)
    song = Pattern(name, name, "unknown", notes, annotated or midi.beats, midi.duration_s)
    # All instruments tell where the bars are, even if only the drums will play.
    doubts = label_doubts(song, USER_FILES, is_annotated=bool(annotated))
    if not band:
        song = replace(song, notes=notes[is_drum])
    if annotated:
        doubts += coverage_doubts(song)
    else:
        doubts += midi.doubts if midi.has_metre else ["no time signature, so assuming 4/4"]
    if 0 < len(song.notes) < len(notes):
        say(f"{path}: only the drums are played. --band adds the other instruments.")
    return UserFile(path, replace(song, doubt="; ".join(doubts)), midi.changes, midi.notice)


def _beats_beside(path: Path, midi: MidiFile) -> Beats | None:
    candidates = (path.with_suffix(suffix) for suffix in (".beats", ".BEATS", ".Beats"))
    labels = next(filter(Path.is_file, candidates), None)
    if labels is None:
        return None
    annotation = read_annotation(labels)
    if annotation.looks_like_beats(midi.beats):
        raise GroovebenchError(
            f"{labels} lists beats and marks no downbeats. Add each beat's number in its bar, or "
            f"remove the file to use the time signatures of {path.name}."
        )
    beats = annotation.beats.within(0, midi.duration_s)
    if not len(beats.times):
        raise GroovebenchError(f"{labels} has no beat within its MIDI file. Fix or remove it.")
    return beats


def _name(relative: Path, taken: Counter[str]) -> str:
    """A name that is safe in a file name, and unique even where letter case does not count."""
    joined = "-".join(relative.with_suffix("").parts).encode(errors="replace")[-_NAME_BYTES:]
    name = re.sub(r'[\x00-\x1f\\:*?"<>|~]|^\.', "_", joined.decode(errors="ignore"))
    taken[name.casefold()] += 1
    return name if taken[name.casefold()] == 1 else f"{name}~{taken[name.casefold()]}"
