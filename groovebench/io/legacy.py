"""What earlier releases stored, in today's terms. `tests/stored/` holds their files."""

from typing import Any

from groovebench.io.schema import read_yaml
from groovebench.system.paths import bundled

# Settings of the first release had no `vary_timbre_for`, and trained as if it were this.
VARY_TIMBRE_FOR = ["inv_plus"]


def checkpoint_header(header: dict[str, Any]) -> dict[str, Any]:
    """Version 1 named no decoder, and its `inv_plus` stretched its own input while it trained."""
    header = dict(header)
    if isinstance(header.get("decoder"), dict) and "metre_cost" in header["decoder"]:
        header.setdefault("decoder_name", "follower")
    if isinstance(config := header.get("config"), dict):
        header["config"] = {key: value for key, value in config.items() if key != "stretch"}
    return header


def manifest_header(header: dict[str, Any]) -> dict[str, Any]:
    """The first release did not name its synthesiser."""
    return {"synthesiser": None} | header


def song_extras(kit: str, sounds: list[str]) -> tuple[str, ...]:
    """Recipes of version 1 kept these only in the manifest's `kit`, after the song's sounds."""
    return tuple(kit.removeprefix("+".join(sounds)).split("+")[1:])


def declared_sound(sha256: str) -> str | None:
    """A kit list of the first release declares no sounds; the package knows those of its files."""
    fonts = read_yaml(bundled("soundfonts.yaml"))["fonts"].values()
    return next((font.get("sound") for font in fonts if font["sha256"] == sha256), None)
