"""Exported audio for trackers in other languages, and the folder of predictions that comes back."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from groovebench.base.arrays import SAMPLE_RATE
from groovebench.base.digests import digest
from groovebench.base.errors import GroovebenchError
from groovebench.base.files import claim, require_space
from groovebench.base.progress import progress, say
from groovebench.board.enter import code_revision, sound_facts, track_clips
from groovebench.board.records import Entrant, Result, save_result
from groovebench.dataset.clips import Clip
from groovebench.evaluation.annotation_scores import index_folder, read_labels
from groovebench.pipeline.experiment import Experiment
from groovebench.sources.audio import write_audio
from groovebench.sources.music import Beats

_CLIPS_IN_A_TASK = 100
_NAMING = 1  # part of every exported name, so it never changes


def public_name(clip: Clip) -> str:
    """A name that tells nothing of the clip's tempo, groove or siblings."""
    return digest(_NAMING, clip.info().content)[:16]


def export_audio(experiment: Experiment, folder: Path, extension: str) -> int:
    """Write the test clips of the experiment's tracks, without labels. Return their number."""
    clips = [clip for part in experiment.test_parts for clip in experiment.clips(part)]
    with claim(folder, []):
        paths = [folder.resolve() / f"{public_name(clip)}.{extension}" for clip in clips]
        missing = [
            (clip, path) for clip, path in zip(clips, paths, strict=True) if not path.exists()
        ]
        seconds = sum(clip.info().duration for clip, _ in missing)
        require_space(folder, round(2 * SAMPLE_RATE * seconds))
        tasks = [
            (missing[i : i + _CLIPS_IN_A_TASK],) for i in range(0, len(missing), _CLIPS_IN_A_TASK)
        ]
        with progress("Exporting", len(missing), "clip") as bar:
            for count in experiment.workers.run(_write_clips, tasks):
                bar.update(count)
    return len(clips)


def _write_clips(clips: Sequence[tuple[Clip, Path]]) -> int:
    for clip, path in clips:
        write_audio(path, clip.audio())
    return len(clips)


def record_predictions(
    experiment: Experiment, folder: Path, name: str, outside_data: str, unranked: str | None
) -> list[Result]:
    """Score a folder with one annotation file for each exported clip. A missing one scores 0."""
    files = index_folder(folder)
    plans = {track: experiment.clips(track.part) for track in experiment.tracks}
    found = {track: [files.get(public_name(clip)) for clip in plans[track]] for track in plans}
    if not any(any(paths) for paths in found.values()):
        raise GroovebenchError(
            f"No file in {folder} is named after a clip. Run `groovebench export` with the same "
            "options, and write NAME.beats for each NAME.flac."
        )
    nothing = Beats.of_downbeats(np.empty(0))
    answers = {
        track: [read_labels(path).beats if path else nothing for path in paths]
        for track, paths in found.items()
    }
    results = []
    for track, paths in found.items():
        if missing := paths.count(None):
            say(f"{track.name}: {missing} of {len(paths)} clips have no prediction and score 0.")
        entrant = Entrant(
            model=name,
            way="predictions",
            code_revision=code_revision(),
            outside_data=outside_data,
            missing_clips=missing,
            unranked=unranked,
            **sound_facts(experiment),
        )
        clips = track_clips(experiment, track)
        downbeats, beats = (
            [a.downbeats for a in answers[track]],
            [a.counted for a in answers[track]],
        )
        results.append(save_result(experiment.results, clips, entrant, {0: downbeats}, beats))
    return results
