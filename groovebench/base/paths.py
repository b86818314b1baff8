"""Where packaged files, project files and data sets are."""

import os
from pathlib import Path

from platformdirs import user_cache_path

PACKAGE = Path(__file__).resolve().parent.parent


def bundled(name: str) -> Path:
    """Return a default settings file or published result.

    A wheel carries them in `groovebench/bundled/`; a checkout has the originals at its top.
    """
    inside = PACKAGE / "bundled"
    return (inside if inside.is_dir() else PACKAGE.parent) / name


def project_file(name: str) -> Path:
    """Return `name` in the current folder if it is there, and else the packaged default."""
    return Path(name) if Path(name).exists() else bundled(name)


def data_home() -> Path:
    chosen = os.environ.get("GROOVEBENCH_DATA")
    return Path(chosen).expanduser().resolve() if chosen else user_cache_path("groovebench")
