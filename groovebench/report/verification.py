"""Checking every record, and the published table, against the stored predictions."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from groovebench.base.errors import GroovebenchError
from groovebench.base.progress import progress
from groovebench.base.tables import csv_text
from groovebench.evaluation.records import Result
from groovebench.evaluation.standings import verify
from groovebench.report.board import Board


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
