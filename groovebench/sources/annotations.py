"""Beat annotation files, in the forms that annotation tools and spreadsheets write them."""

import csv
import json
import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from groovebench.base import limits
from groovebench.base.errors import GroovebenchError
from groovebench.base.text import read_text
from groovebench.sources.beat_labels import (
    NULLABLE,
    Cell,
    beat_numbers,
    pick_label_column,
    to_number,
)
from groovebench.sources.music import Beats

ANNOTATION_SUFFIXES = (".beats", ".downbeats", ".txt", ".csv", ".tsv", ".lab", ".jams", ".json")
LATEST_S = 30_000  # mir_eval's bound, past which times are samples or milliseconds
_TIME_HEADER = re.compile(r"t|s|(.*[ _])?(time|start|onset|sec|zeit)(s|onds?|stamp)?([ _(\[].*)?")
_BAD_TIME = re.compile(r"nan|-?inf(inity)?|n/a|null|#.*|.*\d[.,]\d.*")
# Comments (but not a spreadsheet's #N/A), "sep=;", and the frequencies of Audacity's labels.
_NOT_DATA = re.compile(
    r"""\s*["']?(#(?!N/A|(VALUE|REF|DIV/0|NUM|NULL|NAME)[!?])|//|%|\\|sep=)|[\s,;|"']*$""",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Annotation:
    """`numbered` is False for a bare list of times, which are then all taken for downbeats.

    Among numbered beats, one whose place in the bar is unknown has the number 0.
    """

    beats: Beats
    numbered: bool


def read_annotation(path: Path) -> Annotation:
    text = read_text(path, "a beat annotation file", limits.ANNOTATION_BYTES)
    text = unicodedata.normalize("NFKC", text)  # full-width digits and commas
    try:
        if text.lstrip().startswith("{"):
            times, labels, header = _from_json(text)
        else:
            times, labels, header = _from_table(text)
        seconds = np.array([_seconds(cell) for cell in times])
        order = np.argsort(seconds, kind="stable")
        numbers = beat_numbers([labels[index] for index in order] if labels else [], header)
    except ValueError as error:
        raise GroovebenchError(f"{path}, {error}") from None
    if numbers is None:
        return Annotation(Beats.of_downbeats(seconds[order]), numbered=False)
    return Annotation(Beats(seconds[order], numbers), numbered=True)


def _clock_or_number(text: str) -> float | None:
    if clock := re.fullmatch(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)", text):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    return to_number(text.removesuffix("s").strip())


def _seconds(cell: Cell) -> float:
    value = _clock_or_number(cell.text)
    if value is None or not math.isfinite(value):
        raise cell.error("is not a time. Write seconds, or start the line with # to skip it.")
    if not -1 <= value <= LATEST_S:
        raise cell.error(f"is not between 0 and {LATEST_S}. Write times in seconds.")
    return value


def _from_table(text: str) -> tuple[list[Cell], list[Cell], str]:
    lines = [
        (f"line {number}", re.sub(r"\s+(#|//).*", "", line).strip(" "))
        for number, line in enumerate(text.split("\n"), 1)
        if not _NOT_DATA.match(line)
    ]
    if not lines:
        return [], [], ""
    separator = _separator(lines)
    rows = [[Cell(place, field) for field in _split(line, separator)] for place, line in lines]
    first = next((index for index, row in enumerate(rows) if _is_data(row)), None)
    if first is None:
        if len(rows) == 1 and any(_TIME_HEADER.fullmatch(cell.text.lower()) for cell in rows[0]):
            return [], [], ""
        raise rows[0][0].error("is not a time, and no line has one. Give a beat annotation file.")
    while first and _is_damaged_data(rows[first - 1], rows[first]):
        first -= 1
    names = [cell.text.lower() for cell in rows[first - 1]] if first else []
    rows = [row for row in rows[first:] if [cell.text.lower() for cell in row] != names]
    width = max(map(len, rows))
    rows = [row + [Cell(row[0].place, "")] * (width - len(row)) for row in rows]
    names = names if len(names) > 1 or width == 1 else []
    columns = [
        (names[index] if index < len(names) else "", list(cells))
        for index, cells in enumerate(zip(*rows, strict=True))
        if any(cell.text for cell in cells)
    ]
    if "beat" in names[1:] and "beat" not in dict(columns):
        raise rows[0][0].error("has nothing under 'beat'. Fill that column in, or remove it.")
    when = next((i for i, (name, _) in enumerate(columns) if _TIME_HEADER.fullmatch(name)), 0)
    name, times = columns.pop(when)
    if re.search(r"(\b|_)(ms|milliseconds?|samples?|frames?)\b", name):
        raise times[0].error(f"is under the heading '{name}'. Write times in seconds.")
    header, labels = pick_label_column(times, columns)
    return times, labels, header


def _is_data(row: list[Cell]) -> bool:
    filled = [cell.text for cell in row if cell.text]
    numeric = [_clock_or_number(text) is not None for text in filled]
    # A title such as "Take 2" starts with a word; a row may too, if it has a fractional time.
    fractional = any(re.fullmatch(r"\d+[.,]\d+", text) for text in filled[1:])
    return bool(numeric) and (numeric[0] or (fractional and sum(numeric) >= len(filled) - 1 > 1))


def _is_damaged_data(row: list[Cell], following: list[Cell]) -> bool:
    """Tell a first row with a bad time from a header or title, which would be skipped."""
    if len(row) != len(following):
        return False
    numbers_follow = any(to_number(cell.text) is not None for cell in row[1:])
    return numbers_follow or bool(_BAD_TIME.fullmatch(row[0].text.lower()))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [field.strip("\"'") for field in line.split()]
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        fields = [line]
    return [field.strip().strip("'") for field in fields]


def _separator(lines: list[tuple[str, str]]) -> str:
    data = [(place, line) for place, line in lines if re.search(r"^\W*\d|\d[.,]\d", line)] or lines
    sample = [line.strip() for _, line in data]
    for separator in ("\t", ";", "|"):
        if 2 * sum(separator in line for _, line in data) > len(data):
            spaced = separator == "\t" and any(re.match(r"[\d.,]+ +\d", line) for line in sample)
            return " " if spaced else separator
    if 2 * sum(bool(re.match(r"[^\s,]+(,\d+)?\s+[^\s,]", line)) for line in sample) > len(sample):
        return " "
    if not all(re.fullmatch(r"-?\d+(,\d*)*", line) for line in sample):
        return "," if any("," in line for line in sample) else " "
    return _bare_commas(data, lines[0][1] if lines[0] != data[0] else "")


def _bare_commas(data: list[tuple[str, str]], header: str) -> str:
    """Only digits and commas: is "12,3" the time 12.3, or beat 3 at 12 seconds?"""
    rows = [line.strip().split(",") for _, line in data]
    if max(map(len, rows)) == 1:
        return " "
    if max(map(len, rows)) == 2:
        tails = [row[1] if len(row) == 2 else "" for row in rows]
        could_count = all(re.fullmatch(r"[1-9]|1[0-6]", tail) for tail in tails) and "1" in tails
        if not could_count:
            return " "
        if header:
            return "," if "," in header else " "
    elif header.count(",") + 1 == max(map(len, rows)):
        return ","
    place, line = data[0]
    raise Cell(place, line).error(
        "may hold a decimal comma or a column break. Write decimal points, or separate the "
        "columns with tabs or semicolons."
    )


def _from_json(text: str) -> tuple[list[Cell], list[Cell], str]:
    """JAMS, or the JSON that `groovebench track` writes."""
    try:
        document = json.loads(text)
        if "annotations" in document:
            pairs = _jams_beats(document["annotations"])
        else:
            pairs = list(zip(document["beats"], document["numbers"], strict=True))
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}: the JSON is cut off or broken. Export it again."
        ) from None
    except (KeyError, TypeError, ValueError, RecursionError, StopIteration):
        raise ValueError(
            "line 1: this JSON holds no beat annotation. Give a JAMS file with one."
        ) from None
    cells = [
        [Cell(f"beat {index}", "" if value is None else str(value)) for value in pair]
        for index, pair in enumerate(pairs, 1)
    ]
    return [pair[0] for pair in cells], [pair[1] for pair in cells], NULLABLE


def _jams_beats(annotations: list[dict[str, Any]]) -> list[tuple[Any, Any]]:
    """The first beat annotation that has positions, or else the first one."""
    found = []
    for annotation in annotations:
        if annotation["namespace"] in ("beat", "beat_position"):
            data = annotation["data"]
            if isinstance(data, dict):  # JAMS also has a column-wise form
                pairs = list(zip(data["time"], data["value"], strict=True))
            else:
                pairs = [(item["time"], item["value"]) for item in data]
            found.append([(t, v["position"] if isinstance(v, dict) else v) for t, v in pairs])
    return next(iter(sorted(found, key=lambda pairs: all(value is None for _, value in pairs))))
