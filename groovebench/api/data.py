"""`open_dataset` and `render`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groovebench.api.torch_data import ClipDataset, Part
from groovebench.base.errors import GroovebenchError, suggest
from groovebench.base.workers import Workers
from groovebench.dataset import render as renderer
from groovebench.dataset.manifest import MANIFEST
from groovebench.pipeline.experiment import LEARNING_PARTS, Experiment, standard_experiment
from groovebench.pipeline.prepare import make_patterns, render_part
from groovebench.pipeline.request import Request
from groovebench.tracks.registry import all_tracks, find_track

AnyPath = str | os.PathLike[str]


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
    `downbeats` in seconds, `numbers`, `bpm`, `scale` and `kit`; with `audio`, also `audio` at
    22,050 Hz. `split` is "train", "validation" or "test". A track is rendered into `work` on first
    use; if it is cross-validated, these are the splits of `fold`, which share no groove.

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
    names = {name: name for name in LEARNING_PARTS if track is experiment.trainer}
    names["test"] = track.part
    if split and split not in names:
        raise GroovebenchError(f"{source} has no split '{split}'. {suggest(split, names)}")
    if fold not in range(experiment.settings.folds):
        raise GroovebenchError(f"{source} has the folds 0 to {experiment.settings.folds - 1}.")
    parts = []
    with experiment.held():
        make_patterns(experiment)
        for name in [split] if split else names:
            render_part(replace(experiment, workers=Workers(jobs)), names[name])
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


def render(
    out: AnyPath,
    *,
    scales: int | str | Sequence[int] = 27,
    midi: AnyPath | None = None,
    kit: str | Sequence[str] = (),
    limit: int | None = None,
    audio: str | None = None,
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

    `scales` is an odd count or a list of indices, and `audio` is "wav" or "flac". A bad file in a
    folder of MIDI is named on stderr and skipped.

    >>> len(render("dataset", scales=[-13, 0, 13], kit="tim-room", limit=20))
    20
    """
    audio = audio and str(audio).lower()
    if audio and audio not in ("wav", "flac"):
        raise GroovebenchError(f"`audio` is '{audio}'. Give 'wav', 'flac' or None.")
    if (limit is not None and limit < 1) or drum_channel not in range(1, 17) or shard_minutes <= 0:
        raise GroovebenchError("Give a positive `limit` and `shard_minutes`, and a channel to 16.")
    request = Request(
        scales=str(scales) if isinstance(scales, int | str) else ",".join(map(str, scales)) + ",",
        midi=_path(midi),
        kit=[kit] if isinstance(kit, str) else kit or (),
        limit=limit,
        audio=audio or None,
        seed=seed,
        drum_channel=drum_channel,
        roland=roland,
        band=band,
        vary=vary,
        shard_minutes=shard_minutes,
        soundfonts=_path(soundfonts),
    )
    renderer.render(request.plan(), Path(out), request.layout, Workers(jobs, scheduler))
    return open_dataset(Path(out), audio=bool(audio))


def _path(path: AnyPath | None) -> Path | None:
    return None if path is None else Path(path)
