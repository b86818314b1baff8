"""The built-in entries, and how a name becomes something to run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from groovebench.code.live import LiveSpec
from groovebench.code.loading import absolute, registered
from groovebench.errors import GroovebenchError, suggest
from groovebench.units import MAX_SCALE


@dataclass(frozen=True)
class Entry:
    """A network trained on scales up to `max_scale` either way, or a finished tracker."""

    name: str
    spec: str
    max_scale: int = 0
    is_tracker: bool = False
    outside_data: str = "none"
    heard_test_clips: bool = False  # it trained on Groove, so it has no rank on drums

    @property
    def trained_scales(self) -> int | None:
        return None if self.is_tracker else 2 * self.max_scale + 1


_BASELINES, _MADMOM = "groovebench.baselines.rules", "groovebench.baselines.madmom"
_IN_BOTH_DIVISIONS = ("noinv", "tcn", "transformer", "inv_plus", "noinv_plus", "inv_onsets")
_ENTRIES = [
    Entry("inv", "inv"),
    *(Entry(name, name) for name in _IN_BOTH_DIVISIONS),
    *(Entry(f"{name}_all", name, max_scale=MAX_SCALE) for name in _IN_BOTH_DIVISIONS),
    Entry("noinv_aug", "noinv", max_scale=1),
    Entry("first_onset", f"{_BASELINES}:first_onset", is_tracker=True),
    Entry("chance", f"{_BASELINES}:chance", is_tracker=True),
    Entry(
        "madmom",
        f"{_MADMOM}:numbered_beats",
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

    `networks` gives a track's own sizes of built-in networks.
    """
    if isinstance(name, LiveSpec):
        return Entry(name.rpartition(":")[2], name)
    if entry := BUILT_IN.get(name.lower()):
        return replace(entry, spec=(networks or {}).get(entry.name, entry.spec))
    plugins = registered()
    if name in plugins:
        return Entry(name, plugins[name])
    if ":" in name:
        return Entry(name.rpartition(":")[2], absolute(name))
    raise GroovebenchError(
        f"There is no model '{name}'. For your own, write FILE.py:NAME. "
        + suggest(name, [*BUILT_IN, *plugins])
    )
