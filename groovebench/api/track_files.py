"""Tracking recordings into the files or the text that `groovebench track` gives."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from pathlib import Path
from typing import Any

from groovebench.api.track import make_tracker
from groovebench.api.track_formats import (
    ENDINGS,
    TEXT_FORMATS,
    as_bytes,
    parse_formats,
    summary_line,
)
from groovebench.errors import GroovebenchError
from groovebench.io.audio import AUDIO_SUFFIXES, STDIN, read_audio
from groovebench.io.files import files_under
from groovebench.io.overwriting import Outputs
from groovebench.progress import progress, say
from groovebench.tracking.tracker import Tracker, within_memory


def track_as_text(inputs: Sequence[Path], formats: Sequence[str], **options: Any) -> str:
    """Return one recording's result in one text format. `options` are those of `track`."""
    recordings = list(find_recordings(inputs))
    formats = parse_formats(formats)
    if len(recordings) > 1 or len(formats) > 1 or formats[0] not in TEXT_FORMATS:
        raise GroovebenchError("Only one text result can be printed. Give --out DIR for files.")
    results, _ = _results(make_tracker(**options), recordings[0], formats, is_alone=True)
    return results[formats[0]].decode()


def track_files(
    inputs: Sequence[Path],
    out: Path,
    formats: Sequence[str],
    *,
    skip_existing: bool = False,
    force: bool = False,
    **options: Any,
) -> int:
    """Write every format of every recording, and print each path. Return how many failed.

    `options` are those of `track`.
    """
    stems = output_stems(find_recordings(inputs))
    formats = parse_formats(formats)
    tracker = make_tracker(**options)
    outputs = Outputs(force=force)
    recordings = {_identity(path) for path in stems} - {None}
    failed = set()
    skipped = 0
    with progress("Tracking", len(stems), "file") as bar:
        for path, stem in stems.items():
            targets = {form: out / f"{stem}{ENDINGS[form]}" for form in formats}
            if skip_existing:
                targets = {form: target for form, target in targets.items() if not target.exists()}
            if not targets:
                skipped += 1
            else:
                for outcome in _outcomes(
                    tracker, path, targets, outputs, recordings, len(stems) == 1
                ):
                    if isinstance(outcome, Path):
                        bar.write(str(outcome))
                    else:
                        failed.add(path)
                        say(f"Error: {outcome}")
            bar.update()
    say(f"{len(stems) - len(failed) - skipped} tracked, {skipped} skipped, {len(failed)} failed.")
    return len(failed)


def find_recordings(inputs: Sequence[Path]) -> dict[Path, Path]:
    """Each recording once, with the folder that was given for it, or else the one that it is in.

    Click tracks of an earlier run are left out of a folder.
    """
    found: dict[Path, tuple[Path, Path]] = {}
    for given in inputs:
        inside = files_under(given, AUDIO_SUFFIXES)
        inside = [path for path in inside if not path.name.endswith(ENDINGS["click"])]
        if given.is_dir() and not inside:
            raise GroovebenchError(f"{given} holds no audio file. Give a folder that does.")
        for path in inside or [given]:
            found.setdefault(path.absolute(), (path, given if inside else given.parent))
    return dict(found.values())


def output_stems(roots: dict[Path, Path]) -> dict[Path, str]:
    """Name each recording's outputs by its path below its root, without the extension.

    If recordings of different roots would then share a name, all paths start from the folder that
    holds every root. Recordings that differ only in their extension keep it.
    """
    places = {path: Path(os.path.relpath(path, root)) for path, root in roots.items()}
    stems_by_root = {(_stem(places[path]).casefold(), root) for path, root in roots.items()}
    if len({stem for stem, _ in stems_by_root}) < len(stems_by_root):
        common = os.path.commonpath(list(map(os.path.abspath, roots.values())))
        places = {path: Path(os.path.relpath(path, common)) for path in roots}
    sharing = Counter(_stem(place).casefold() for place in places.values())
    stems = {}
    used = set()
    for path, place in places.items():
        stem = _stem(place) if sharing[_stem(place).casefold()] == 1 else str(place)
        while stem.casefold() in used:  # some disks ignore letter case
            stem += "~"
        used.add(stem.casefold())
        stems[path] = stem
    return stems


def _stem(place: Path) -> str:
    return "stdin" if place == STDIN else str(place.parent / place.stem)


def _results(
    tracker: Tracker, path: Path, formats: Sequence[str], *, is_alone: bool
) -> tuple[dict[str, bytes], str]:
    """Each format's content, and a checksum of the recording's sound."""
    with within_memory(path):
        audio = read_audio(path)
        analysis = tracker.analyse(audio)
        if not len(analysis.tracking.beats):
            say(f"{path}: no beat was heard.")
        elif is_alone and analysis.tracking.tempo:
            say(summary_line(analysis.tracking))
        results = {form: as_bytes(analysis, form, audio) for form in formats}
        return results, hashlib.sha256(audio.data).hexdigest()[:24]


def _outcomes(
    tracker: Tracker,
    path: Path,
    targets: dict[str, Path],
    outputs: Outputs,
    recordings: Set[object],
    is_alone: bool,
) -> Iterator[Path | GroovebenchError | OSError]:
    """Each file that was written, and each error. One refused output stops no other."""
    try:
        results, sound = _results(tracker, path, list(targets), is_alone=is_alone)
    except (GroovebenchError, OSError) as error:
        yield error
        return
    for form, target in targets.items():
        try:
            if _identity(target) in recordings:
                raise GroovebenchError(f"{target} is an input, so it is kept. Give another --out.")
            outputs.write({target: results[form]}, origin=sound)
            yield target
        except (GroovebenchError, OSError) as error:
            yield error


def _identity(path: Path) -> tuple[int, int] | None:
    """The same through any link, and in any letter case that the file system ignores."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
