"""Describing a SoundFont's drum kits, or a Hydrogen kit, as entries for `soundfonts.yaml`."""

import json
import re
from pathlib import Path

from groovebench.digests import file_sha256
from groovebench.errors import GroovebenchError
from groovebench.synthesis import hydrogen
from groovebench.synthesis.audit import PLAYED_KEYS
from groovebench.synthesis.drums import HitBank
from groovebench.synthesis.fluid import PERCUSSION_BANK, load_soundfont
from groovebench.synthesis.sf2 import sound_digest


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


def kit_entries(path: Path, split: str) -> str:
    """Return a whole `soundfonts.yaml` for the percussion bank, or all presets if it is empty.

    A preset that is silent on a key that Groove plays is commented out, with its silent keys.
    """
    source = path = path.resolve()
    if path.suffix.lower() == ".h2drumkit":
        raise GroovebenchError(f"{path} is an archive. Unpack it with `tar -xf`; give its folder.")
    key_map: dict[int, int] = {}
    about = []
    if hydrogen.is_hydrogen(source):
        instruments = hydrogen.read_kit(source)
        path = hydrogen.as_soundfont(source)
        key_map = hydrogen.guess_key_map(instruments)
        about = [f"    # key {item.key}: {_printable(item.name)}" for item in instruments]
        about.append(f"    key_map: {key_map}  # guessed from these names: check it")
    presets = load_soundfont(path).presets()
    drums = {place: name for place, name in presets.items() if place[0] == PERCUSSION_BANK}
    font = _slug(source.parent.name if source.suffix.lower() == ".xml" else source.stem) or "font"
    lines = [
        "fonts:",
        f"  {font}:",
        f"    file: {json.dumps(str(source), ensure_ascii=False)}",
        f'    sha256: "{file_sha256(path)}"',
        f'    sound: "{sound_digest(path)}"',
        f"    family: {font}  # fonts that share samples need one family: run `groovebench audit`",
        "    licence: unknown",
        *about,
        "kits:",
    ]
    for (bank, preset), name in (drums or presets).items():
        if hydrogen.is_hydrogen(source):  # its keys follow no standard, so only mapped ones play
            silent_keys = [key for key in PLAYED_KEYS if key not in key_map]
        else:
            silent_keys = list(filter(HitBank(path, bank, preset).is_silent, PLAYED_KEYS))
        silent = ", ".join(map(str, silent_keys)) or "none"
        label = "-".join(filter(None, [font, _slug(name), str(bank), str(preset)]))
        entry = f"{label}: {{font: {font}, bank: {bank}, preset: {preset}, split: {split}}}"
        if silent_keys:
            entry = f"# {entry}"
        lines.append(f"  {entry}  # {_printable(name)}; silent keys: {silent}")
    return "\n".join(lines) + "\n"
