"""What an annotation file's labels say about each beat's place in its bar.

A label may be a beat number, `bar.beat`, a position in fractions of a bar, a flag of 0 or 1, the
word "downbeat" or "beat", or one of ASAP's. Sonic Visualiser's "New Point" is the beat before the
next.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from groovebench.units import Array

# Stands for the heading in formats where an empty label is an unnumbered beat, and no mistake.
NULLABLE = "\0"
LONGEST_BAR = 32
_WORDS = {"downbeat": True, "db": True, "down": True, "beat": False, "b": False, "br": False}
_UNNAMED = "new point"  # Sonic Visualiser's label for an instant that nobody named
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False, "": False}


@dataclass(frozen=True)
class Cell:
    place: str
    text: str

    def error(self, complaint: str) -> ValueError:
        return ValueError(f"{self.place}: {self.text[:40]!r} {complaint}")


def to_number(text: str) -> float | None:
    """Read a decimal number with a point or a comma."""
    plain = text.replace(",", ".").replace("\u2212", "-")
    return float(plain) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain) else None


def pick_label_column(
    times: list[Cell], columns: list[tuple[str, list[Cell]]]
) -> tuple[str, list[Cell]]:
    """Choose the (heading, cells) that number the beats, from the columns beside the times."""
    columns = [column for column in columns if not _is_end_time(times, *column)]
    if len(columns) <= 1:
        return columns[0] if columns else ("", [])
    candidates = []
    for name, cells in columns:
        with suppress(ValueError):
            if (numbers := beat_numbers(cells, name)) is not None:
                candidates.append((_likeness(name, numbers), tuple(numbers == 1), name, cells))
    most = max((likeness for likeness, *_ in candidates), default=(False, False))
    best = [candidate for candidate in candidates if candidate[0] == most and any(most[:2])]
    if len({downbeats for _, downbeats, _, _ in best}) == 1:
        return best[0][2:]
    if len(times) > 1 and all(len({cell.text for cell in cells}) == 1 for _, cells in columns):
        return "", []
    raise columns[0][1][0].error(
        "is one of several columns that could number the beats. "
        "Keep two columns, or head them 'time' and 'beat'."
    )


def are_bars_and_beats(cells: list[Cell]) -> bool:
    """Whether the cells count on as 1.3, 1.4, 2.1 do."""
    found = [re.fullmatch(r"(\d{1,9})[.,:](\d{1,2})", cell.text) for cell in cells]
    places = [(int(match[1]), int(match[2])) for match in found if match]
    return len(places) == len(cells) and all(
        after in ((bar, beat + 1), (bar + 1, 1)) for (bar, beat), after in pairwise(places)
    )


def _likeness(heading: str, numbers: Array) -> tuple[bool, ...]:
    """Beat numbers step up by one or return to 1, again and again; bar and row numbers do not."""
    counting = np.mean([b == a + 1 or b == 1 != a for a, b in pairwise(numbers)] or [1])
    return bool(re.search("beat|pos|label", heading)), counting > 0.75, (numbers == 1).sum() > 1


def _is_end_time(times: list[Cell], name: str, cells: list[Cell]) -> bool:
    """Audacity writes each label's start and end."""
    if re.match("end|stop|dur", name):
        return True
    pairs = [(to_number(a.text), to_number(b.text)) for a, b in zip(times, cells, strict=True)]
    known = [(start, end) for start, end in pairs if start is not None and end is not None]
    if name or len(known) < len(pairs) or all(end.is_integer() for _, end in known):
        return False
    ordered = sorted(known)
    if not any(re.search(r"[.,]\d\d", cell.text) for cell in cells):  # which could be bar.beat
        touching = len(known) > 2 and all(a[1] == b[0] for a, b in pairwise(ordered))
        return touching or all(start == end for start, end in known)
    reach = [start for start, _ in ordered[1:]] + [np.inf]
    return all(a <= b <= limit + 0.1 for (a, b), limit in zip(ordered, reach, strict=True))


def beat_numbers(cells: list[Cell], heading: str = "") -> Array | None:
    """Return each beat's number, or None if the labels say nothing of it."""
    # ASAP adds any new time signature and key to a label, after commas.
    texts = [re.sub(r"^(db|br?),.*", r"\1", cell.text.lower()) for cell in cells]
    values = [to_number(text) for text in texts]
    whole = [
        str(int(value)) if value is not None and value.is_integer() else text
        for value, text in zip(values, texts, strict=True)
    ]
    unknown = {_UNNAMED, ""} if heading == NULLABLE or _UNNAMED in texts else set()
    if set(texts) <= {_UNNAMED, ""}:
        return None
    if unknown & set(texts):
        known = [index for index, text in enumerate(texts) if text not in unknown]
        found = beat_numbers([cells[index] for index in known])
        placed = np.zeros(len(cells), int)
        placed[known] = 0 if found is None else found
        return _with_unnamed(placed, texts)
    if "downbeat" in heading and set(whole) <= set(_FLAGS):
        return count_from([_FLAGS[text] for text in whole])
    if set(texts) <= set(_WORDS) and any(_WORDS[text] for text in texts):
        return count_from([_WORDS[text] for text in texts])
    positions = [value for value in values if value is not None]
    if len(positions) == len(cells) and _are_fractions_of_bars(positions):
        return count_from([position.is_integer() for position in positions])
    all_whole = all(re.fullmatch(r"\d+([.,]0+|\.0+e\+0+)?|1\.\d0+e\+01", text) for text in texts)
    numbers = []
    for cell, text, plain in zip(cells, texts, whole, strict=True):
        bar_beat = None if all_whole else re.fullmatch(r"-?\d+[.,:|](\d{1,2})", text)
        number = bar_beat[1] if bar_beat else plain
        mixed = bool(bar_beat) != bool(re.search(r"[.,:|]0*[1-9]", texts[0])) and not all_whole
        if mixed or not re.fullmatch("[0-9]{1,9}", number) or not 1 <= int(number) <= LONGEST_BAR:
            raise cell.error(
                "is not a beat number like those on the other lines. Number the beats of each "
                "bar from 1, as '3' or as bar.beat '12.3'."
            )
        numbers.append(int(number))
    _refuse_doubtful(cells, numbers)
    return np.array(numbers)


def _with_unnamed(numbers: Array, texts: list[str]) -> Array:
    """An unnamed point is the beat before the next one, unless that beat is already there."""
    for index in reversed(range(len(texts) - 1)):
        previous = numbers[index - 1] if index else 0
        guess = numbers[index + 1] - 1
        if texts[index] == _UNNAMED and guess > 0 and guess != previous:
            numbers[index] = guess
    return numbers


def _are_fractions_of_bars(positions: list[float]) -> bool:
    """As 1, 1.25, 1.5, 1.75, 2: even steps within each bar, and a beat on every bar line."""
    steps = np.diff(positions)
    on_line = np.array([position.is_integer() for position in positions])
    if on_line.all() or not on_line.any() or not ((steps > 0) & (steps <= 0.5)).all():
        return False
    starts_bar = np.diff(np.floor(positions)) > 0
    is_even = (np.abs(np.diff(steps)) < 0.02) | on_line[1:-1]
    return bool(is_even.all() and (starts_bar == on_line[1:]).all())


def _refuse_doubtful(cells: list[Cell], numbers: list[int]) -> None:
    if len(numbers) > 12 and numbers == list(range(numbers[0], numbers[0] + len(numbers))):
        raise cells[-1].error(
            "ends a count that never returns to 1, so it may count bars or beats. "
            "Remove the column if these are downbeats, or number the beats within each bar."
        )
    if len(numbers) > 12 and 1 not in numbers:
        raise cells[0].error("starts a column with no beat 1. Number each bar's beats from 1.")


def count_from(is_downbeat: list[bool]) -> Array:
    """Number beats from flags; beats before the first downbeat count back from the first bar."""
    starts = np.flatnonzero(is_downbeat)
    lead = starts[0] if len(starts) else len(is_downbeat)
    number = max(starts[1] - starts[0] - lead if len(starts) > 1 else 1, 1)
    numbers = []
    for flag in is_downbeat:
        number = 1 if flag else number + 1
        numbers.append(number)
    return np.array(numbers)
