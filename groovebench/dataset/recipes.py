"""`recipes.parquet`: the music and sounds behind a data set, from which its audio follows again.

A row is a pattern, with a list of each thing that varies among its clips.
"""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from groovebench.code.loading import load_object
from groovebench.dataset.band_clips import BandClip
from groovebench.dataset.clips import Clip, DrumClip
from groovebench.dataset.patterns import patterns_in, patterns_table
from groovebench.dataset.song_clips import SongClip
from groovebench.errors import GroovebenchError
from groovebench.io import legacy
from groovebench.io.midi import CHANGE
from groovebench.io.schema import validate
from groovebench.io.tables import read_parquet, write_parquet
from groovebench.music import Pattern
from groovebench.synthesis.kits import Font, FontEntry, Kit

FORMAT_VERSION = 2
RECIPES = "recipes.parquet"
_KINDS = (DrumClip, BandClip, SongClip)
_PRODUCED = "groovebench.dataset.produced_songs:ProducedSong"  # it plays a song's `extras`


def save_recipes(folder: Path, clips: Sequence[Clip]) -> None:
    """Recordings, and the clips of other packages, have no recipe."""
    sounds: dict[Kit | Font, int] = {}
    by_pattern = defaultdict(list)
    for row, clip in enumerate(clips):
        if isinstance(clip, _KINDS):
            sound = clip.kit if isinstance(clip, DrumClip) else clip.font
            sounds.setdefault(sound, len(sounds))
            by_pattern[clip.pattern].append((row, sounds[sound], clip))
    table, groups = patterns_table(by_pattern), list(by_pattern.values())
    firsts = [group[0][2] for group in groups]
    changes = [getattr(clip, "changes", None) for clip in firsts]
    table["kind"] = [type(clip).__name__ for clip in firsts]
    table["changes"] = [None if array is None else array.tobytes() for array in changes]
    table["changes_digest"] = [getattr(clip, "changes_digest", "") for clip in firsts]
    kits = [getattr(clip, "drums", None) for clip in firsts]
    table["drums"] = [sounds.setdefault(kit, len(sounds)) if kit else -1 for kit in kits]
    table["extras"] = ["+".join(getattr(clip, "extras", ())) for clip in firsts]
    table["rows"] = [[row for row, _, _ in group] for group in groups]
    table["sounds"] = [[sound for _, sound, _ in group] for group in groups]
    for name, default in (("scale", 0), ("silence_s", 0.0), ("bpm", 0.0)):
        table[name] = [[getattr(clip, name, default) for *_, clip in group] for group in groups]
    write_parquet(folder / RECIPES, table, FORMAT_VERSION, sounds=list(map(_described, sounds)))


def load_recipes(folder: Path, kits: Sequence[str] = ()) -> dict[int, Clip]:
    """The clips by their row in the manifest, whose column `kit` version 1 also needs."""
    path = folder / RECIPES
    if not path.exists():
        raise GroovebenchError(
            f"{folder} cannot give audio: the first release stored features alone, without the "
            "notes behind them. Render it again."
        )
    table, header = read_parquet(path, FORMAT_VERSION)
    sounds = [_sound(described, path) for described in header["sounds"]]
    clips: dict[int, Clip] = {}
    for pattern, item in zip(patterns_in(table), table.itertuples(), strict=True):
        changes = np.frombuffer(item.changes, CHANGE) if isinstance(item.changes, bytes) else None
        tempi = getattr(item, "bpm", np.zeros(len(item.rows)))  # version 1 had none
        lists = item.rows, item.sounds, item.scale, item.silence_s, tempi
        for row, number, scale, silence_s, bpm in zip(*map(np.ndarray.tolist, lists), strict=True):
            sound = sounds[number]
            if isinstance(sound, Kit):
                clips[row] = DrumClip(pattern, sound, scale, "", silence_s, bpm)
            elif item.kind == BandClip.__name__:
                clips[row] = BandClip(pattern, sound, scale, "", changes, item.changes_digest, bpm)
            else:
                kit = sounds[item.drums] if item.drums >= 0 else None
                drums = kit if isinstance(kit, Kit) else None
                if "extras" in table:
                    extras = tuple(filter(None, item.extras.split("+")))
                else:
                    names = [own.name for own in (sound, drums) if own]
                    extras = legacy.song_extras(kits[row] if kits else "", names)
                kind = load_object(_PRODUCED) if extras else SongClip
                clips[row] = kind(pattern, sound, drums, extras)
    return clips


def recipe_patterns(folder: Path) -> list[Pattern]:
    """The music of a data set's synthesised clips."""
    return patterns_in(read_parquet(folder / RECIPES, FORMAT_VERSION)[0])


def _described(sound: Kit | Font) -> dict[str, Any]:
    font = sound.font if isinstance(sound, Kit) else sound
    # Only a font beside its own list needs that folder to be found again.
    home = font.home if (font.home / font.entry.file).exists() else Path()
    facts: dict[str, Any] = {"font": font.name, "entry": font.entry.model_dump(), "home": str(home)}
    if isinstance(sound, Kit):
        facts["kit"] = [sound.name, sound.bank, sound.preset, list(sound.key_map.items())]
    return facts


def _sound(facts: dict[str, Any], source: Path) -> Kit | Font:
    font = Font(facts["font"], validate(FontEntry, facts["entry"], source), Path(facts["home"]))
    if "kit" not in facts:
        return font
    name, bank, preset, key_map = facts["kit"]
    return Kit(name, font, bank, preset, "", dict(key_map))
