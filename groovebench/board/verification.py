"""Checking every record, and the published table, against the stored predictions."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from groovebench.base.errors import GroovebenchError
from groovebench.base.progress import progress
from groovebench.base.tables import csv_text
from groovebench.board.leaderboard import Board
from groovebench.board.records import Result
from groovebench.board.scoring import Figures, figures_of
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
    if table.exists():
        stored = csv.reader(io.StringIO(table.read_text(encoding="utf-8", errors="replace")))
        if list(stored) != list(csv.reader(io.StringIO(csv_text(Board.build(results).table)))):
            raise GroovebenchError(
                f"{table} does not match the records. Rebuild it with `groovebench leaderboard`."
            )
    lines = [f"{len(results) - len(unchecked)} records were rescored, and all figures match."]
    if unchecked:
        lines.append(
            f"{len(unchecked)} records of {unchecked[0]} match their per-clip scores, but were not "
            "rescored: its annotations are not in GROOVEBENCH_DATA."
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
    found = figures_of(clips, result.predictions)
    for name, stated in record.figures:
        true = getattr(found, name)
        if None in (stated, true) and not Figures.model_fields[name].is_required():
            continue  # the record is older than this figure, or the labels are not here
        if (stated is None) != (true is None) or abs((stated or 0) - (true or 0)) > 2e-6:
            raise GroovebenchError(
                f"{result.path}: {name} is {true}, and the record says {stated}."
            )
    return references is not None
