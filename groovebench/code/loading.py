"""Loading a class or function by its *spec*: "FILE.py:NAME" or "package.module:NAME"."""

import importlib
import secrets
import sys
import threading
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from groovebench.code.digest import Code, Start
from groovebench.code.user_files import is_installed, watching_imports, with_their_imports
from groovebench.digests import digest
from groovebench.errors import GroovebenchError, describe, suggest
from groovebench.io.files import require_file
from groovebench.system.paths import PACKAGE


class UserSpec(str):
    """The spec of a user's entry, for the length of one command.

    Each command runs the user's file anew, in every process, since it may read weights or settings
    that have changed. `code` is what the first process found, and the others must find the same.
    `live` is the object itself if it comes from no file, as in a notebook.
    """

    command: str
    code: Code | None = None
    live: Any = None

    @classmethod
    def named(cls, text: str) -> Self:
        """A file's path is made absolute, so that a worker in another folder finds it."""
        place, _, name = text.rpartition(":")
        spec = cls(f"{Path(place).resolve()}:{name}" if _is_file(place) else text)
        spec.command = secrets.token_hex(8)
        return spec

    @classmethod
    def holding(cls, live: Any) -> Self:
        function = getattr(live, "func", live)  # a functools.partial has no name
        spec = cls(f"python:{getattr(function, '__name__', type(function).__name__)}")
        spec.live = live
        spec.code = Code.at()
        return spec


@dataclass(frozen=True)
class _Loaded:
    command: str
    module: ModuleType
    files: list[Path]


_LOADED: dict[str, _Loaded] = {}
_LOADING = threading.RLock()  # a user's program may call from several threads


def registered(group: str) -> dict[str, str]:
    """What installed packages offer under a group of entry points, as {name: spec}."""
    return {point.name: point.value for point in entry_points(group=group)}


def is_live(spec: str) -> bool:
    return isinstance(spec, UserSpec) and spec.live is not None


def load_object(spec: str) -> Any:
    """Return the object that a spec names. This runs the code there."""
    if isinstance(spec, UserSpec) and is_live(spec):
        return spec.live
    place, _, name = spec.rpartition(":")
    if not place:
        raise GroovebenchError(f"'{spec}' names no object. Write FILE.py:NAME, as in net.py:MyNet.")
    if _is_file(place) and not isinstance(spec, UserSpec):
        spec = UserSpec.named(spec)
    module = _load_for_command(spec) if isinstance(spec, UserSpec) else _run(place)
    if not hasattr(module, name):
        members = vars(module).items()
        defined = [k for k, value in members if getattr(value, "__module__", "") == module.__name__]
        raise GroovebenchError(
            f"{place} defines no '{name}'. {suggest(name, defined) if defined else ''}"
        )
    return getattr(module, name)


def code_of(*objects: Any) -> Code:
    """The code behind classes and functions that are already imported."""
    starts: list[Start] = []
    for item in objects:
        item = getattr(item, "func", item)  # the arguments of a functools.partial are no code
        if _is_ours(item.__module__):
            starts.append(f"{item.__module__}:{item.__name__}")
        else:
            starts += with_their_imports(_source_of(sys.modules.get(item.__module__)))
    return Code.at(*dict.fromkeys(starts))


def code_of_spec(text: str) -> Code:
    """For a user's spec, that is all their files which importing it loads, so this imports it."""
    if _is_ours(text):
        return Code.at(text)
    spec = text if isinstance(text, UserSpec) else UserSpec.named(text)
    load_object(spec)
    assert spec.code is not None
    return spec.code


def _load_for_command(spec: UserSpec) -> ModuleType:
    place = spec.rpartition(":")[0]
    with _LOADING:
        loaded = _LOADED.get(place)
        if loaded is None or loaded.command != spec.command:
            # Forget the modules of every entry, or one that two share would count for only one.
            _forget({file for earlier in _LOADED.values() for file in earlier.files})
            with watching_imports() as imported:
                module = _run(place)
            files = with_their_imports([*_source_of(module), *imported])
            if spec.code is None:
                spec.code = Code.at(*files)
            else:
                spec.code.require_unchanged()
            loaded = _Loaded(spec.command, module, files)
            _LOADED[place] = loaded
    return loaded.module


def _run(place: str) -> ModuleType:
    if _is_file(place):
        require_file(Path(place), "a Python file")
    # Cached bytecode misses an edit that is made within the same second, so none is written.
    was_off = sys.dont_write_bytecode
    sys.dont_write_bytecode = was_off or not _is_ours(place)
    try:
        return _run_file(Path(place)) if _is_file(place) else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        raise GroovebenchError(f"{place} fails on import ({describe(error)}). Fix that.") from error
    finally:
        sys.dont_write_bytecode = was_off


def _run_file(path: Path) -> ModuleType:
    module = ModuleType(f"groovebench_user_{digest(str(path))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # the file may import its neighbours
    importlib.invalidate_caches()
    exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    return module


def _forget(files: set[Path]) -> None:
    """Make the next import of a user's modules run them again."""
    names = {file.name for file in files}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and name != "__main__" and Path(file).name in names:
            path = Path(file).resolve()
            if path in files and not is_installed(path):
                del sys.modules[name]


def _source_of(module: ModuleType | None) -> list[Path]:
    file = getattr(module, "__file__", None) or ""
    return [Path(file).resolve()] if _is_file(file) else []


def _is_ours(place: str) -> bool:
    return place.startswith(f"{PACKAGE.name}.") and not _is_file(place.partition(":")[0])


def _is_file(place: str) -> bool:
    return place.lower().endswith(".py")
