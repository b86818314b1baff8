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
from groovebench.evaluation.bootstrap import TrainingNoise
from groovebench.evaluation.metrics import f1_scores
from groovebench.evaluation.summaries import f1_with_interval
from groovebench.experiment.entries import BUILT_IN
from groovebench.io.tables import csv_text
from groovebench.io.text import read_text
from groovebench.progress import progress

Row = dict[str, str]
_PLACE = ("rank", "tied")
_INTERVAL = ("ci_low", "ci_high")
_NOISE = ("training_error", "training_freedom")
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
    record = result.record
    clips = result.track_clips
    references = clips.references
    if record.track_version != clips.version:
        raise GroovebenchError(
            f"{result.path}: its clips are version {clips.version} of the track."
        )
    if references is not None:
        repeated = references * len(record.entrant.seeds)
        scores = f1_scores(repeated, result.estimates, clips.track.trim_s)
        wrong = np.count_nonzero(~np.isclose(scores, result.predictions["f1"], rtol=0, atol=1e-9))
        if wrong:
            raise GroovebenchError(f"{result.path}: {wrong} clips do not score what is stored.")
    if record.entrant.missing_clips > sum(not len(times) for times in result.estimates):
        raise GroovebenchError(
            f"{result.path}: it has predictions for clips that it calls missing."
        )
    rescored = figures_of(clips, result.predictions)
    for name, stated in record.figures:
        true = getattr(rescored, name)
        if name in LATER_FIGURES:
            if stated is None:
                continue  # the record is older than this figure
            has_predictions = "beats" in result.predictions or not name.startswith("beat_")
            if true is None and references is None and has_predictions:
                continue  # it needs labels that are not here
        if (stated is None) != (true is None) or abs((stated or 0) - (true or 0)) > 2e-6:
            raise GroovebenchError(
                f"{result.path}: {name} is {true}, and the record says {stated}."
            )
    return references is not None


def verify_table(path: Path, results: Sequence[Result]) -> int:
    """Raise if a cell is wrong, or if a ranked record in the table's folder has no row.

    Return how many rows are of published records that have since been replaced.
    """
    board = Board.build(results)
    rankable = [result for result in results if not result.record.entrant.unranked]
    local = {result for result in rankable if result.path.is_relative_to(path.parent.resolve())}
    # A record leaves this once a stored row has claimed it, so that no record backs two rows.
    true_rows = dict(zip(rankable, _rows(csv_text(board.rows_of(rankable))), strict=True))
    rivals: dict[tuple[str, str | None], list[tuple[Result | None, Row]]] = defaultdict(list)
    for row in _stored_rows(path):
        result = _record_of(row, true_rows, local)
        if result is not None:
            true = true_rows.pop(result)
            if wrong := _wrong_cells(row, true):
                name = wrong[0]
                raise _mismatch(path, f"{_whose(row)} has {name} {true[name]!r}, not {row[name]!r}")
        elif row["model"] not in BUILT_IN:
            raise _mismatch(path, f"{_whose(row)} has no record")
        rivals[row["track"], row.get("division")].append((result, row))
    for result, row in true_rows.items():
        if result in local and result in board.places:
            raise _mismatch(path, f"{_whose(row)} has no row")
    found = [result for pairs in rivals.values() for result, _ in pairs]
    is_up_to_date = set(found) == set(board.places)
    for pairs in rivals.values():
        rows = {result: row for result, row in pairs if result}
        noises = {result: _stated_noise(path, row) for result, row in rows.items()}
        for result, row in rows.items():
            _verify_interval(path, row, result, noises[result])
            if is_up_to_date and _NOISE[0] in row and noises[result] != board.noises[result]:
                raise _mismatch(path, f"{_whose(row)} has another training_error")
        if len(rows) == len(pairs):  # otherwise a record was replaced, so its scores are gone
            _verify_ranks(path, rows, noises)
    return found.count(None)


def _stated_noise(path: Path, row: Row) -> TrainingNoise:
    """It depends on the published records of its day. Tables of earlier releases have none."""
    try:
        noise = TrainingNoise(float(row.get(_NOISE[0], 0)), int(row.get(_NOISE[1], 0)))
    except ValueError as error:
        raise _mismatch(path, str(error)) from error
    if noise.error and noise.freedom < 1:
        raise _mismatch(path, f"{_whose(row)} has a training_error without training_freedom")
    return noise


def _verify_interval(path: Path, row: Row, result: Result, noise: TrainingNoise) -> None:
    true = f1_with_interval(result.scores, result.track_clips.groups, noise)
    for name in _INTERVAL:
        if not _same(row.get(name, ""), str(true[name])):
            raise _mismatch(path, f"{_whose(row)} has {name} {true[name]:.4f}")


def _record_of(row: Row, true_rows: dict[Result, Row], local: set[Result]) -> Result | None:
    """The record that a stored row fits best. A published one must be of the row's revision."""
    candidates = [
        result
        for result, true in true_rows.items()
        if all(true[name] == row[name] for name in _RECORD)
        and (result in local or true["code_revision"] == row["code_revision"])
    ]
    return min(candidates, key=lambda r: len(_wrong_cells(row, true_rows[r])), default=None)


def _verify_ranks(path: Path, rows: dict[Result, Row], noises: dict[Result, TrainingNoise]) -> None:
    """Rank one track and division again, among the rows that the table has."""
    if len({row["fingerprint"] for row in rows.values()}) > 1:
        track = next(iter(rows)).record.track
        raise _mismatch(path, f"it ranks entries on different clips of {track}")
    for result, (number, is_tied) in rank(noises).items():
        row = rows[result]
        if row["rank"] != str(number) or row["tied"] != str(is_tied):
            raise _mismatch(path, f"{_whose(row)} has rank {number}")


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
    stated = [name for name in stored if stored[name] or name not in LATER_FIGURES]
    checked = [name for name in stated if name not in (*_PLACE, *_INTERVAL, *_NOISE)]
    return [name for name in checked if not _same(stored[name], true[name])]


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
