"""Tracking many files into one folder."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from groovebench.api.track_formats import ENDINGS, as_bytes
from groovebench.errors import GroovebenchError
from groovebench.io.audio import AUDIO_SUFFIXES, STDIN, read_audio
from groovebench.io.files import files_under, sweep
from groovebench.io.overwriting import Writer
from groovebench.progress import progress, say
from groovebench.tracking.tracker import Tracker, within_memory


def find_audio(inputs: Sequence[Path]) -> list[Path]:
    """Expand folders, leaving out click tracks of an earlier run. Each file is listed once."""
    files: dict[Path, Path] = {}
    for given in inputs:
        inside = files_under(given, AUDIO_SUFFIXES)
        inside = [path for path in inside if not path.name.endswith(ENDINGS["click"])]
        if given.is_dir() and not inside:
            raise GroovebenchError(f"{given} holds no audio file. Give a folder that does.")
        for path in inside or [given]:
            files.setdefault(path.absolute(), path)
    return list(files.values())


def output_stems(files: Sequence[Path]) -> list[str]:
    """A file's stem; where stems clash, with its extension and then its folders, until unique."""

    def candidate(path: Path, level: int) -> str:
        path = Path("stdin") if path == STDIN else path
        parts = path.absolute().parts[1:]
        if level <= 1:
            return path.name if level else path.stem
        return "-".join(parts[-level:]) + (f"~{files.index(path)}" if level > len(parts) else "")

    levels = dict.fromkeys(files, 0)
    while True:
        stems = {path: candidate(path, level) for path, level in levels.items()}
        counts = Counter(stem.casefold() for stem in stems.values())
        clashing = [path for path, stem in stems.items() if counts[stem.casefold()] > 1]
        if not clashing:
            return list(stems.values())
        for path in clashing:
            levels[path] += 1


def track_files(
    tracker: Tracker,
    files: Sequence[Path],
    out: Path,
    formats: list[str],
    *,
    skip_existing: bool,
    force: bool = False,
) -> int:
    """Write every format of every file, and print each path. Return how many files failed."""
    writer, failed, skipped = Writer(files, force=force), set[Path](), 0
    sweep(out)
    with progress("Tracking", len(files), "file") as bar:
        for path, stem in zip(files, output_stems(files), strict=True):
            targets = {form: out / f"{stem}{ENDINGS[form]}" for form in formats}
            if skip_existing:
                targets = {form: target for form, target in targets.items() if not target.exists()}
            skipped += not targets
            for outcome in _outcomes(tracker, path, targets, writer) if targets else ():
                if isinstance(outcome, Path):
                    bar.write(str(outcome))
                else:
                    failed.add(path)
                    say(f"Error: {outcome}")
            bar.update()
    say(f"{len(files) - len(failed) - skipped} tracked, {skipped} skipped, {len(failed)} failed.")
    return len(failed)


def _outcomes(
    tracker: Tracker, path: Path, targets: dict[str, Path], writer: Writer
) -> Iterator[Path | str]:
    """Each file that was written, and each complaint. One refused output stops no other."""
    try:
        with within_memory(path):
            audio = read_audio(path)
            analysis = tracker.analyse(audio)
            if not len(analysis.tracking.beats):
                say(f"{path}: no beat was heard.")
            for form, target in targets.items():
                try:
                    writer.write(target, as_bytes(analysis, form, audio))
                    yield target
                except GroovebenchError as error:
                    yield str(error)
    except (GroovebenchError, OSError) as error:
        yield str(error)
