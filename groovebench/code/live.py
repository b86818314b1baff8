"""Classes and functions that are given as objects, as from a notebook cell."""

import dis
import hashlib
import pickle
import sys
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

from groovebench.code.digest import code_digest
from groovebench.digests import digest
from groovebench.system.paths import PACKAGE

_LEFT_OUT = {"__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"}


class LiveSpec(str):
    """Stands where "FILE.py:NAME" would, and carries the object to workers with it."""

    target: Any
    identity: str

    @classmethod
    def of(cls, target: Any, name: str) -> Self:
        spec = cls(f"python:{name}")
        spec.target, spec.identity = target, live_digest(target)
        return spec


def live_digest(*objects: Any) -> str:
    """Identify the code behind classes and functions, wherever they were defined."""
    return digest(_described(objects, set()))


def _described(value: Any, seen: set[int]) -> Any:
    """What decides its behaviour: its code, and all else from the same session that it names."""
    if isinstance(value, str | bytes | int | float | complex | None):
        return repr(value)
    if isinstance(value, tuple | list):
        return [_described(item, seen) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(digest(_described(item, seen)) for item in value)
    if isinstance(value, dict):
        return _described(list(value.items()), seen)
    if isinstance(value, CodeType):
        return _described((value.co_code, value.co_consts, value.co_names), seen)
    if isinstance(value, partial):
        return _described((value.func, value.args, value.keywords), seen)
    if isinstance(value, property):
        return _described(value.fget, seen)
    if isinstance(value, staticmethod | classmethod):
        return _described(value.__func__, seen)
    if id(value) in seen:
        return "seen"
    seen.add(id(value))
    if isinstance(value, ModuleType):
        return _module(value.__name__)
    if isinstance(value, type | FunctionType):
        return [value.__qualname__, _module(value.__module__, value), _definition(value, seen)]
    if hasattr(value, "detach") and hasattr(value, "numpy"):  # a tensor pickles with its address
        value = value.detach().cpu().double().numpy()
    elif getattr(value, "__dict__", None):
        return _described((type(value), vars(value)), seen)
    try:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except (pickle.PicklingError, TypeError, AttributeError):
        return type(value).__qualname__


def _module(name: str, member: Any = None) -> str:
    """A module of ours counts with what is used of it, the user's whole, and a library by name."""
    if name.partition(".")[0] == PACKAGE.name and member is not None:
        return code_digest(f"{name}:{member.__qualname__.partition('.')[0]}")
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    installed = not file.endswith(".py") or file.startswith((sys.prefix, sys.base_prefix))
    own = not installed and name != "__main__" and name.partition(".")[0] != PACKAGE.name
    return code_digest(Path(file)) if own else name


def _definition(value: type | FunctionType, seen: set[int]) -> Any:
    in_a_file = (
        hasattr(sys.modules.get(value.__module__), "__file__") or value.__module__ == "builtins"
    )
    if in_a_file and value.__module__ != "__main__" and "<" not in value.__qualname__:
        return None
    if isinstance(value, type):
        members = {key: member for key, member in vars(value).items() if key not in _LEFT_OUT}
        return _described((value.__bases__, members), seen)
    named = {n: value.__globals__[n] for n in _names(value.__code__) if n in value.__globals__}
    if ours := [own for own in named.values() if own is sys.modules[PACKAGE.name]]:
        used = [name for name in value.__code__.co_names if name in ours[0].__all__]
        named[PACKAGE.name] = code_digest(*(f"{PACKAGE.name}:{name}" for name in used))
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    return _described(
        (value.__code__, value.__defaults__, value.__kwdefaults__, named, cells), seen
    )


def _names(code: CodeType) -> list[str]:
    """The globals that some code loads, within its inner functions too."""
    loads = [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]
    inner = (item for item in code.co_consts if isinstance(item, CodeType))
    return loads + [name for item in inner for name in _names(item)]
