"""`soundfonts.yaml`: the SoundFont files, and the drum kits in them with their splits.

A font has a `file`, its `sha256` and a `family`. It may have a `licence`, `credit`, `package`,
`url` and `key_map`, `general_midi` if songs may use it, and `optional` if its kits play only when
named. For a Hydrogen kit, `file` is its folder and `sha256` that of its conversion. A kit has a
`font`, a `preset` and a `split`, and may have a `bank` and a `key_map` from General MIDI's keys to
its own.

A kit is known by its `sound`, a digest of its samples and presets. Another release of a font that
sounds the same gives the same clips. One that sounds different runs with a notice, and records list
it under `other_sounds`.
"""

import platform
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Literal, Self
from unicodedata import normalize

from pydantic import BeforeValidator, Field, model_validator

from groovebench.digests import digest, file_sha256
from groovebench.errors import GroovebenchError, suggest
from groovebench.io.files import require_version
from groovebench.io.schema import Schema, read_yaml, validate
from groovebench.progress import say
from groovebench.synthesis.hydrogen import as_soundfont, is_hydrogen
from groovebench.synthesis.installed import find_sound
from groovebench.synthesis.sf2 import sound_digest
from groovebench.system.paths import data_home, project_file

FORMAT_VERSION = 1
SPLITS = ("train", "validation", "test")
_LIST = "soundfonts.yaml"


def _normalise(value: object) -> object:
    """Two spellings of one family must not pass for two families."""
    return normalize("NFKC", value).strip(" .").lower() if isinstance(value, str) else value


_normalised = BeforeValidator(_normalise)
Key = Annotated[int, Field(ge=0, le=127)]


class FontEntry(Schema):
    file: str
    sha256: Annotated[str, _normalised, Field(pattern="^[0-9a-f]{64}$")]
    sound: Annotated[str, _normalised] | None = None
    family: Annotated[str, _normalised]
    licence: str = "unknown"
    credit: str = "unknown"
    package: str | None = None
    url: str | None = None
    general_midi: bool = False
    optional: bool = False
    key_map: dict[Key, Key] = Field(default_factory=dict)


class KitEntry(Schema):
    font: str
    bank: int = Field(default=128, ge=0, le=16383)
    preset: Key
    split: Annotated[Literal["train", "validation", "test"], _normalised]
    key_map: dict[Key, Key] = Field(default_factory=dict)


class KitFile(Schema):
    version: int = FORMAT_VERSION
    fonts: dict[str, FontEntry]
    kits: dict[str, KitEntry] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        first: dict[str, tuple[str, str]] = {}
        for name, kit in self.kits.items():
            if not name.replace("-", "").replace("_", "").replace(".", "").isalnum():
                raise ValueError(f"kit '{name}' goes into file names. Use letters, digits and '-'.")
            if kit.font not in self.fonts:
                raise ValueError(
                    f"kit '{name}' names the unknown font '{kit.font}'. "
                    + suggest(kit.font, self.fonts)
                )
            font = self.fonts[kit.font]
            for shared in (f"family '{font.family}'", f"the file with checksum {font.sha256[:8]}"):
                other, split = first.setdefault(shared, (name, kit.split))
                if split != kit.split:
                    raise ValueError(
                        f"{shared} is in two splits: kit '{other}' in {split} and kit '{name}' "
                        f"in {kit.split}. Its kits share samples, so put them in one split."
                    )
        return self


@dataclass(frozen=True, eq=False)
class Font:
    """A declared SoundFont or Hydrogen kit. `home` is the folder of the file that declares it."""

    name: str
    entry: FontEntry
    home: Path

    def _source(self) -> Path | None:
        return find_sound(self.entry.file, self.home)

    @property
    def needs_key_map(self) -> bool:
        """A Hydrogen kit's keys follow no standard, so a key that is not mapped is not played."""
        return (source := self._source()) is not None and is_hydrogen(source)

    def locate(self) -> Path | None:
        """The file that FluidSynth plays, if the font is on this machine."""
        source = self._source()
        return as_soundfont(source) if source and is_hydrogen(source) else source

    def path(self) -> Path:
        """Return the file, once it is known to be whole."""
        path = self.locate()
        entry = self.entry
        if path is None:
            raise GroovebenchError(f"The SoundFont {entry.file} is missing: {_how_to_get(entry)}")
        # `identity` travels with a task, so a worker notices if its copy sounds different.
        if self.identity != _identity(path, entry.sha256, entry.sound):
            raise GroovebenchError(
                f"{path} on {platform.node()} is not the release that this run began with. "
                "Install one release on all machines."
            )
        return path

    @cached_property
    def identity(self) -> str:
        """The declared checksum if the file sounds as declared, or else a digest of its sound."""
        path = self.locate()
        entry = self.entry
        found = _identity(path, entry.sha256, entry.sound) if path else entry.sha256
        if found != entry.sha256:
            _say_once(
                f"{entry.file} is not the declared release and sounds different: its clips will "
                "differ a little from the published ones, and records will say so."
            )
        return found

    @property
    def sounds_different(self) -> bool:
        return self.identity != self.entry.sha256


_say_once = cache(say)


def _how_to_get(entry: FontEntry) -> str:
    origin = f" (from {entry.url})" if entry.url else ""
    by_hand = f"put it{origin} in {data_home() / 'soundfonts'}."
    if not entry.package:
        return by_hand
    return (
        f"install the Debian package {entry.package}, or {by_hand} "
        "docs/reference.md has ways that need no root."
    )


@cache
def _identity(path: Path, sha256: str, sound: str | None) -> str:
    if file_sha256(path) == sha256:
        return sha256
    try:
        found = sound_digest(path)
    except ValueError as error:
        raise GroovebenchError(
            f"{path} does not have the checksum that soundfonts.yaml declares, and {error}. "
            "Get the file again."
        ) from error
    return sha256 if found == sound else found


@dataclass(frozen=True, eq=False)
class Kit:
    """A drum preset. `key_map` takes General MIDI keys to the kit's keys."""

    name: str
    font: Font
    bank: int
    preset: int
    split: str
    key_map: dict[int, int] = field(default_factory=dict)

    @property
    def family(self) -> str:
        return self.font.entry.family

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.font.identity, self.bank, self.preset, sorted(self.key_map.items()))


@dataclass(frozen=True)
class KitCatalogue:
    fonts: list[Font]
    kits: list[Kit]

    @property
    def required_fonts(self) -> list[Font]:
        return [font for font in self.fonts if not font.entry.optional]

    def pick(self, names: Iterable[str]) -> list[Kit]:
        """Return the named kits, or if none is named all but those of optional fonts."""
        known = {kit.name.lower(): kit for kit in self.kits}
        wanted = dict.fromkeys(name.lower() for name in names)
        for name in wanted:
            if name not in known:
                raise GroovebenchError(f"There is no kit '{name}'. {suggest(name, known)}")
        usual = [kit for kit in self.kits if not kit.font.entry.optional]
        return [known[name] for name in wanted] or usual


def load_kits(path: Path | None = None) -> KitCatalogue:
    """Read `path`, or else the project's or the package's `soundfonts.yaml`."""
    path = path or project_file(_LIST)
    declared = validate(KitFile, read_yaml(path), path)
    require_version(path, declared.version, FORMAT_VERSION)
    home = path.resolve().parent
    fonts = {name: Font(name, entry, home) for name, entry in declared.fonts.items()}
    kits = []
    for name, kit in declared.kits.items():
        font = fonts[kit.font]
        key_map = font.entry.key_map | kit.key_map
        kits.append(Kit(name, font, kit.bank, kit.preset, kit.split, key_map))
    return KitCatalogue(list(fonts.values()), kits)


def kit_in_turn(kits: Sequence[Kit], turn: int) -> Kit:
    """Take the families in turn, and each family's kits in turn, so that families count alike."""
    families = list(dict.fromkeys(kit.family for kit in kits))
    lap, place = divmod(turn, len(families))
    members = [kit for kit in kits if kit.family == families[place]]
    return members[lap % len(members)]
