"""Which files make up a user's code."""

import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from groovebench.code.digest import files_to_import
from groovebench.code.syntax import read_imports
from groovebench.system.paths import PACKAGE

_LIBRARY_FOLDERS = [
    Path(sysconfig.get_path(kind)).resolve() for kind in ("stdlib", "purelib", "platlib")
]
_EXECUTED_FILES: list[list[str]] = []  # a list for each open `watching_imports` block


def is_installed(path: Path) -> bool:
    """Whether it belongs to Python, to an installed library or to groovebench."""
    if {"site-packages", "dist-packages"} & set(path.parts):
        return True
    return any(path.is_relative_to(folder) for folder in (PACKAGE, *_LIBRARY_FOLDERS))


@contextmanager
def watching_imports() -> Iterator[set[Path]]:
    """Yield a set that gets the user's files which ran in the block, however they were found."""
    _install_audit_hook()
    names: list[str] = []
    files: set[Path] = set()
    _EXECUTED_FILES.append(names)
    try:
        yield files
    finally:
        _EXECUTED_FILES.pop()
        ran = {Path(name).resolve() for name in set(names) if name.endswith(".py")}
        files.update(path for path in ran if path.is_file() and not is_installed(path))


@cache
def _install_audit_hook() -> None:
    def record_exec(event: str, arguments: tuple[Any, ...]) -> None:
        if _EXECUTED_FILES and event == "exec":
            _EXECUTED_FILES[-1].append(getattr(arguments[0], "co_filename", ""))

    sys.addaudithook(record_exec)


def with_their_imports(files: Iterable[Path]) -> list[Path]:
    """Add the user's files that these name in an import, such as one that a function makes."""
    pending = list(files)
    found: set[Path] = set()
    while pending:
        path = pending.pop()
        if path not in found:
            found.add(path)
            with suppress(SyntaxError, ValueError):  # importing it will say what is wrong
                for dotted in read_imports(path.read_bytes()):
                    pending += _imported_files(dotted, path)
    return sorted(found)


def _imported_files(dotted: str, importer: Path) -> list[Path]:
    names = dotted.lstrip(".").split(".")
    if level := len(dotted) - len(dotted.lstrip(".")):
        folder = importer.parents[level - 1]
        return files_to_import([folder.name, *names], folder.parent)
    if names[0] == PACKAGE.name:
        return []
    # An installed package of the user's counts with the rest of itself.
    homes = [folder.parent for folder in importer.parents if folder.name == names[0]]
    search_path = (Path(entry).resolve() for entry in sys.path)
    local = [folder for folder in search_path if not is_installed(folder)]
    for folder in (importer.parent, *homes, *local):
        if files := files_to_import(names, folder):
            return files
    return []
