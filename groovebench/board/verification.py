"""Checking every record, and the published table, against the stored predictions."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from groovebench.base.errors import GroovebenchError
from groovebench.base.progress import progress
from groovebench.board.records import Result
from groovebench.board.scoring import LATER_FIGURES, figures_of
from groovebench.board.stored_table import verify_table
from groovebench.evaluation.metrics import f1_scores


def verify_board(results: Sequence[Result], folder: Path) -> str:
    """Raise on the first figure that is wrong, and otherwise say what was checked."""
    unchecked = []
    with progress("Rescoring", len(results), "record") as bar:
        for result in results:
            if not verify(result):
                unchecked.append(result.record.track)
            bar.update()
    table = folder / "leaderboard.csv"
    replaced = verify_table(table, results) if table.exists() else 0
    lines = [f"{len(results) - len(unchecked)} records were rescored, and all figures match."]
    if unchecked:
        lines.append(
            f"{len(unchecked)} records of {unchecked[0]} match their per-clip scores, but were not "
            "rescored: its annotations are not in GROOVEBENCH_DATA."
        )
    if replaced:
        lines.append(
            f"{replaced} rows of {table} were not checked, nor the ranks beside them: they are of "
            "published records that a later release replaced."
        )
    return "\n".join(lines)


def verify(result: Result) -> bool:
    """Raise if a figure is wrong. Return whether the predictions themselves could be rescored."""
    record, clips = result.record, result.track_clips
    references = clips.references
    if record.track_version != clips.version:
        raise GroovebenchError(
            f"{result.path}: its clips are version {clips.version} of the track."
        )
    if references is not None:
        repeated = references * len(record.entrant.seeds)
        scores = f1_scores(repeated, result.estimates, clips.track.trim_s)
        if wrong := int((~np.isclose(scores, result.predictions["f1"], rtol=0, atol=1e-9)).sum()):
            raise GroovebenchError(f"{result.path}: {wrong} clips do not score what is stored.")
    if record.entrant.missing_clips > sum(not len(times) for times in result.estimates):
        raise GroovebenchError(
            f"{result.path}: it has predictions for clips that it calls missing."
        )
    found = figures_of(clips, result.predictions)
    for name, stated in record.figures:
        true = getattr(found, name)
        if stated is None and name in LATER_FIGURES:
            continue  # the record is older than this figure
        has_times = "beats" in result.predictions or not name.startswith("beat_")
        if true is None and references is None and name in LATER_FIGURES and has_times:
            continue  # it needs the labels
        if (stated is None) != (true is None) or abs((stated or 0) - (true or 0)) > 2e-6:
            raise GroovebenchError(
                f"{result.path}: {name} is {true}, and the record says {stated}."
            )
    return references is not None
