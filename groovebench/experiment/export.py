"""Writing an experiment's clips as audio files, for trackers in other languages."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
import soundfile

from groovebench.dataset.clips import Clip
from groovebench.dataset.shards import renderer_of
from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.experiment.experiment import LEARNING_SPLITS, Experiment, fold_clips
from groovebench.io.audio import encode_audio
from groovebench.io.files import require_space, write_bytes
from groovebench.io.locks import locked
from groovebench.io.overwriting import CHANGED, Outputs, kept
from groovebench.io.tables import csv_text
from groovebench.progress import progress
from groovebench.store.key import Key
from groovebench.units import SAMPLE_RATE, sample_count

_CLIPS_IN_A_TASK = 100
_NAMING = 1  # part of every exported name, so it never changes
_FOLDS = "folds.csv"


def public_name(clip: Clip) -> str:
    """A name that tells nothing of the clip's tempo, groove or siblings."""
    return digest(_NAMING, clip.info().content)[:16]


def export_audio(experiment: Experiment, folder: Path, extension: str, *, force: bool) -> int:
    """Write the test clips of the experiment's tracks, without labels. Return their number."""
    clips = [clip for split in experiment.test_splits for clip in experiment.clips(split)]
    files = {f"{public_name(clip)}.{extension}": clip for clip in clips}
    _export(experiment, folder, files, force)
    return len(clips)


def export_fold(
    experiment: Experiment, folder: Path, extension: str, fold: int, max_scale: int, *, force: bool
) -> int:
    """Write `fold-N/train` and `validation` with labels, `fold-N/test` without, and `folds.csv`."""
    by_fold = tested_by_fold(experiment)
    if fold not in by_fold:
        raise GroovebenchError(f"There is no fold {fold}. Give --fold from 0 to {max(by_fold)}.")
    files = {f"test/{name}.{extension}": clip for name, clip in by_fold[fold].items()}
    place = fold_folder(folder, fold)
    labels = {}
    for split in LEARNING_SPLITS:
        for clip in fold_clips(experiment, split, fold, max_scale):
            info = clip.info()
            files[f"{split}/{info.clip}.{extension}"] = clip
            labels[place / split / f"{info.clip}.beats"] = info.beats.as_text().encode()
    there = {path for split in LEARNING_SPLITS for path in place.glob(f"{split}/[!.]*.beats")}
    if others := there - set(labels):
        raise GroovebenchError(
            f"{min(others)} is not among the clips that this fold may learn from. It may be of an "
            "export with other options. Choose another folder."
        )
    rows = [(name, number) for number, names in by_fold.items() for name in sorted(names)]
    table = csv_text(pd.DataFrame(rows, columns=["name", "fold"])).encode()
    # Labels come first. Those of another track's export differ, so they keep its audio too.
    clips_digest = digest(experiment.name, experiment.settings.model_dump(include={"patterns"}))
    Outputs(force=force).write(labels | {folder / _FOLDS: table}, origin=clips_digest)
    _export(experiment, place, files, force)
    return len(files)


def fold_folder(folder: Path, fold: int) -> Path:
    return folder / f"fold-{fold}"


def tested_by_fold(experiment: Experiment) -> dict[int, dict[str, Clip]]:
    """Each fold's test clips by their public names."""
    return {
        fold: {
            public_name(clip): clip
            for split in experiment.test_splits
            for clip in fold_clips(experiment, split, fold)
        }
        for fold in range(experiment.settings.folds)
    }


def _export(experiment: Experiment, folder: Path, files: Mapping[str, Clip], force: bool) -> None:
    """Write what is missing or cut short, or with `force` everything."""
    with locked(folder):
        planned = ((clip, folder.resolve() / name) for name, clip in files.items())
        missing = [(clip, path) for clip, path in planned if force or not _is_whole(path, clip)]
        missing.sort(key=lambda pair: not pair[1].exists())  # so that a refusal comes early
        seconds = sum(clip.info().duration for clip, _ in missing)
        require_space(folder, round(2 * SAMPLE_RATE * seconds))
        key = Key({"the renderer": renderer_of(files.values())})
        starts = range(0, len(missing), _CLIPS_IN_A_TASK)
        tasks = [(missing[first : first + _CLIPS_IN_A_TASK], key, force) for first in starts]
        with progress("Exporting", len(missing), "clip") as bar:
            for count in experiment.workers.run(_write_clips, tasks):
                bar.update(count)


def _is_whole(path: Path, clip: Clip) -> bool:
    """A cut FLAC file still claims its whole length, so the last sample is read."""
    try:
        return len(soundfile.read(path, start=sample_count(clip.info().duration) - 1)[0]) == 1
    except soundfile.SoundFileError:
        return False


def _write_clips(clips: Sequence[tuple[Clip, Path]], key: Key, force: bool) -> int:
    key.require_same_code()
    for clip, path in clips:
        content = encode_audio(clip.audio(), path.suffix[1:])
        if path.exists() and not force and not content.startswith(path.read_bytes()):
            raise kept(path, CHANGED)
        write_bytes(path, content)
    return len(clips)
