"""The built-in entries, and how a name becomes something to run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from groovebench.code.loading import UserSpec, registered
from groovebench.errors import GroovebenchError, suggest
from groovebench.io.files import file_stem
from groovebench.networks.catalogue import ON_THE_BOARD
from groovebench.units import MAX_SCALE

ENTRY_POINTS = "groovebench.models"


@dataclass(frozen=True)
class Entry:
    """A finished tracker, or a network that trains with `seeds` on scales up to ±`max_scale`."""

    name: str
    spec: str
    max_scale: int = 0
    seeds: tuple[int, ...] = (0,)
    is_tracker: bool = False
    outside_data: str = "none"
    heard_test_clips: bool = False  # it trained on Groove, so it has no rank on drums

    @property
    def trained_scales(self) -> int | None:
        return None if self.is_tracker else 2 * self.max_scale + 1

    @property
    def stem(self) -> str:
        """What its folders are called. A user's name may stand in two divisions."""
        if self.max_scale and self.name not in BUILT_IN:
            return f"{file_stem(self.name)}.all_scales"
        return file_stem(self.name)


_ENTRIES = [
    *(Entry(name, name) for name in ON_THE_BOARD),
    *(Entry(f"{name}_all", name, max_scale=MAX_SCALE) for name in ON_THE_BOARD),
    Entry("noinv_aug", "noinv", max_scale=1),
    Entry("first_onset", "groovebench.baselines.rules:first_onset", is_tracker=True),
    Entry("chance", "groovebench.baselines.rules:chance", is_tracker=True),
    Entry(
        "madmom",
        "groovebench.baselines.madmom:numbered_beats",
        is_tracker=True,
        outside_data="annotated recordings; published in 2016, before Groove",
    ),
    Entry(
        "packaged",
        "groovebench.baselines.packaged:packaged",
        is_tracker=True,
        outside_data="rendered songs, with Groove's training split and the test kits",
        heard_test_clips=True,
    ),
    Entry(
        "beat_this",
        "groovebench.baselines.beat_this:beat_this",
        is_tracker=True,
        outside_data="annotated recordings, among them Groove's audio",
        heard_test_clips=True,
    ),
]
BUILT_IN = {entry.name: entry for entry in _ENTRIES}


def find_entry(name: str, networks: Mapping[str, str] | None = None) -> Entry:
    """Resolve a built-in name, a name that an installed package registers, or FILE.py:NAME.

    `networks` gives a track's sizes of built-in networks. None of the user's code runs yet.
    """
    if isinstance(name, UserSpec):
        return Entry(name.rpartition(":")[2], name)
    if entry := BUILT_IN.get(name.lower()):
        return replace(entry, spec=(networks or {}).get(entry.name, entry.spec))
    plugins = registered(ENTRY_POINTS)
    if name in plugins:
        return Entry(name, UserSpec.named(plugins[name]))
    if ":" in name:
        return Entry(name.rpartition(":")[2], UserSpec.named(name))
    raise GroovebenchError(
        f"There is no model '{name}'. For your own, write FILE.py:NAME. "
        + suggest(name, [*BUILT_IN, *plugins])
    )
