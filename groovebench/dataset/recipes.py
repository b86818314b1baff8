"""`recipes.parquet`: the music and sounds behind a data set, from which its audio follows again.

A row is a pattern, with a list of each thing that varies among its clips.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from groovebench.dataset.band_clips import BandClip
from groovebench.dataset.clips import Clip, DrumClip
from groovebench.dataset.patterns import patterns_in, patterns_table
from groovebench.dataset.song_clips import SongClip
from groovebench.errors import GroovebenchError
from groovebench.io.midi import CHANGE
from groovebench.io.schema import validate
from groovebench.io.tables import read_parquet, write_parquet
from groovebench.music import Pattern
from groovebench.synthesis.kits import Font, FontEntry, Kit

FORMAT_VERSION = 2
RECIPES = "recipes.parquet"


def save_recipes(folder: Path, clips: Sequence[Clip]) -> None:
    """Recordings, and the clips of other packages, have no recipe."""
    sounds: dict[Kit | Font, int] = {}

    def number_of(sound: Kit | Font) -> int:
        return sounds.setdefault(sound, len(sounds))

    by_pattern: dict[Pattern, dict[int, Clip]] = defaultdict(dict)
    sound_of_row = {}
    for row, clip in enumerate(clips):
        if isinstance(clip, DrumClip | BandClip | SongClip):
            by_pattern[clip.pattern][row] = clip
            sound_of_row[row] = number_of(clip.kit if isinstance(clip, DrumClip) else clip.font)
    groups = list(by_pattern.values())
    firsts = [next(iter(group.values())) for group in groups]

    def shared(name: str, default: Any) -> list[Any]:
        """A value for each pattern, which all of its clips have."""
        return [getattr(clip, name, default) for clip in firsts]

    table = patterns_table(by_pattern)
    table["kind"] = [type(clip).__name__ for clip in firsts]
    table["changes"] = [None if c is None else c.tobytes() for c in shared("changes", None)]
    table["changes_digest"] = shared("changes_digest", "")
    table["drums"] = [number_of(kit) if kit else -1 for kit in shared("drums", None)]
    table["extras"] = ["+".join(extras) for extras in shared("extras", ())]
    table["rows"] = [list(group) for group in groups]
    table["sounds"] = [[sound_of_row[row] for row in group] for group in groups]
    for name, default in (("scale", 0), ("silence_s", 0.0), ("bpm", 0.0)):
        table[name] = [[getattr(c, name, default) for c in group.values()] for group in groups]
    write_parquet(folder / RECIPES, table, FORMAT_VERSION, sounds=list(map(_described, sounds)))


def load_recipes(folder: Path, kits: Mapping[int, str]) -> dict[int, Clip]:
    """The clips of some rows of the manifest. `kits` has the manifest's `kit` for each of them."""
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
            if row not in kits:
                continue
            sound = sounds[number]
            if isinstance(sound, Kit):
                clips[row] = DrumClip(pattern, sound, scale, "", silence_s, bpm)
            elif item.kind == BandClip.__name__:
                clips[row] = BandClip(pattern, sound, scale, "", changes, item.changes_digest, bpm)
            else:
                drums = cast(Kit, sounds[item.drums]) if item.drums >= 0 else None
                clips[row] = SongClip(pattern, sound, drums, _extras(item, kits[row], sound, drums))
    return clips


def _extras(item: Any, kit: str, font: Font, drums: Kit | None) -> tuple[str, ...]:
    if hasattr(item, "extras"):
        joined = item.extras
    else:  # version 1 kept them only in the manifest's `kit`, after the names of the sounds
        joined = kit.removeprefix(f"{font.name}+{drums.name}" if drums else font.name)
    return tuple(filter(None, joined.split("+")))


def recipe_patterns(folder: Path) -> list[Pattern]:
    """The music of a data set's synthesised clips."""
    return patterns_in(read_parquet(folder / RECIPES, FORMAT_VERSION)[0])


def _described(sound: Kit | Font) -> dict[str, Any]:
    font = sound.font if isinstance(sound, Kit) else sound
    # Only a font beside the list that declares it needs that folder to be found again.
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
