"""Reading a Python file, without running it, for what it computes and what it names."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

# In our own code, these calls only tell a person something.
_MESSAGE_CALLS = ("say", "progress", "warn", "print", "note_in", "require_file")
# Any other decorator may read a function's type hints, as pydantic's `validate_call` does.
_BLIND_TO_HINTS = (
    *("cache", "cached_property", "classmethod", "contextmanager", "lru_cache"),
    *("njit", "no_grad", "overload", "property", "staticmethod", "wraps"),
)


@dataclass(frozen=True)
class Definition:
    """Some statements of a file: their text, and the local and imported names that they use."""

    text: list[str]
    local_names: set[str]
    imported_names: set[str]


@lru_cache(maxsize=4096)
def read_definition(source: bytes, name: str | None, *, is_ours: bool) -> Definition:
    """Read what binds `name`, and the statements that bind no name. With None, read them all."""
    by_name, imports = _parse(source, is_ours)
    wanted = list(by_name) if name is None else ["", name]
    statements = [statement for key in wanted for statement in by_name.get(key, [])]
    used = {name} if name and name in imports else set()
    for statement in statements:
        imports = imports | _imports(statement)
        used |= set(_dotted_names(statement))
    local_names = set()
    imported_names = set()
    meanings = set()
    for dotted in used:
        root, dot, rest = dotted.partition(".")
        if root in by_name:
            local_names.add(root)
        if root in imports:
            imported_names.add(imports[root] + dot + rest)
            meanings.add(f"{root}={imports[root]}")
    imported_names |= {whole for whole in imports.values() if whole.endswith("*")}
    text = [*map(ast.unparse, statements), *sorted(meanings)]
    return Definition(text, local_names, imported_names)


def read_imports(source: bytes) -> set[str]:
    """All that a file imports, inside its functions too. A relative import begins with dots."""
    return set(_imports(ast.parse(source)).values())


@lru_cache(maxsize=512)
def _parse(source: bytes, is_ours: bool) -> tuple[dict[str, list[ast.stmt]], dict[str, str]]:
    """A file's statements by the name that each binds, and what its imported names stand for."""
    by_name = defaultdict(list)
    imports: dict[str, str] = {}
    for statement in _KeepComputation(is_ours).visit(ast.parse(source)).body:
        if not isinstance(statement, ast.FunctionDef | ast.ClassDef):
            imports |= _imports(statement)
        for name in _bound_names(statement):
            by_name[name].append(statement)
    return dict(by_name), imports


class _KeepComputation(ast.NodeTransformer):
    """Drops what changes no result: docstrings, the text of messages, and most type hints."""

    def __init__(self, is_ours: bool) -> None:
        self._is_ours = is_ours
        self._in_class_body = False

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        is_message = self._is_ours and _last_name(node.value) in _MESSAGE_CALLS
        if is_message or isinstance(node.value, ast.Constant):
            return None
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = _last_name(node)
        if self._is_ours and (name in _MESSAGE_CALLS or name.endswith("Error")):
            return ast.Call(node.func, [], [])
        return self.generic_visit(node)

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        if isinstance(node.exc, ast.Call):
            return ast.Raise(node.exc.func, None)
        return self.generic_visit(node)

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        return self._visit_scope(node, is_class=True)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if all(_last_name(decorator) in _BLIND_TO_HINTS for decorator in node.decorator_list):
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self._visit_scope(node, is_class=False)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if self._in_class_body:  # here a hint makes a field of a dataclass or a pydantic model
            return self.generic_visit(node)
        if node.value is None:
            return None
        return self.generic_visit(ast.Assign([node.target], node.value, lineno=node.lineno))

    def _visit_scope(self, node: ast.AST, *, is_class: bool) -> ast.AST:
        outer = self._in_class_body
        self._in_class_body = is_class
        self.generic_visit(node)
        self._in_class_body = outer
        return node


def _last_name(node: ast.expr) -> str:
    """The "c" of `a.b.c` or of `a.b.c(...)`."""
    target = node.func if isinstance(node, ast.Call) else node
    return str(getattr(target, "attr", getattr(target, "id", "")))


def _bound_names(statement: ast.stmt) -> list[str]:
    """The names that a statement defines, or "" if it is there for its effect."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return [name]
        case ast.Import() | ast.ImportFrom() | ast.If(test=ast.Name(id="TYPE_CHECKING")):
            return []
        case ast.Assign() | ast.AugAssign():
            names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
            return [node.id for node in names if isinstance(node.ctx, ast.Store)] or [""]
    return [""]


def _imports(tree: ast.AST) -> dict[str, str]:
    """What each imported name stands for."""
    found = {}
    for node in ast.walk(tree):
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
    inner = node
    attributes: list[str] = []
    while isinstance(inner, ast.Attribute):
        attributes.insert(0, inner.attr)
        inner = inner.value
    if isinstance(inner, ast.Name):
        yield ".".join([inner.id, *attributes])
    else:
        for child in ast.iter_child_nodes(inner):
            yield from _dotted_names(child)
