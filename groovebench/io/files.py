"""Reading and writing files so that a crash or a second run loses nothing."""

import errno
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.limits import MIB

AnyPath = str | os.PathLike[str]

_UNFINISHED = ".groovebench-unfinished"


def require_file(path: Path, kind: str, max_bytes: int | None = None) -> None:
    """Refuse a path that is missing, a folder, or larger than `max_bytes`."""
    if path.is_dir():
        raise GroovebenchError(f"{path} is a folder. Give {kind}.")
    if not path.exists():
        raise GroovebenchError(f"{path} does not exist. Give the path of {kind}.")
    if max_bytes is not None and path.stat().st_size > max_bytes:
        raise GroovebenchError(
            f"{path} is larger than {max_bytes // MIB} MiB, the limit for {kind}. "
            "Check that it is the right file, or split it."
        )


def require_version(path: Path, found: object, current: int) -> None:
    """Refuse a stored file whose format this release does not know."""
    if not isinstance(found, int) or not 1 <= found <= current:
        raise GroovebenchError(
            f"{path} has format version {found}, and this groovebench reads up to {current}. "
            "Upgrade groovebench."
        )


def files_under(folder: Path, suffixes: Iterable[str]) -> list[Path]:
    """List the visible files below `folder` with one of `suffixes`, in any letter case.

    Linked folders are read too, unless their files are already listed.
    """
    wanted, seen, found = set(suffixes), set[Path](), list[Path]()
    tops = [folder]
    for top in tops:
        for place, inner, names in os.walk(top):
            here = Path(place)
            is_new = here.resolve() not in seen
            seen.add(here.resolve())
            inner[:] = sorted(name for name in inner if is_new and not name.startswith("."))
            tops += [here / name for name in inner if (here / name).is_symlink()]
            found += [here / name for name in names if is_new and not name.startswith(".")]
    return sorted(path for path in found if path.suffix.lower() in wanted and path.is_file())


@contextmanager
def writing_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = os.strerror(error.errno) if error.errno else error
        raise GroovebenchError(
            f"Cannot write {path}: {cause}. "
            + ("Free some disk space and run it again." if full else "Choose another place.")
        ) from error


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block has ended without error."""
    temporary = path.with_name(f".{secrets.token_hex(8)}{_UNFINISHED}")
    try:
        with writing_errors(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            temporary.replace(path)
    finally:
        if temporary.exists():
            temporary.unlink()


def sweep(folder: Path) -> None:
    """Remove what killed runs left unfinished in `folder` and the folders directly within it."""
    for leftover in (*folder.glob(f".*{_UNFINISHED}"), *folder.glob(f"*/.*{_UNFINISHED}")):
        leftover.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_json(path: Path, value: object) -> None:
    write_text(path, json.dumps(value, indent=2, allow_nan=False) + "\n")


def require_space(folder: Path, needed_bytes: int) -> None:
    free = shutil.disk_usage(folder).free
    if needed_bytes > free:
        raise GroovebenchError(
            f"{folder} needs {needed_bytes / 1e9:.2f} GB of disk space and {free / 1e9:.2f} GB "
            "are free. Free some, choose another disk, or ask for fewer clips."
        )


def file_stem(model: str) -> str:
    """A file name for any model name, different for different names."""
    plain = re.sub(r"[^a-z0-9_-]+", "-", model.lower()).strip("-")[:40]
    return plain if plain == model else f"{plain or 'model'}-{digest(model)[:6]}"
