"""Create a virtual environment with pip, also on a Debian Python that lacks python3-venv."""

import shutil
import sys
import venv
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from scripts import apt


def create(folder: Path) -> None:
    has_pip = bool(find_spec("ensurepip")) or not shutil.which("apt-get")
    venv.create(folder, symlinks=True, with_pip=has_pip)
    if has_pip:
        return
    package = f"python3.{sys.version_info.minor}-venv"
    with TemporaryDirectory() as scratch:
        # Debian keeps pip's wheel in the first package, and the deadsnakes archive in the second.
        apt.unpack(["python3-pip-whl", package], Path(scratch))
        for wheel in sorted(Path(scratch).rglob("pip-*.whl"), reverse=True):
            if apt.run(folder / "bin/python", wheel / "pip", "install", "-q", "--no-index", wheel):
                return
    sys.exit(
        f"Error: {sys.executable} has no pip, and apt could not fetch one. Have {package} "
        "installed, or give make another Python: make PYTHON=/path/to/python3."
    )


if __name__ == "__main__":
    create(Path(sys.argv[1]))
