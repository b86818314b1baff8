"""`open_dataset`."""

from dataclasses import replace
from pathlib import Path

from groovebench.api.arguments import checked
from groovebench.dataset.manifest import MANIFEST
from groovebench.dataset.reader import Dataset
from groovebench.dataset.torch_dataset import ClipDataset, ItemReader
from groovebench.errors import GroovebenchError, suggest
from groovebench.experiment.experiment import LEARNING_SPLITS, Experiment, standard_experiment
from groovebench.experiment.render import make_patterns, render_split
from groovebench.io.files import AnyPath
from groovebench.system.workers import Workers
from groovebench.tracks.registry import all_tracks, find_track


@checked
def open_dataset(
    source: AnyPath,
    *,
    split: str | None = None,
    audio: bool = False,
    fold: int = 0,
    work: AnyPath = "work",
    params: AnyPath | None = None,
    jobs: int | None = None,
) -> ClipDataset:
    """Open a rendered folder, or a track by its name, as a `torch.utils.data.Dataset`.

    An item is a dict of `clip`, `features` (bands, frames; 50 frames a second), `beats` and
    `downbeats` in seconds, `numbers`, `bpm`, `scale` and `kit`; with `audio`, also `audio` and
    `sample_rate`. A data set with notes gives `notes`, a row of start, end, key, velocity and
    program for each. `split` is "train", "validation" or "test". A track is rendered into `work` on
    first use; if it is cross-validated, these are the splits of `fold`, which share no groove.

    >>> open_dataset("unseen", split="train")[0]["features"].shape[0]
    64
    """
    split = split.lower() if split else None
    is_track = isinstance(source, str) and source.lower() in map(str.lower, all_tracks())
    if not is_track or (Path(source) / MANIFEST).exists():
        return _open_folder(Path(source), split, audio)
    track = find_track(str(source))
    params_file = None if params is None else Path(params)
    experiment = standard_experiment(track.name, params=params_file, work=Path(work))
    names = {name: name for name in LEARNING_SPLITS if track is experiment.trainer}
    names["test"] = track.test_split
    if split and split not in names:
        raise GroovebenchError(f"{source} has no split '{split}'. {suggest(split, names)}")
    if fold not in range(experiment.settings.folds):
        raise GroovebenchError(f"{source} has the folds 0 to {experiment.settings.folds - 1}.")
    readers = []
    with experiment.held():
        make_patterns(experiment)
        for name in [split] if split else names:
            render_split(replace(experiment, workers=Workers(jobs)), names[name])
            data = Dataset(*experiment.source(names[name], fold), split=split)
            clips = experiment.clips(names[name]) if audio else None
            readers.append(ItemReader(data, audio=audio, clips=clips))
    return ClipDataset(readers)


def open_fold(experiment: Experiment, split: str, run: int, *, max_scale: int) -> ClipDataset:
    """What a run may learn from in a split that is rendered already, with audio."""
    data = Dataset(*experiment.source(split, run), max_scale=max_scale)
    return ClipDataset([ItemReader(data, audio=True, clips=experiment.clips(split))])


def _open_folder(folder: Path, split: str | None, audio: bool) -> ClipDataset:
    if not folder.exists():
        raise GroovebenchError(
            f"{folder} is neither a folder nor a track. {suggest(str(folder), all_tracks())}"
        )
    data = Dataset(folder, split=split)
    if not len(data.rows):
        raise GroovebenchError(
            f"{folder} has no split '{split}'. {suggest(str(split), data.splits)}"
        )
    return ClipDataset([ItemReader(data, audio=audio)])
