"""Where packaged files, project files, data sets and caches are."""

import os
import stat
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path, user_config_path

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
    """The default data folder. If it exists it may be read-only, as in a container's image."""
    usual = user_cache_path("groovebench")
    return usual if os.access(usual, os.R_OK | os.X_OK) else cache_folder("groovebench")


def is_writable(folder: Path) -> bool:
    """Whether files could be written in `folder`, which need not exist yet."""
    nearest = next((path for path in (folder, *folder.parents) if os.access(path, os.F_OK)), folder)
    return os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()


def cache_folder(name: str) -> Path:
    """`name` in the user's cache folder, or in a temporary one if it cannot be written there."""
    usual = user_cache_path() / name
    return usual if is_writable(usual) else _temporary_home() / name


def redirect_caches() -> None:
    """Give numba and matplotlib folders that they can write, if the usual ones are read-only.

    Without one, numba refuses to define a function. Workers inherit the variables.
    """
    needs = {
        "NUMBA_CACHE_DIR": [user_cache_path("numba")],
        "MPLCONFIGDIR": [user_cache_path("matplotlib"), user_config_path("matplotlib")],
    }
    for variable, usual in needs.items():
        chosen = os.environ.get(variable)
        if all(map(is_writable, [Path(chosen)] if chosen else usual)):
            continue
        try:
            os.environ[variable] = str(_temporary_home() / usual[0].name)
        except OSError:
            warnings.warn("groovebench needs a folder that it can write: set TMPDIR.", stacklevel=1)
            return
        if config := sys.modules.get("numba.core.config"):
            config.reload_config()


@cache
def _temporary_home() -> Path:
    """One folder for all runs of a user, so that each function is compiled once."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"groovebench-{os.getuid()}")
        if not folder.is_symlink() and not folder.exists():
            folder.mkdir(mode=0o700, exist_ok=True)
        # numba runs what it finds in its cache, so nobody else may be able to write there.
        found = folder.lstat()
        if (found.st_uid, found.st_mode & ~stat.S_ISGID) == (os.getuid(), stat.S_IFDIR | 0o700):
            return folder
    return Path(tempfile.mkdtemp(prefix="groovebench-"))
