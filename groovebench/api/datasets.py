"""`open_dataset` and `render`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groovebench.api.arguments import checked
from groovebench.api.render_options import Request
from groovebench.dataset import render as renderer
from groovebench.dataset.manifest import MANIFEST
from groovebench.dataset.torch_dataset import ClipDataset, Part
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
    split = split and split.lower()
    is_track = isinstance(source, str) and source.lower() in map(str.lower, all_tracks())
    if not is_track or (Path(source) / MANIFEST).exists():
        if not Path(source).exists():
            raise GroovebenchError(
                f"{source} is neither a folder nor a track. {suggest(str(source), all_tracks())}"
            )
        part = Part(Path(source), split, None, audio=audio)
        if not len(part.rows):
            raise GroovebenchError(
                f"{source} has no split '{split}'. {suggest(str(split), part.splits)}"
            )
        return ClipDataset([part])
    track = find_track(str(source))
    experiment = standard_experiment(track.name, params=_path(params), work=Path(work))
    names = {name: name for name in LEARNING_SPLITS if track is experiment.trainer}
    names["test"] = track.test_split
    if split and split not in names:
        raise GroovebenchError(f"{source} has no split '{split}'. {suggest(split, names)}")
    if fold not in range(experiment.settings.folds):
        raise GroovebenchError(f"{source} has the folds 0 to {experiment.settings.folds - 1}.")
    parts = []
    with experiment.held():
        make_patterns(experiment)
        for name in [split] if split else names:
            render_split(replace(experiment, workers=Workers(jobs)), names[name])
            folder, performances = experiment.source(names[name], fold)
            clips = experiment.clips(names[name]) if audio else None
            parts.append(Part(folder, split, performances, audio=audio, clips=clips))
    return ClipDataset(parts)


def open_fold(experiment: Experiment, part: str, run: int, *, max_scale: int) -> ClipDataset:
    """What a run may learn from in a part that is rendered already, with audio."""
    folder, performances = experiment.source(part, run)
    clips = experiment.clips(part)
    return ClipDataset(
        [Part(folder, None, performances, audio=True, clips=clips, max_scale=max_scale)]
    )


@checked
def render(
    out: AnyPath,
    *,
    scales: int | str | Sequence[int] | None = None,
    bpm: float | str | Sequence[float] | None = None,
    midi: AnyPath | None = None,
    kit: str | Sequence[str] = (),
    limit: int | None = None,
    audio: str | bool | None = None,
    sample_rate: int | None = None,
    notes: bool = False,
    stems: bool = False,
    split_by: str = "kit",
    seed: int = 0,
    drum_channel: int = 10,
    roland: bool = False,
    band: bool = False,
    vary: bool = False,
    shard_minutes: float = 120,
    soundfonts: AnyPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> ClipDataset:
    """Render a data set into the folder `out` as `groovebench render` does, and open it.

    `scales` is an odd count or a list of indices: by default 27, or with `bpm` just those tempi.
    `audio` is "wav" or "flac". A bad file in a folder of MIDI is named on stderr and skipped.

    >>> len(render("dataset", scales=[-13, 0, 13], kit="tim-room", limit=20))
    20
    """
    request = Request(
        scales=_as_option(scales),
        bpm=_as_option(bpm),
        midi=_path(midi),
        kit=[kit] if isinstance(kit, str) else kit,
        limit=limit,
        audio="wav" if audio is True else audio.lower() if audio else None,
        sample_rate=sample_rate,
        notes=notes,
        stems=stems,
        split_by=split_by.lower(),
        seed=seed,
        drum_channel=drum_channel,
        roland=roland,
        band=band,
        vary=vary,
        shard_minutes=shard_minutes,
        soundfonts=_path(soundfonts),
    )
    clips, layout = request.plan(), request.layout
    renderer.render(clips, Path(out), layout, Workers(jobs, scheduler), request.origin)
    return open_dataset(Path(out), audio=bool(layout.files.audio))


def _as_option(value: float | str | Sequence[float] | None) -> str | None:
    """As the command line spells it. The last comma makes a list of one number."""
    if isinstance(value, int | float | str):
        return str(value)
    return None if value is None else "".join(f"{number}," for number in value)


def _path(path: AnyPath | None) -> Path | None:
    return None if path is None else Path(path)
