"""Which Pythons will do. `make` runs this file by itself, on any Python, before it installs."""

import platform
import sys

_GET_ANOTHER = (
    "Get another Python, which needs no root, with `uv python install 3.12` or "
    "`conda create -n py312 python=3.12`. Then delete .venv if there is one, and run "
    "`make PYTHON=/path/to/python3.12`."
)
_DARWIN_OF_MACOS_14 = 23  # the kernel is asked, since older Pythons call every new macOS 10.16


def python_problem() -> str:
    """Why groovebench cannot run on this Python, and the fix; or an empty string."""
    # Ubuntu 22.04's python3.11 is 3.11.0rc1, which lacks a function that torch needs to train.
    if sys.version_info >= (3, 11, 0, "final"):
        return ""
    return (
        f"{sys.executable} is Python {platform.python_version()}, and groovebench needs the final "
        f"3.11.0 or later. {_GET_ANOTHER}"
    )


def lock_problem() -> str:
    """Why the locked dependencies do not install here, and the fix; or an empty string."""
    if sys.version_info >= (3, 15):
        return (
            f"{sys.executable} is Python {platform.python_version()}, and the locked dependencies "
            f"install on 3.11 to 3.14. {_GET_ANOTHER}"
        )
    if platform.system() != "Darwin":
        return ""
    if platform.machine() != "arm64":
        return (
            f"{sys.executable} is built for Intel Macs, where the locked dependencies do not "
            "install. On Apple silicon, run `make PYTHON=...` with a Python for arm64. On an Intel "
            "Mac, use a Linux container."
        )
    if int(platform.release().split(".")[0]) < _DARWIN_OF_MACOS_14:
        return (
            "The locked dependencies need macOS 14 or later. Upgrade macOS, or use a Linux "
            "container."
        )
    return ""


if __name__ == "__main__":
    sys.exit(python_problem() or lock_problem() or 0)
