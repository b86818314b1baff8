"""The benchmarks are too slow to run here, but a rename in the package must not break them."""

import pkgutil
from importlib import import_module

import pytest

import benchmarks
from benchmarks.__main__ import BENCHMARKS


@pytest.mark.parametrize("name", [item.name for item in pkgutil.iter_modules(benchmarks.__path__)])
def test_a_module_imports_and_has_the_benchmarks_listed_for_it(name):
    if name == "pairs":
        pytest.importorskip("madmom")
    module = import_module(f"benchmarks.{name}")
    listed = {benchmark for benchmark, home in BENCHMARKS.items() if home == name}
    assert listed <= set(vars(module))
