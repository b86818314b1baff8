"""Fetching the published songs.

Their repositories move on, and GitHub's archives are not stable byte for byte. So each file is
checked by itself against `song_checksums.json`, and only known files are kept.
`python -m groovebench.corpora.song_downloads` writes that list from GROOVEBENCH_DATA.
"""

import hashlib
import json
from pathlib import Path

from groovebench.corpora.download import download, move_into_place, scratch_in
from groovebench.errors import GroovebenchError
from groovebench.io.files import write_text
from groovebench.progress import say
from groovebench.system.paths import data_home

URL = "https://github.com/{}/archive/HEAD.zip"
REPOSITORIES = {
    "rwc": "rwc-music/rwc-annotations",
    "midi/POP909-Dataset": "music-x-lab/POP909-Dataset",
    "midi/freedoom": "freedoom/freedoom",
    "midi/OpenMSX": "OpenTTD/OpenMSX",
    "midi/CC0-midis": "m-malandro/CC0-midis",
}
CHECKSUMS = Path(__file__).with_name("song_checksums.json")
_LEAST_KNOWN = 0.5


def song_folder(name: str) -> Path:
    """Fetch the collections that are missing from a folder of GROOVEBENCH_DATA, and return it.

    A folder that exists and has none of them was made by the user, and stays as it is.
    """
    folder = data_home() / name
    places = [place for place in REPOSITORIES if Path(place).is_relative_to(name)]
    missing = [place for place in missing_collections() if place in places]
    if missing and missing == places and folder.exists():
        say(f"{folder} has none of the published songs. To fetch them, rename it and run again.")
        return folder
    for place in missing:
        try:
            with scratch_in(data_home()) as scratch:
                _fetch(place, scratch)
                move_into_place(scratch / place, data_home() / place)
        except GroovebenchError as error:
            raise GroovebenchError(
                f"{error} Finished downloads are kept, and the next run fetches what is still "
                f"missing: {', '.join(missing[missing.index(place) :])}. To do without one, make "
                "an empty folder in its place."
            ) from error
    return folder


def missing_collections() -> list[str]:
    return [place for place in REPOSITORIES if not (data_home() / place).exists()]


def checksums(folder: Path) -> dict[Path, str]:
    """Each file below `folder`, and a checksum of its place and content."""
    files = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    contents = (f"{path.as_posix()}\0".encode() + (folder / path).read_bytes() for path in files)
    sums = (hashlib.sha256(content).hexdigest()[:16] for content in contents)
    return dict(zip(files, sums, strict=True))


def write_checksums() -> None:
    found = {place: " ".join(checksums(data_home() / place).values()) for place in REPOSITORIES}
    write_text(CHECKSUMS, json.dumps(found, indent=0) + "\n")


def _fetch(place: str, scratch: Path) -> None:
    url = URL.format(REPOSITORIES[place])
    known = json.loads(CHECKSUMS.read_text())[place].split()
    unpacked = scratch / "archives" / place
    download(url, None, unpacked, by_hand=data_home() / place)
    top = next(unpacked.iterdir(), unpacked)
    kept = [path for path, checksum in checksums(top).items() if checksum in known]
    if len(kept) < _LEAST_KNOWN * len(known):
        raise GroovebenchError(
            f"Only {len(kept)} of the {len(known)} files in {url} have their checksums. To use "
            f"them anyway, unpack it as {data_home() / place}."
        )
    if len(kept) < len(known):
        say(f"{url}: {len(known) - len(kept)} files have changed or gone, and are left out.")
    for path in kept:
        (scratch / place / path).parent.mkdir(parents=True, exist_ok=True)
        (top / path).rename(scratch / place / path)


if __name__ == "__main__":
    write_checksums()
