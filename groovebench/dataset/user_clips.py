"""A clip for each of a user's MIDI files on each kit or font that can play it.

A file that none can play adds a line to `faults`.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

from groovebench.dataset.band_clips import NO_CHANGES, BandClip
from groovebench.dataset.clips import DrumClip
from groovebench.dataset.user_midi import UserFile
from groovebench.digests import generator_for
from groovebench.errors import GroovebenchError
from groovebench.music import DRUMS, Pattern
from groovebench.progress import say
from groovebench.synthesis.arrangement import rearrange
from groovebench.synthesis.band import has_sound, is_heard
from groovebench.synthesis.drums import silent_keys
from groovebench.synthesis.kits import Font, Kit
from groovebench.units import Array

UserClip = DrumClip | BandClip
_LEAD_S = 0.25  # before a rearranged song's first beat, for the notes that come early


def drum_clips(files: list[UserFile], kits: list[Kit], faults: list[str]) -> list[UserClip]:
    keys = {file.path: set(file.pattern.notes["key"].tolist()) for file in files}
    all_keys = set[int]().union(*keys.values())
    # A missing font is the renderer's to report, and no concern of a dry run.
    lacking = {kit: set(silent_keys(kit, all_keys) if kit.font.locate() else ()) for kit in kits}
    for path, played in keys.items():
        unable = [kit for kit in kits if lacking[kit] & played]
        silent = sorted({key for kit in unable for key in lacking[kit] & played})
        listed = ", ".join(map(str, silent))
        if len(unable) == len(kits):
            faults.append(
                f"{path}: {'every kit' if len(kits) > 1 else kits[0].name} is silent on key "
                f"{listed}. Map it with `key_map` in soundfonts.yaml, choose another kit, or give "
                "--roland if a Roland kit recorded the file."
            )
        elif unable:
            say(f"{path}: left out {', '.join(k.name for k in unable)}, silent on key {listed}.")
    return [
        DrumClip(file.pattern, kit, 0, kit.split)
        for kit, file in product(kits, files)
        if not lacking[kit] & keys[file.path]
    ]


def band_clips(files: list[UserFile], kits: list[Kit], faults: list[str]) -> list[UserClip]:
    """Play the files as written, on the General MIDI fonts of `kits` and in their splits."""
    split_of = {kit.font: kit.split for kit in kits if kit.font.entry.general_midi}
    if not split_of:
        raise GroovebenchError("--band needs a kit of a font with `general_midi: true`.")
    silent = {
        (file.path, font)
        for font, file in product(split_of, files)
        if font.locate() and not is_heard(file.pattern.notes, file.changes, font).any()
    }
    for file in files:
        unable = [font.name for font in split_of if (file.path, font) in silent]
        if len(unable) == len(split_of):
            faults.append(
                f"{file.path} plays no sound on {', '.join(unable)}. "
                "Check its volumes, and the range of its keys."
            )
        elif unable:
            say(f"{file.path} plays no sound on {', '.join(unable)}; left out there.")
        _name_missing_sounds(file, [f for f in split_of if f.locate() and f.name not in unable])
    return [
        BandClip(file.pattern, font, 0, split_of[font], file.changes, _digest_of(file.changes))
        for font, file in product(split_of, files)
        if (file.path, font) not in silent
    ]


def _name_missing_sounds(file: UserFile, fonts: list[Font]) -> None:
    """Such notes are missing from the audio, and from the notes that are stored with it."""
    notes = file.pattern.notes
    for font in fonts:
        missing = notes[~has_sound(notes, file.changes, font)]
        is_drum = missing["program"] == DRUMS
        if is_drum.any():
            say(
                f"{file.path}: left out {is_drum.sum()} drum note(s) on {font.name}, which is "
                f"silent on key {_keys_of(missing[is_drum])}. Give --roland if a Roland kit "
                "recorded the file."
            )
        if not is_drum.all():
            say(
                f"{file.path}: left out {(~is_drum).sum()} note(s) on {font.name}, whose "
                f"instruments do not reach key {_keys_of(missing[~is_drum])}."
            )


def _keys_of(notes: Array) -> str:
    return ", ".join(map(str, sorted(set(notes["key"].tolist()))))


def rearranged(
    clips: Sequence[UserClip], grooves_of: Mapping[str, list[Pattern]], *, seed: int, produce: bool
) -> list[UserClip]:
    """Arrange each band clip anew, with drums from the grooves of its split.

    With `produce` it is also mixed and produced at random.
    """
    changes = None if produce else NO_CHANGES
    changes_digest = "" if produce else _digest_of(NO_CHANGES)
    varied: list[UserClip] = []
    for clip in clips:
        assert isinstance(clip, BandClip)
        name = clip.pattern.name
        random = generator_for(seed, name, clip.font.name)
        song = rearrange(clip.pattern, grooves_of[clip.split], random)
        song = song.excerpt(name, song.beats.times[0] - _LEAD_S, song.duration_s)
        varied.append(replace(clip, pattern=song, changes=changes, changes_digest=changes_digest))
    return varied


def _digest_of(changes: Array) -> str:
    return hashlib.sha256(changes.tobytes()).hexdigest()[:24]
