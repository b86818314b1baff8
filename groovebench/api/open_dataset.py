"""`open_dataset`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groovebench.api.arguments import checked
from groovebench.dataset.clips import Clip
from groovebench.dataset.manifest import MANIFEST
from groovebench.dataset.reader import Dataset
from groovebench.dataset.render import is_rendered, render
from groovebench.dataset.shards import Layout
from groovebench.dataset.torch_dataset import ClipDataset, ItemReader
from groovebench.errors import GroovebenchError, suggest
from groovebench.experiment.experiment import LEARNING_SPLITS, Experiment, standard_experiment
from groovebench.experiment.render import make_patterns
from groovebench.io.files import AnyPath
from groovebench.system.workers import Workers
from groovebench.tracks.registry import all_tracks, find_track

# Within the work folder. What is rendered here replaces nothing of `bench`'s or DVC's, and they
# remove nothing here from under a training loop.
_OPENED = "opened"


@checked
def open_dataset(
    source: AnyPath,
    *,
    split: str | None = None,
    audio: bool = False,
    fold: int = 0,
    all_scales: bool = False,
    work: AnyPath = "work",
    params: AnyPath | None = None,
    jobs: int | None = None,
) -> ClipDataset:
    """Open a rendered folder, or a track by its name, as a `torch.utils.data.Dataset`.

    An item is a dict of `clip`, `features` (bands, frames; 50 frames a second), `beats` and
    `downbeats` in seconds, `numbers`, `bpm`, `scale` and `kit`; with `audio`, also `audio` and
    `sample_rate`. A data set with notes gives `notes`, a row of start, end, key, velocity and
    program for each. `split` is "train", "validation" or "test". Audio that is rendered on demand
    is cached for later passes, and takes 0.3 GB for an hour.

    A track is rendered into `work` on first use. Its training and validation clips are those of the
    `one_tempo` division, or with `all_scales` those of `all_tempi`. If it is cross-validated, the
    splits are those of `fold`, and share no groove.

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
    stored_as = {name: name for name in LEARNING_SPLITS if track is experiment.trainer}
    stored_as["test"] = track.test_split
    if split and split not in stored_as:
        raise GroovebenchError(f"{source} has no split '{split}'. {suggest(split, stored_as)}")
    if fold not in range(experiment.settings.folds):
        raise GroovebenchError(f"{source} has the folds 0 to {experiment.settings.folds - 1}.")
    if all_scales and not experiment.trainer.has_all_scales:
        raise GroovebenchError(f"{source} has no training clips at all scales. Drop `all_scales`.")
    opened = replace(experiment, work=experiment.work / _OPENED, workers=Workers(jobs))
    readers = []
    with opened.held(wait=True):
        make_patterns(opened)
        for wanted in [split] if split else stored_as:
            name = stored_as[wanted]
            one_tempo = wanted in LEARNING_SPLITS and not all_scales
            folder, clips = _find_or_render(opened, name, experiment.data(name), one_tempo)
            performances = opened.source(name, fold)[1]
            data = Dataset(folder, performances, split=split, max_scale=0 if one_tempo else None)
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


def _find_or_render(
    opened: Experiment, split: str, benched: Path, one_tempo: bool
) -> tuple[Path, Sequence[Clip]]:
    """A folder that holds at least the wanted clips of a split, and all the clips that it holds.

    `benched` is where `bench` and DVC keep the whole split. It is read, and never written.
    """
    track = opened.trainer
    layout = Layout(track.bands, shard_minutes=track.shard_minutes or Layout.shard_minutes)
    clips = opened.clips(split)
    for folder in (benched, opened.data(split)):
        if is_rendered(clips, folder, layout):
            return folder, clips
    folder = opened.data(split)
    if one_tempo:
        clips = [clip for clip in clips if clip.info().scale == 0]
        folder = opened.data(f"{split}-one_tempo")
    # Rendering again would take the manifest away, for a moment, from processes that read it.
    if not is_rendered(clips, folder, layout):
        render(clips, folder, layout, opened.workers)
    return folder, clips
