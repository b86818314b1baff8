import re
import sys

from groovebench.base.paths import PACKAGE
from tests.helpers import run

BENCHMARK = """
import sys, groovebench.board.bench, groovebench.pipeline.run
from groovebench.models.networks import build_network
from groovebench.tracks.params import load_params
build_network("inv_plus"), load_params().section("unseen")
print([name for name in sys.modules if name.startswith("groovebench.tracking")])
"""


def test_nothing_but_the_api_and_the_commands_imports_the_tracker():
    imports = r"(?m)^\s*(from|import) groovebench(\.tracking\b| import .*\btracking\b)"
    files = [path for path in PACKAGE.glob("*/**/*.py") if re.search(imports, path.read_text())]
    assert {path.relative_to(PACKAGE).parts[0] for path in files} == {"api", "cli", "tracking"}


def test_the_benchmark_runs_without_loading_the_tracker():
    assert run(sys.executable, "-c", BENCHMARK).stdout == "[]\n"
