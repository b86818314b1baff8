"""Describing a SoundFont's drum kits as entries for `soundfonts.yaml`."""

import json
import re
from pathlib import Path

from groovebench.base.digests import file_sha256
from groovebench.synthesis.audit import PLAYED_KEYS
from groovebench.synthesis.drums import HitBank
from groovebench.synthesis.fluid import PERCUSSION_BANK, load_soundfont
from groovebench.synthesis.sf2 import sound_digest


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")


def kit_entries(path: Path, split: str) -> str:
    """Return a whole `soundfonts.yaml` for the percussion bank, or all presets if it is empty.

    A preset that is silent on a key that Groove plays is commented out, with its silent keys.
    """
    path = path.resolve()
    presets = load_soundfont(path).presets()
    drums = {place: name for place, name in presets.items() if place[0] == PERCUSSION_BANK}
    font = _slug(path.stem) or "font"
    lines = [
        "fonts:",
        f"  {font}:",
        f"    file: {json.dumps(str(path), ensure_ascii=False)}",
        f'    sha256: "{file_sha256(path)}"',
        f'    sound: "{sound_digest(path)}"',
        f"    family: {font}  # fonts that share samples need one family: run `groovebench audit`",
        "    licence: unknown",
        "kits:",
    ]
    for (bank, preset), name in (drums or presets).items():
        hits = HitBank(path, bank, preset)
        silent = ", ".join(str(key) for key in PLAYED_KEYS if hits.is_silent(key))
        label = "-".join(filter(None, [font, _slug(name), str(bank), str(preset)]))
        entry = f"{label}: {{font: {font}, bank: {bank}, preset: {preset}, split: {split}}}"
        printable = "".join(filter(str.isprintable, name))
        lines.append(
            f"  {'# ' * bool(silent)}{entry}  # {printable}; silent keys: {silent or 'none'}"
        )
    return "\n".join(lines) + "\n"
