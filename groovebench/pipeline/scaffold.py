"""`groovebench init`: a DVC project of one's own."""

import re
import subprocess
import sys
from pathlib import Path

from groovebench.base.errors import GroovebenchError
from groovebench.base.files import write_text
from groovebench.base.paths import bundled

_COPIED = (
    "params.yaml",
    "soundfonts.yaml",
    "dvc.yaml",
    "pipelines/unseen/dvc.yaml",
    "pipelines/music/dvc.yaml",
)
_DVCIGNORE = ".groovebench.lock\n*.groovebench-unfinished\n"


def init_project(folder: Path) -> None:
    """Copy the settings and pipelines into `folder` and start DVC there. Nothing is overwritten."""
    for name in _COPIED:
        if (folder / name).exists():
            raise GroovebenchError(f"{folder / name} exists already. Choose another folder.")
    for name in _COPIED:
        write_text(folder / name, _without_source_files(bundled(name).read_text(encoding="utf-8")))
    for name, text in ((".dvcignore", _DVCIGNORE), (".gitignore", "/work/\n")):
        if not (folder / name).exists():
            write_text(folder / name, text)
    if not (folder / ".dvc").exists():
        options = [] if (folder / ".git").exists() else ["--no-scm"]
        command = [sys.executable, "-m", "dvc", "init", *options]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise GroovebenchError(f"`dvc init` failed in {folder}: {done.stderr.strip()}")


def _without_source_files(pipeline: str) -> str:
    """A checkout's stages also depend on its source files, which a project does not have."""
    kept = re.sub(r"(?m)^ +- groovebench/.*\n", "", pipeline)
    return re.sub(r"(?m)^ +deps:\n(?! +- )", "", kept)
