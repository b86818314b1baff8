"""Beat annotation files, in the forms that annotation tools and spreadsheets write them."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from groovebench import limits
from groovebench.errors import GroovebenchError
from groovebench.io.annotation_documents import from_json, from_layer
from groovebench.io.annotation_labels import (
    Cell,
    are_bars_and_beats,
    beat_numbers,
    pick_label_column,
    to_number,
)
from groovebench.io.text import read_text
from groovebench.music import Beats

ANNOTATION_SUFFIXES = (
    *(".beats", ".downbeats", ".txt", ".csv", ".tsv", ".lab"),
    *(".jams", ".json", ".svl"),
)
LATEST_S = 30_000  # mir_eval's bound, past which times are samples or milliseconds
_SHORTEST_BAR_S = 0.9  # where nothing else tells, times that lie closer are beats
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

    def looks_like_beats(self, other: Beats | None = None) -> bool:
        """Whether this is a bare list whose times are spaced like beats, and not like bars.

        `other` is another account of the same music, such as its MIDI file's or a tracker's. Its
        tempo tells slow beats from bars, and its bars tell fast bars from beats.
        """
        if self.numbered or not self.beats.bpm:
            return False
        spacing_s = 60 / self.beats.bpm
        if other is not None and len(other.counted) and other.bpm:
            bars_per_minute = Beats.of_downbeats(other.downbeats).bpm
            if math.isclose(self.beats.bpm, bars_per_minute, rel_tol=0.1):
                return False
            if spacing_s < 1.5 * 60 / other.bpm:  # a bar has two beats or more
                return True
        return len(self.beats.times) > 4 and spacing_s < _SHORTEST_BAR_S


def read_annotation(path: Path) -> Annotation:
    text = read_text(path, "a beat annotation file", limits.ANNOTATION_BYTES)
    text = unicodedata.normalize("NFKC", text)  # full-width digits and commas
    try:
        reader = {"{": from_json, "<": from_layer}.get(text.lstrip()[:1], _from_table)
        times, labels, header = reader(text)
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
    if names and len(names) == width - 1 and _count_rows([row[0] for row in rows]):
        names = ["", *names]  # R and pandas leave the row numbers' heading out
    if len(names) == 1 and width > 1:  # a title, and no header
        names = []
    columns = [
        (names[index] if index < len(names) else "", list(cells))
        for index, cells in enumerate(zip(*rows, strict=True))
        if any(cell.text for cell in cells)
    ]
    if "beat" in names[1:] and "beat" not in dict(columns):
        raise rows[0][0].error("has nothing under 'beat'. Fill that column in, or remove it.")
    if len(columns) > 1 and _is_index(columns, is_headed=bool(names)):
        del columns[0]
    name, times = columns.pop(_time_column(columns))
    if re.search(r"(\b|_)(ms|milliseconds?|samples?|frames?)\b", name):
        raise times[0].error(f"is under the heading '{name}'. Write times in seconds.")
    header, labels = pick_label_column(times, columns)
    return times, labels, header


def _time_column(columns: list[tuple[str, list[Cell]]]) -> int:
    """The column that is headed as times, or else the first unless it repeats like beat numbers."""
    found = [i for i, (name, _) in enumerate(columns) if _TIME_HEADER.fullmatch(name)]
    first = _whole_numbers(columns[0][1])
    if len(set(first)) < len(first):
        found += [i for i, (_, cells) in enumerate(columns) if _could_be_times(cells)]
    return found[0] if found else 0


def _whole_numbers(cells: list[Cell]) -> list[int]:
    """The values if they are all whole, and else none."""
    values = [to_number(cell.text) for cell in cells]
    whole = [int(value) for value in values if value is not None and value.is_integer()]
    return whole if len(whole) == len(cells) else []


def _count_rows(cells: list[Cell]) -> bool:
    counts = (list(range(first, first + len(cells))) for first in (0, 1))
    return len(cells) > 1 and _whole_numbers(cells) in counts


def _is_index(columns: list[tuple[str, list[Cell]]], *, is_headed: bool) -> bool:
    """Tell a first column that numbers the rows from times in whole seconds."""
    (name, cells), *others = columns
    if _TIME_HEADER.fullmatch(name) or not _whole_numbers(cells):
        return False
    if is_headed and re.fullmatch(r"|unnamed.*|index|idx|id|row|no\.?|nr\.?", name):
        return True
    return _count_rows(cells) and any(_could_be_times(other) for _, other in others)


def _could_be_times(cells: list[Cell]) -> bool:
    values = [value for cell in cells if (value := _clock_or_number(cell.text)) is not None]
    rising = len(values) == len(cells) and all(a < b for a, b in pairwise(values))
    return rising and not _whole_numbers(cells) and not are_bars_and_beats(cells)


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
