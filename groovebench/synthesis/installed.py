"""Finding FluidSynth and the SoundFonts: the system's, conda's, or those that `make` unpacked.

Use conda's FluidSynth with conda's Python. Another Python loads the system's C++ library first,
which may be too old for it; LD_PRELOAD=$CONDA_PREFIX/lib/libstdc++.so.6 mends that.
"""

import ctypes
import io
import os
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from types import ModuleType

from groovebench.errors import GroovebenchError, describe
from groovebench.system.paths import data_home, package_homes

_SOUND_FOLDERS = ("sounds/sf2", "sounds/sf3", "soundfonts", "hydrogen/data/drumkits")
_WAYS = (
    "Install it with `sudo apt-get install libfluidsynth3` (Debian, Ubuntu) or "
    "`brew install fluid-synth` (macOS). Without root, run `make system` in a checkout, or "
    "`conda install -c conda-forge fluidsynth python` and use that Python."
)


def find_sound(file: str, *first: Path) -> Path | None:
    """A SoundFont or Hydrogen kit: in `first`, among the installed ones, or in the data folder."""
    chosen = os.environ.get("GROOVEBENCH_SOUNDFONTS", "").split(os.pathsep)
    folders = [Path(folder) for folder in chosen if folder] or [
        share / folder
        for share in (Path("/usr/share"), *_unpacked("*/usr/share"))
        for folder in _SOUND_FOLDERS
    ]
    for folder in (*first, *folders, data_home() / "soundfonts"):
        if (path := folder / Path(file).expanduser()).exists():
            # A kit is converted once, by whichever link it is reached.
            return path.resolve() if path.is_dir() else path
    return None


def import_fluidsynth() -> ModuleType:
    """Import pyfluidsynth, on the system's library if that loads, and else on a user's copy."""
    try:
        return _import_quietly()
    except (ImportError, OSError) as error:
        fault: Exception = error
    from unittest.mock import patch  # pyfluidsynth has no way to be told where its library is

    for copy in _copies():
        try:
            load_library(copy)
            with patch("ctypes.util.find_library", return_value=str(copy)):
                return _import_quietly()
        except OSError as error:
            fault = error
    state = f"does not load ({describe(fault)})" if isinstance(fault, OSError) else "is missing"
    raise GroovebenchError(f"The FluidSynth library {state}. {_WAYS}") from fault


def load_library(path: Path) -> ctypes.CDLL:
    """Load a shared library, after those that it needs and that only `make` unpacked.

    LD_LIBRARY_PATH would have to be set before Python starts, and would hide system libraries.
    """
    supplied = set()
    while True:
        try:
            return ctypes.CDLL(str(path))
        except OSError as error:
            lacking = str(error).partition(":")[0]  # the loader's message begins with the name
            if "/" in lacking or lacking in supplied:
                raise
            if not (found := next(_unpacked(f"libfluidsynth3/**/{lacking}"), None)):
                raise
            supplied.add(lacking)
            load_library(found)


def _import_quietly() -> ModuleType:
    with redirect_stdout(io.StringIO()):
        return import_module("fluidsynth")


def _copies() -> Iterator[Path]:
    yield from _unpacked("libfluidsynth3/usr/lib/*/libfluidsynth.so.3")
    for prefix in filter(None, (os.environ.get("CONDA_PREFIX"), sys.base_prefix)):
        for name in ("libfluidsynth.so.3", "libfluidsynth.3.dylib"):
            yield from Path(prefix, "lib").glob(name)


def _unpacked(pattern: str) -> Iterator[Path]:
    for home in package_homes():
        yield from sorted(home.glob(pattern))
