"""Where packaged files, project files and data sets are."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from groovebench.base.caches import cache_folder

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
    return Path(chosen).expanduser().resolve() if chosen else _usual_data_home()


def package_homes() -> list[Path]:
    """Where `make` unpacks Debian packages for a user who is not root, a folder for each.

    The second serves when the data folder is shared and read-only, or was chosen afterwards.
    """
    return [home / "packages" for home in dict.fromkeys([data_home(), _usual_data_home()])]


def _usual_data_home() -> Path:
    """One that exists may be read-only, as in a container's image."""
    usual = user_cache_path("groovebench")
    return usual if os.access(usual, os.R_OK | os.X_OK) else cache_folder("groovebench")
