"""Checking every record, and the published table, against the stored predictions."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from groovebench import limits
from groovebench.board.board import COLUMNS, Board
from groovebench.board.figures import LATER_FIGURES, figures_of
from groovebench.board.ranks import rank
from groovebench.board.records import Result
from groovebench.errors import GroovebenchError
from groovebench.evaluation.metrics import f1_scores
from groovebench.experiment.entries import BUILT_IN
from groovebench.io.tables import csv_text
from groovebench.io.text import read_text
from groovebench.progress import progress

Row = dict[str, str]
_PLACE = ("rank", "tied")
_RECORD = ("model", "track", "fingerprint", "trained_scales", "way")  # these tell records apart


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


def verify_table(path: Path, results: Sequence[Result]) -> int:
    """Raise if a cell is wrong, or if a record of its own folder is ranked and has no row.

    Return how many rows are of published records that have since been replaced.
    """
    board, folder = Board.build(results), path.parent.resolve()
    rankable = [result for result in results if not result.record.entrant.unranked]
    today = dict(zip(rankable, _rows(csv_text(board.rows_of(rankable))), strict=True))
    own = {result for result in rankable if result.path.is_relative_to(folder)}
    rivals: dict[tuple[str, str | None], list[tuple[Result | None, Row]]] = defaultdict(list)
    for row in _stored_rows(path):
        found = [result for result in today if all(today[result][k] == row[k] for k in _RECORD)]
        found = [r for r in found if r in own or today[r]["code_revision"] == row["code_revision"]]
        if not found and row["model"] not in BUILT_IN:
            raise _mismatch(path, f"{_whose(row)} has no record")
        result = min(found, key=lambda one: len(_wrong_cells(row, today[one])), default=None)
        if result and (wrong := _wrong_cells(row, true := today.pop(result))):
            name = wrong[0]
            raise _mismatch(path, f"{_whose(row)} has {name} {true[name]!r}, not {row[name]!r}")
        rivals[row["track"], row.get("division")].append((result, row))
    for result, row in today.items():
        if result in own and result in board.places:
            raise _mismatch(path, f"{_whose(row)} has no row")
    for pairs in rivals.values():
        _verify_ranks(path, pairs)
    return sum(result is None for pairs in rivals.values() for result, _ in pairs)


def _verify_ranks(path: Path, pairs: Sequence[tuple[Result | None, Row]]) -> None:
    """A rank is among the rows that the table has."""
    rows = {result: row for result, row in pairs if result}
    if len(rows) == len(pairs):
        for result, place in rank(list(rows)).items():
            if [rows[result][name] for name in _PLACE] != list(map(str, place)):
                raise _mismatch(path, f"{_whose(rows[result])} has rank {place[0]}")


def _rows(text: str) -> list[Row]:
    return list(csv.DictReader(io.StringIO(text), restval=""))


def _stored_rows(path: Path) -> list[Row]:
    try:
        rows = _rows(read_text(path, "a table of the board", 64 * limits.MIB))
    except csv.Error as error:
        raise _mismatch(path, str(error)) from error
    for row in rows:
        if not {*_RECORD, *_PLACE, "code_revision"} <= set(row) <= set(COLUMNS):
            raise _mismatch(path, "its columns are those of no release")
    return rows


def _wrong_cells(stored: Row, true: Row) -> list[str]:
    """A figure may be blank if `--upgrade` can have added it since."""
    said = [name for name in stored if stored[name] or name not in LATER_FIGURES]
    return [name for name in said if name not in _PLACE and not _same(stored[name], true[name])]


def _same(first: str, second: str) -> bool:
    try:
        return first == second or math.isclose(float(first), float(second), abs_tol=6e-5)
    except ValueError:
        return first.split() == second.split()  # reading made all spaces plain


def _whose(row: Row) -> str:
    return f"{row['model']!r} on {row['track']}"


def _mismatch(path: Path, cause: str) -> GroovebenchError:
    return GroovebenchError(
        f"{path} does not match the records: {cause}. Rebuild it with `groovebench leaderboard`."
    )
