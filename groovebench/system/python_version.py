"""Which Pythons will do. `make` runs this file by itself, on any Python, before it installs."""

import platform
import sys


def python_problem() -> str:
    """Why groovebench cannot run on this Python, and the fix; or an empty string."""
    # Ubuntu 22.04's python3.11 is 3.11.0rc1, which lacks a function that torch needs to train.
    if sys.version_info >= (3, 11, 0, "final"):
        return ""
    return (
        f"{sys.executable} is Python {platform.python_version()}, and groovebench needs the final "
        "3.11.0 or later. Get one, which needs no root, with `uv python install 3.12` or "
        "`conda create -n py312 python=3.12`. Then delete .venv if there is one, and run "
        "`make PYTHON=/path/to/python3.12`."
    )


if __name__ == "__main__":
    sys.exit(python_problem() or 0)
