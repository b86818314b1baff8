"""`kits` and `audit`."""

from pathlib import Path

from groovebench.synthesis.audit import Overlap, shared_samples
from groovebench.synthesis.kits import load_kits
from groovebench.synthesis.survey import kit_entries


def list_kits(font: Path | None, split: str, soundfonts: Path | None) -> str:
    """A font's kits as entries for soundfonts.yaml; with no font, a line for each declared kit."""
    if font:
        return kit_entries(font, split)
    return "".join(
        f"{kit.name}\t{kit.split}\t{kit.family}\t{kit.font.entry.file}\t{kit.bank}\t{kit.preset}\n"
        for kit in load_kits(soundfonts).kits
    )


def audit(soundfonts: Path | None) -> tuple[int, list[Overlap]]:
    """How many kits are compared, and the pairs in different splits that share samples."""
    declared = load_kits(soundfonts).kits
    kits = [kit for kit in declared if not kit.font.entry.optional or kit.font.locate()]
    return len(kits), shared_samples(kits)
