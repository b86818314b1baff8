"""`params.yaml`: a section for each experiment, whose keys its track declares."""

from functools import cache
from pathlib import Path
from typing import Any

from pydantic import create_model

from groovebench.errors import GroovebenchError
from groovebench.io.files import require_version
from groovebench.io.schema import Schema, read_yaml, validate
from groovebench.system.paths import bundled
from groovebench.tracks.contract import TrainingTrack
from groovebench.tracks.registry import experiments, trainer_of
from groovebench.tracks.settings import ExperimentSettings

FORMAT_VERSION = 1


class Params(Schema):
    version: int = FORMAT_VERSION
    groove: Path | None = None
    packaged: dict[str, Any] | None = None  # pipelines/tracker reads and checks this section

    def section(self, experiment: str) -> ExperimentSettings:
        """The experiment's settings.

        If the file has none, they come from the bundled `params.yaml`, or else from the track.
        """
        track = trainer_of(experiment)
        return getattr(self, experiment) or getattr(load_params(), experiment) or track.standard


@cache
def _with_sections(*tracks: TrainingTrack) -> type[Params]:
    sections: dict[str, Any] = {track.experiment: (track.section | None, None) for track in tracks}
    return create_model("Params", __base__=Params, **sections)


def load_params(path: Path | None = None) -> Params:
    """Read `path`, or else the bundled `params.yaml`."""
    path = path or bundled("params.yaml")
    return _validated(read_yaml(path), path)


def load_changes(path: Path | None, experiment: str) -> Params:
    """The bundled settings, but for the keys that the file at `path` changes."""
    if path is None:
        return load_params()
    changes = read_yaml(path)
    named = [name for name in experiments() if isinstance(changes, dict) and name in changes]
    if named and experiment not in named:
        raise GroovebenchError(
            f"{path} has settings for {named[0]}, and this is a run of {experiment}. Rename that "
            "section, or choose the track with --track."
        )
    bundled_params = load_params()
    sections = {name: bundled_params.section(name).model_dump() for name in named}
    return _validated(_merged(sections, changes), path)


def _validated(document: Any, path: Path) -> Params:
    params = validate(_with_sections(*experiments().values()), document, path)
    require_version(path, params.version, FORMAT_VERSION)
    return params


def changed(settings: ExperimentSettings, **changes: object) -> ExperimentSettings:
    """Return `settings` with keys replaced; a dict updates a group of keys."""
    return validate(type(settings), _merged(settings.model_dump(), changes), "The options")


def _merged(old: Any, new: Any) -> Any:
    """A list is replaced whole, and so is a setting by model, such as `epochs_for`."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {
        key: value if str(key).endswith("_for") else _merged(old.get(key), value)
        for key, value in new.items()
    }
