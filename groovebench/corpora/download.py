"""Checksummed downloads, and archives that stay inside their folder."""

import shutil
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from groovebench import limits
from groovebench.errors import GroovebenchError, describe
from groovebench.io.files import require_file
from groovebench.progress import say
from groovebench.system.paths import is_writable

_RETRIES = 3  # after one, two and three seconds


def download(url: str, checksum: str | None, folder: Path, by_hand: Path | None = None) -> None:
    """Fetch an archive, check it against `checksum` ("sha256:..."), and unpack it as `folder`.

    `by_hand` is where a user should unpack it if the download fails, when that is not `folder`.
    """
    import pooch

    pooch.get_logger().setLevel("ERROR")
    with scratch_in(folder.parent) as scratch:
        say(f"Downloading {url}")
        source = pooch.Pooch(scratch, "", {"archive": checksum}, {"archive": url}, _RETRIES)
        try:
            archive = source.fetch("archive", progressbar=sys.stderr.isatty())
        except (OSError, ValueError) as error:
            raise GroovebenchError(
                f"Could not download {url} ({_cause(error)}). Try again, or unpack your own copy "
                f"as {by_hand or folder}. GROOVEBENCH_DATA chooses the data folder."
            ) from error
        unpack(Path(archive), folder)


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A hidden folder in `folder`, from which what is finished can be renamed into place."""
    if not is_writable(folder):
        raise GroovebenchError(
            f"Cannot put data into {folder}, which is read-only. Set GROOVEBENCH_DATA to a folder "
            "that you can write."
        )
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".download-") as scratch:
        yield Path(scratch)


def move_into_place(finished: Path, folder: Path) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    try:
        finished.rename(folder)
    except OSError:
        if not folder.is_dir():  # otherwise another run was quicker
            raise


def _cause(error: Exception) -> str:
    if "hash of downloaded" in str(error):
        return "wrong checksum"
    if (response := getattr(error, "response", None)) is not None:
        return f"HTTP {response.status_code}"
    return getattr(error, "strerror", None) or type(error).__name__


def unpack(archive: Path, folder: Path) -> None:
    """Unpack a zip or tar file. `folder` appears only when all of it is there."""
    require_file(archive, "a zip or tar archive")
    with scratch_in(folder.parent) as scratch:
        content = scratch / "content"
        content.mkdir()
        try:
            if zipfile.is_zipfile(archive):
                _unzip(archive, content)
            else:
                _untar(archive, content)
        except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise GroovebenchError(
                f"{archive} is cut off, or no zip or tar archive ({describe(error)}). Get it again."
            ) from error
        move_into_place(content, folder)


def _unzip(archive: Path, folder: Path) -> None:
    with zipfile.ZipFile(archive) as file:
        _check_members(archive, [(item.filename, item.file_size) for item in file.infolist()])
        file.extractall(folder)


def _untar(archive: Path, folder: Path) -> None:
    with tarfile.open(archive) as file:
        # Only plain files are copied, so no link can lead a later member out of the folder.
        # The filter of `extractall` needs Python 3.11.4, and Debian 12 has 3.11.2.
        members = [item for item in file if item.isfile()]
        _check_members(archive, [(item.name, item.size) for item in members])
        for item in members:
            target = folder / item.name
            target.parent.mkdir(parents=True, exist_ok=True)
            if source := file.extractfile(item):
                with source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)


def _check_members(archive: Path, members: list[tuple[str, int]]) -> None:
    for name, _ in members:
        member = PurePosixPath(name.replace("\\", "/"))
        if member.is_absolute() or ".." in member.parts or name[1:2] == ":":
            raise GroovebenchError(
                f"{archive} would unpack '{name}' outside its folder. Use the official archive."
            )
    if sum(size for _, size in members) > limits.ARCHIVE_BYTES:
        raise GroovebenchError(
            f"{archive} unpacks to more than the limit of {limits.ARCHIVE_BYTES >> 30} GiB. "
            "Unpack it yourself and give the folder."
        )
