"""Loading a class or function that the user names."""

import importlib
import importlib.util
import sys
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from groovebench.code.digest import code_digest, reached
from groovebench.code.live import LiveSpec
from groovebench.digests import digest
from groovebench.errors import GroovebenchError, describe, suggest
from groovebench.io.files import require_file
from groovebench.system.paths import PACKAGE

ENTRY_POINTS = "groovebench.models"
_RUN_BEFORE: set[Path] = set()


def registered(group: str = ENTRY_POINTS) -> dict[str, str]:
    """What installed packages offer, as {name: "module:NAME"}."""
    return {point.name: point.value for point in entry_points(group=group)}


def absolute(spec: str) -> str:
    """Rewrite "FILE.py:NAME" so that a worker in another folder finds it."""
    place, _, name = spec.rpartition(":")
    return f"{Path(place).resolve()}:{name}" if place.lower().endswith(".py") else spec


def load_object(spec: str) -> Any:
    """Return NAME from "FILE.py:NAME" or "package.module:NAME". This runs the named code."""
    if isinstance(spec, LiveSpec):
        return spec.target
    place, _, name = spec.rpartition(":")
    if not place:
        raise GroovebenchError(f"'{spec}' names no object. Write FILE.py:NAME, as in net.py:MyNet.")
    is_file = place.lower().endswith(".py")
    if is_file:
        require_file(Path(place), "a Python file")
    try:
        module = _run_file(Path(place).resolve()) if is_file else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        raise GroovebenchError(f"{place} fails on import ({describe(error)}). Fix that.") from error
    if not hasattr(module, name):
        own = [
            key
            for key, value in vars(module).items()
            if getattr(value, "__module__", None) == module.__name__
        ]
        raise GroovebenchError(f"{place} defines no '{name}'. {suggest(name, own) if own else ''}")
    return getattr(module, name)


def source_digest(spec: str) -> str:
    """Identify the code behind an object, so that an edit discards its results. Nothing is run."""
    if isinstance(spec, LiveSpec):
        return spec.identity
    place, _, name = spec.rpartition(":")
    if place.lower().endswith(".py"):
        require_file(Path(place), "a Python file")
        return digest(name, code_digest(Path(place)))
    if place.partition(".")[0] == PACKAGE.name:
        return digest(name, code_digest(spec))
    load_object(spec)  # only Python knows where an installed module lies
    file = getattr(sys.modules[place], "__file__", None) or ""
    return digest(name, code_digest(Path(file)) if file.endswith(".py") else place)


def _run_file(path: Path) -> Any:
    """Run it again whenever it, or a local file that it imports, has changed."""
    name = f"groovebench_user_{digest(str(path), code_digest(path))}"
    if name not in sys.modules:
        if path in _RUN_BEFORE:
            _forget({file for file, _ in reached(path) if not file.is_relative_to(PACKAGE)})
        _RUN_BEFORE.add(path)
        spec = importlib.util.spec_from_loader(name, loader=None, origin=str(path))
        module = importlib.util.module_from_spec(spec)  # type: ignore[arg-type]
        module.__file__ = str(path)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # the file may import its neighbours
        sys.modules[name] = module
        # Cached bytecode misses an edit made within the same second, so none is written.
        cached, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        finally:
            sys.dont_write_bytecode = cached
    return sys.modules[name]


def _forget(files: set[Path]) -> None:
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and name != "__main__" and Path(file) in files:
            del sys.modules[name]
