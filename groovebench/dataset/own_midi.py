"""People's own MIDI files as patterns: each whole file's drums, with its own beats."""

import re
from collections import Counter
from pathlib import Path

from groovebench.base.errors import GroovebenchError
from groovebench.base.files import files_under
from groovebench.base.progress import say
from groovebench.sources.groove import ROLAND_KEYS, is_within_groove
from groovebench.sources.midi import MIDI_SUFFIXES, read_midi
from groovebench.sources.music import DRUMS, Pattern, remap_keys

_NAME_BYTES = 160  # leaves room for the kit and the scale within a file name's 255


def own_patterns(path: Path, *, drum_channel: int, roland: bool) -> list[Pattern]:
    """Read a file, or every MIDI file below a folder. There, one with no drums is skipped."""
    files = files_under(path, MIDI_SUFFIXES) if path.is_dir() else [path]
    if not files:
        raise GroovebenchError(f"{path} holds no .mid or .midi file. Give a folder that does.")
    patterns, taken = [], Counter[str]()
    for file in files:
        midi = read_midi(file, drum_channel=drum_channel)
        drums = midi.notes[midi.notes["program"] == DRUMS]
        if not len(drums):
            if len(files) > 1:
                say(f"{file}: no notes on channel {drum_channel}; skipped.")
            continue
        if not midi.has_metre:
            say(f"{file}: no time signature; assuming 4/4.")
        if len(drums) < len(midi.notes):
            say(f"{file}: {len(midi.notes) - len(drums)} notes of other channels are not rendered.")
        name = _name(file.relative_to(path) if path.is_dir() else Path(file.name), taken)
        notes = remap_keys(drums, ROLAND_KEYS) if roland or is_within_groove(file) else drums
        patterns.append(Pattern(name, name, "unknown", notes, midi.beats, midi.duration_s))
    if not patterns:
        raise GroovebenchError(
            f"{path} has no notes on channel {drum_channel}. If the drums are on another "
            "channel, name it with --drum-channel (1 to 16)."
        )
    return patterns


def _name(relative: Path, taken: Counter[str]) -> str:
    """A name that is safe in a file name, and unique even where letter case does not count."""
    joined = "-".join(relative.with_suffix("").parts).encode(errors="replace")[-_NAME_BYTES:]
    name = re.sub(r'[\x00-\x1f\\:*?"<>|~]|^\.', "_", joined.decode(errors="ignore"))
    taken[name.casefold()] += 1
    return name if taken[name.casefold()] == 1 else f"{name}~{taken[name.casefold()]}"
