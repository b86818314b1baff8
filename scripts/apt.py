"""Debian and Ubuntu packages: installed for root, and unpacked into a folder for other users.

This runs before `.venv` exists, so it uses only the standard library.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

_APT_GET = ["apt-get", "-qq", "-o", "Acquire::Retries=3", "-o", "APT::Install-Recommends=0"]


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def run(*words: object, cwd: Path | None = None) -> bool:
    """Whether a command succeeded. It says itself why not, and the caller checks what works."""
    return subprocess.run(list(map(str, words)), cwd=cwd).returncode == 0


def install(packages: list[str]) -> None:
    say(f"Installing with apt-get: {' '.join(packages)}")
    apt_get = ["env", "DEBIAN_FRONTEND=noninteractive", *_APT_GET]
    if os.getuid() != 0:
        apt_get.insert(0, "sudo")
    run(*apt_get, "update")
    # They were found not to work, whatever dpkg believes.
    run(*apt_get, "install", "--yes", "--reinstall", *packages)


def unpack(packages: list[str], home: Path) -> None:
    """Unpack each package as a folder of `home`, which appears only when it is whole.

    A library comes with all that it depends on: a cluster's nodes may have less than this one.
    """
    with _private_apt(home) as (apt_get, scratch):
        archives = scratch / "archives"
        for package in packages:
            say(f"Unpacking {package} into {home}")
            fetch = ["install", "-y", "--download-only"] if package[:3] == "lib" else ["download"]
            whole = run(*apt_get, *fetch, package, cwd=archives)
            for archive in sorted(archives.glob("*.deb")):
                whole = whole and run("dpkg-deb", "--extract", archive, scratch / package)
                archive.unlink()
            if whole:
                shutil.rmtree(home / package, ignore_errors=True)
                (scratch / package).rename(home / package)


@contextmanager
def _private_apt(home: Path) -> Iterator[tuple[list[str], Path]]:
    """An apt-get that fetches fresh package lists: the system's may be missing or old."""
    home.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=home, prefix=".apt-") as name:
        scratch = Path(name).resolve()
        for folder in ("lists", "archives"):
            (scratch / folder / "partial").mkdir(parents=True)
        (scratch / "status").touch()
        settings = {
            "Dir::State::lists": scratch / "lists",
            "Dir::State::status": scratch / "status",
            "Dir::Cache": scratch,
            "Dir::Cache::archives": scratch / "archives",
            "APT::Sandbox::User": "root",  # else root's downloads are made by a user with no access
        }
        apt_get = [*_APT_GET, *(f"-o{key}={value}" for key, value in settings.items())]
        run(*apt_get, "update")
        yield apt_get, scratch
