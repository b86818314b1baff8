"""A digest of the code that a step runs, so that stored work follows the code that made it.

Source is read, never run. Within the package only the definitions that a step can reach count, so
an edit to one network leaves the others' work alone. A file of the user's counts whole, with the
local files that it imports. Comments, docstrings, layout and messages do not count, and neither do
installed libraries. Code that is named in a string is the caller's to add.
"""

import ast
import sys
import sysconfig
import time
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path

from groovebench import IMPORTED_AT
from groovebench.digests import digest
from groovebench.system.paths import PACKAGE

# These decide no result. A network's entry in the catalogue counts with that network.
_PLUMBING = {
    PACKAGE / f"{name}.py"
    for name in (
        *("system/cluster", "code/digest", "errors", "io/files", "limits"),
        *("code/live", "system/memory", "code/loading", "progress", "store/key"),
        *("system/workers", "networks/catalogue"),
    )
}
_INSTALLED = tuple({sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")})

Place = tuple[Path, str | None]  # a file, and a name in it or None for all of it


class _Computation(ast.NodeTransformer):
    """Drop docstrings and the wording of messages."""

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        is_said = isinstance(node.value, ast.Call) and ast.unparse(node.value.func) == "say"
        return None if is_said or isinstance(node.value, ast.Constant) else node

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        return ast.Raise(node.exc.func, None) if isinstance(node.exc, ast.Call) else node

    def generic_visit(self, node: ast.AST) -> ast.AST:
        return node if isinstance(node, ast.expr) else super().generic_visit(node)


class _Module:
    """A file's statements by the name that each binds; under "" those that bind none."""

    def __init__(self, path: Path, source: bytes) -> None:
        self.path, self.imports = path, dict[str, str]()
        self.statements: dict[str, list[ast.stmt]] = {"": []}
        for statement in _Computation().visit(ast.parse(source)).body:
            if not isinstance(statement, ast.FunctionDef | ast.ClassDef):
                self.imports |= _imports(statement)
            for name in _bound(statement):
                self.statements.setdefault(name, []).append(statement)

    def read(self, name: str | None) -> tuple[list[str], set[str], set[str]]:
        """The text of a definition, the names of this file that it uses, and what it imports."""
        names = list(self.statements) if name is None else ["", name]
        statements = [item for own in names for item in self.statements.get(own, [])]
        used = {name} if name in self.imports else set()
        imports = dict(self.imports)
        for statement in statements:
            imports |= _imports(statement)
            used |= set(_dotted_names(statement))
        parts = [dotted.partition(".") for dotted in used]
        imported = {imports[root] + dot + rest for root, dot, rest in parts if root in imports}
        if name is None:  # a user's file may import another for its effects alone
            imported |= {whole for whole in imports.values() if not _is_ours(whole)}
        meanings = sorted({f"{root}={imports[root]}" for root, _, _ in parts if root in imports})
        own = {root for root, _, _ in parts if root in self.statements}
        return [*map(ast.unparse, statements), *meanings], own, imported


def _bound(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Import | ast.ImportFrom) or (
        isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING"
    ):
        return []
    targets = getattr(statement, "targets", [getattr(statement, "target", None)])
    is_assignment = isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign)
    nodes = (node for target in targets for node in ast.walk(target)) if is_assignment else ()
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)] or [""]


def _imports(statement: ast.stmt) -> dict[str, str]:
    found = {}
    for node in ast.walk(statement):
        if isinstance(node, ast.Import):
            for alias in node.names:
                root = alias.name.partition(".")[0]
                found[alias.name] = alias.name
                found[alias.asname or root] = alias.name if alias.asname else root
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (f"{node.module}." if node.module else "")
            for alias in node.names:
                whole = module + alias.name
                found[whole if alias.name == "*" else alias.asname or alias.name] = whole
    return found


def _dotted_names(node: ast.AST) -> Iterator[str]:
    inner: ast.AST = node
    attributes: list[str] = []
    while isinstance(inner, ast.Attribute):
        attributes.insert(0, inner.attr)
        inner = inner.value
    if isinstance(inner, ast.Name):
        yield ".".join([inner.id, *attributes])
    else:
        for child in ast.iter_child_nodes(inner):
            yield from _dotted_names(child)


def _is_ours(dotted: str) -> bool:
    return dotted.partition(".")[0] == PACKAGE.name and not dotted.endswith("*")


def _files_of(parts: Sequence[str], folder: Path) -> list[Path]:
    """The files that Python runs, in turn, to reach a dotted name below `folder`."""
    files = []
    for part in parts:
        folder /= part
        if (folder / "__init__.py").is_file():
            files.append(folder / "__init__.py")
        elif (file := folder.with_name(f"{part}.py")).is_file():
            return [*files, file]
    return files


@cache
def _our_place(dotted: str) -> Place:
    parts = dotted.split(".")
    files = _files_of(parts, PACKAGE.parent)
    name = next(iter(parts[len(files) :]), None)
    return files[-1], None if name == "*" else name


def _places(dotted: str, importer: Path) -> list[Place]:
    """Where an imported name is defined, unless that is in a library."""
    name = dotted.lstrip(".")
    parts, level = name.split("."), len(dotted) - len(name)
    if parts[0] == PACKAGE.name and not level:
        return [_our_place(name)]
    if importer.is_relative_to(PACKAGE):
        return []
    if level:
        folder = importer.parents[level - 1]
        files = _files_of([folder.name, *parts], folder.parent)
    else:
        # An installed package of the user's counts with the rest of itself.
        own = [folder.parent for folder in importer.parents if folder.name == parts[0]]
        local = [Path(entry).resolve() for entry in sys.path if not _is_installed(entry)]
        found = (_files_of(parts, folder) for folder in (importer.parent, *own, *local))
        files = next(filter(None, found), [])
    return [(file, None) for file in files]


def _is_installed(folder: str) -> bool:
    return folder.startswith(_INSTALLED) or folder.endswith(("site-packages", "dist-packages"))


@cache
def _ours(path: Path) -> _Module:
    """A file that was edited while this process ran may not be what it imported."""
    is_doubtful = IMPORTED_AT < path.stat().st_mtime < time.time()
    return _Module(path, path.read_bytes() + (b"\nassert %d" % IMPORTED_AT) * is_doubtful)


@cache
def _read_ours(path: Path, name: str | None) -> tuple[list[str], set[str], set[str]]:
    return _ours(path).read(name)


@lru_cache(maxsize=256)
def _read_theirs(path: Path, source: bytes) -> tuple[list[str], set[str], set[str]]:
    try:
        return _Module(path, source).read(None)
    except (SyntaxError, ValueError):
        return [repr(source)], set(), set()  # importing it will say what is wrong


def reached(*starts: str | Path) -> dict[Place, list[str]]:
    """The code behind names of the package ("module:NAME") and behind users' files."""
    pending: list[Place] = [
        (start.resolve(), None) if isinstance(start, Path) else _our_place(start.replace(":", "."))
        for start in starts
    ]
    found: dict[Place, list[str]] = {}
    while pending:
        path, name = place = pending.pop()
        if place in found or path in _PLUMBING:
            continue
        if path.is_relative_to(PACKAGE):
            found[place], own, imported = _read_ours(path, name)
            pending += [(path, other) for other in own]
        else:
            found[place], _, imported = _read_theirs(path, path.read_bytes())
        pending += [other for dotted in imported for other in _places(dotted, path)]
    return found


def code_digest(*starts: str | Path) -> str:
    """The same in any folder and on any machine."""
    return digest(
        sorted((path.name, n or "", text) for (path, n), text in reached(*starts).items())
    )
