"""`params.yaml`: a section for each experiment, whose keys its track declares."""

from functools import cache
from pathlib import Path
from typing import Any

from pydantic import create_model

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
    params = validate(_with_sections(*experiments().values()), read_yaml(path), path)
    require_version(path, params.version, FORMAT_VERSION)
    return params


def changed(settings: ExperimentSettings, **changes: object) -> ExperimentSettings:
    """Return `settings` with keys replaced; a dict updates a group of keys."""
    value = settings.model_dump()
    for key, change in changes.items():
        is_group = isinstance(change, dict) and not key.endswith("_for")
        value[key] = value[key] | change if is_group else change
    return validate(type(settings), value, "The options")
