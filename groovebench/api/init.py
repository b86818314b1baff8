"""`groovebench init`: a DVC project of one's own."""

import shutil
import subprocess
import sys
from pathlib import Path

from groovebench.errors import GroovebenchError
from groovebench.io.files import write_text
from groovebench.progress import say
from groovebench.system.paths import bundled

_COPIED = (
    *("params.yaml", "soundfonts.yaml", "dvc.yaml"),
    *("pipelines/*/dvc.yaml", "pipelines/*.json", "pipelines/**/*.py"),
)
_IGNORED = {
    ".dvcignore": [".groovebench.lock", "*.groovebench-unfinished"],
    ".gitignore": ["/work/", "/dvc_plots/", "__pycache__/"],
}


def init_project(folder: Path) -> None:
    """Copy the settings and pipelines into `folder` and start DVC there. Nothing is overwritten."""
    home = bundled("")
    sources = [path for pattern in _COPIED for path in home.glob(pattern)]
    copies = {folder / path.relative_to(home): path for path in sources}
    if taken := [target for target in copies if target.exists()]:
        raise GroovebenchError(f"{taken[0]} exists already. Choose another folder.")
    for target, source in copies.items():
        # A checkout runs the package that lies in it; a project runs the installed one.
        text = source.read_text(encoding="utf-8")
        write_text(target, text.replace("cmd: python -m groovebench", "cmd: groovebench"))
    for name, lines in _IGNORED.items():
        _add_lines(folder / name, lines)
    if not (folder / ".dvc").exists():
        _run(folder, sys.executable, "-m", "dvc", "init", *_with_git(folder))


def _add_lines(path: Path, lines: list[str]) -> None:
    """Append those that the file lacks. The bytes that it has stay as they are."""
    content = path.read_bytes() if path.exists() else b""
    missing = [line for line in lines if line.encode() not in content.splitlines()]
    if missing and content and not content.endswith(b"\n"):
        missing.insert(0, "")
    with path.open("ab") as file:
        file.writelines(f"{line}\n".encode() for line in missing)


def _with_git(folder: Path) -> list[str]:
    """Use the Git repository that `folder` is in, or make one. Return the options for DVC."""
    if not shutil.which("git"):
        say("Git is not installed, so `dvc repro` will work here and `dvc exp` will not.")
        return ["--no-scm"]
    # Status 1 is a folder in a repository that does not ignore it; 128 is no repository.
    asked = ["git", "check-ignore", "--quiet", "dvc.yaml"]
    if subprocess.run(asked, cwd=folder, capture_output=True, check=False).returncode != 1:
        _run(folder, "git", "init")
    return [] if (folder / ".git").exists() else ["--subdir"]


def _run(folder: Path, *command: str) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise GroovebenchError(f"Could not start Git and DVC in {folder}: {done.stderr.strip()}")
