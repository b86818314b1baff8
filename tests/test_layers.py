import re

from groovebench.base.paths import PACKAGE

LAYERS = [
    *("base", "sources", "synthesis", "dataset", "models", "training", "decoding"),
    *("tracks", "evaluation", "report", "diagnosis", "pipeline", "board", "tracking", "api", "cli"),
]


def test_imports_go_one_way():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for index, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            imported = set(re.findall(r"(?:from|import) groovebench\.(\w+)", path.read_text()))
            assert imported <= set(LAYERS[: index + 1]), path


def test_each_module_name_is_used_once():
    names = [path.stem for path in PACKAGE.glob("*/*.py") if path.stem != "__init__"]
    assert sorted(names) == sorted(set(names))
