"""A digest of the code that a step runs, so that stored work follows the code that made it.

Within the package only the definitions that a step can reach by name count, so an edit to one
network leaves the others' work alone. A file outside the package counts whole. Installed libraries
do not count, and `syntax.py` says which edits are ignored.

Type hints are not followed. So a step must name the classes of the objects that it is handed, and
any code that it names in a string. A test watches what the steps really run.
"""

import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Self

import groovebench
from groovebench.code.snapshot import SOURCES
from groovebench.code.syntax import read_definition
from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.system.paths import PACKAGE

# Modules and functions that decide no result. The catalogue counts by its values instead.
PLUMBING = """
__init__ errors limits progress code store networks.catalogue synthesis.installed
io.files.atomic io.files.require_file io.files.write_bytes io.files.write_text
io.files.writing_errors io.locks io.schema.validate io.tables
system.devices.device_fault system.devices.pick_device system.devices.present_devices system.gpus
system.cluster system.memory system.paths system.python_version system.task_process
system.watchdog system.workers
""".split()  # noqa: SIM905

Start = str | Path  # "groovebench.module:NAME", or a whole file outside the package
Place = tuple[Path, str | None]  # a file, and a name in it or None for all of it


@dataclass(frozen=True)
class Code:
    """Where some code begins, and its digest when the run began."""

    starts: tuple[Start, ...]
    digest: str

    @classmethod
    def at(cls, *starts: Start) -> Self:
        return cls(starts, code_digest(*starts))

    def require_unchanged(self) -> None:
        """Refuse to go on if this process would run other code, as a worker that began later may.

        The modules are imported before they are compared, so that no later edit can get in.
        """
        for path, _ in reached(*self.starts):
            if path in SOURCES:
                import_module(f"{PACKAGE.name}.{_module_name(path)}")
        at_start = code_digest(*self.starts)
        now = code_digest(*self.starts, read=Path.read_bytes)
        if not self.digest == at_start == now:
            raise GroovebenchError(
                f"The code on {platform.node()} is not what this run began with: groovebench or "
                "a file of yours was edited meanwhile, or a worker has another copy. Start again, "
                "and restart a notebook's kernel or a cluster's workers first."
            )


def _read_at_start(path: Path) -> bytes:
    return SOURCES[path] if path in SOURCES else path.read_bytes()


def code_digest(*starts: Start, read: Callable[[Path], bytes] = _read_at_start) -> str:
    """The same in any folder and on any machine."""
    found = reached(*starts, read=read)
    return digest(sorted((path.name, name or "", text) for (path, name), text in found.items()))


def reached(
    *starts: Start, read: Callable[[Path], bytes] = _read_at_start
) -> dict[Place, list[str]]:
    """The text of all the code behind `starts`."""
    pending: list[Place] = []
    for start in starts:
        if isinstance(start, Path):
            pending.append((start, None))
        else:
            pending += _places(start.replace(":", "."))
    found: dict[Place, list[str]] = {}
    while pending:
        place = pending.pop()
        if place in found:
            continue
        path, name = place
        try:
            definition = read_definition(read(path), name, is_ours=path in SOURCES)
        except (OSError, SyntaxError, ValueError) as error:
            found[place] = [type(error).__name__]  # importing it will say what is wrong
            continue
        found[place] = definition.text
        if name is not None:
            pending += [(path, n) for n in definition.local_names if not is_plumbing(path, n)]
        for dotted in definition.imported_names:
            pending += _places(dotted)
    return found


def is_plumbing(path: Path, name: str | None) -> bool:
    dotted = f"{_module_name(path)}.{name}."
    return any(dotted.startswith(f"{plumbing}.") for plumbing in PLUMBING)


def files_to_import(names: Sequence[str], folder: Path) -> list[Path]:
    """The files that Python runs, in turn, to reach a dotted name below `folder`."""
    files = []
    for name in names:
        folder /= name
        if (folder / "__init__.py").is_file():
            files.append(folder / "__init__.py")
        elif (file := folder.with_name(f"{name}.py")).is_file():
            return [*files, file]
    return files


@cache
def _places(dotted: str) -> list[Place]:
    """Where the package defines an imported name. A library's names have no place."""
    names = dotted.split(".")
    if names[0] != PACKAGE.name or len(names) == 1:
        return []
    if names[1] == "*":
        public = (f"{PACKAGE.name}.{name}" for name in dir(groovebench))
        return [place for name in public for place in _places(name)]
    if names[1] in dir(groovebench) and callable(found := getattr(groovebench, names[1])):
        return _places(f"{found.__module__}.{found.__name__}")
    files = files_to_import(names, PACKAGE.parent)
    rest = names[len(files) :]
    name = rest[0] if rest and rest[0] != "*" else None
    return [] if is_plumbing(files[-1], name) else [(files[-1], name)]


def _module_name(path: Path) -> str:
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")
