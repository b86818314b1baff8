"""Loading a class or function that the user names."""

import importlib
import importlib.util
import sys
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from groovebench.base.digests import digest, file_sha256
from groovebench.base.errors import GroovebenchError, describe, suggest
from groovebench.base.files import require_file
from groovebench.base.live_code import LiveSpec

ENTRY_POINTS = "groovebench.models"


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
    """Identify the file that defines an object, so that editing it discards old results."""
    if isinstance(spec, LiveSpec):
        return spec.identity
    module = sys.modules.get(getattr(load_object(spec), "__module__", ""))
    place, _, name = spec.rpartition(":")
    files = [place if place.lower().endswith(".py") else None, getattr(module, "__file__", None)]
    return digest(name, [file_sha256(Path(file)) for file in files if file])


def _run_file(path: Path) -> Any:
    name = f"groovebench_user_{digest(str(path), file_sha256(path))}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_loader(name, loader=None, origin=str(path))
        module = importlib.util.module_from_spec(spec)  # type: ignore[arg-type]
        module.__file__ = str(path)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # the file may import its neighbours
        sys.modules[name] = module
        try:
            # Compiled afresh: cached bytecode misses an edit made within the same second.
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
