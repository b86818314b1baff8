"""Finding the tracks: each `TRACK` of this package's modules, and those of installed packages."""

import pkgutil
from functools import cache
from importlib import import_module

from groovebench import tracks
from groovebench.code.loading import load_object, registered
from groovebench.errors import GroovebenchError, suggest
from groovebench.tracks.contract import Track, TrainingTrack

ENTRY_POINTS = "groovebench.tracks"


@cache
def all_tracks() -> dict[str, Track]:
    """By name, in the board's order."""
    modules = (f"{tracks.__name__}.{item.name}" for item in pkgutil.iter_modules(tracks.__path__))
    found = [module.TRACK for module in map(import_module, modules) if hasattr(module, "TRACK")]
    for spec in registered(ENTRY_POINTS).values():
        offered = load_object(spec)
        track = offered() if isinstance(offered, type) else offered
        needed = ["name", "version", "experiment"]
        if isinstance(track, TrainingTrack):
            needed += ["section", "defaults"]
        is_complete = all(hasattr(track, key) for key in needed)
        taken = [other.name for other in found]
        if not isinstance(track, Track) or not is_complete or track.name in taken:
            raise GroovebenchError(
                f"{spec} is registered as a track. It must be a groovebench.Track with a new "
                "`name`, a `version` and an `experiment`. A TrainingTrack also needs `section` and "
                "`defaults`. Fix or uninstall its package."
            )
        found.append(track)
    return {track.name: track for track in sorted(found, key=lambda t: (t.column, t.name))}


def find_track(name: str | None) -> Track:
    """With no name, the track that sets the rank."""
    if name is None:
        return ranking_track()
    known = {key.lower(): track for key, track in all_tracks().items()}
    if name.lower() not in known:
        raise GroovebenchError(f"There is no track '{name}'. {suggest(name, known)}")
    return known[name.lower()]


def ranking_track() -> Track:
    return next(iter(all_tracks().values()))


def trainer_of(experiment: str) -> TrainingTrack:
    known = experiments()
    if experiment not in known:
        raise GroovebenchError(
            f"There is no experiment '{experiment}'. {suggest(experiment, known)}"
        )
    return known[experiment]


def experiments() -> dict[str, TrainingTrack]:
    """The track that trains each experiment's networks."""
    return {t.experiment: t for t in all_tracks().values() if isinstance(t, TrainingTrack)}
