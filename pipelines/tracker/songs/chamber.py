"""String quartets and a few other classical pieces, from the scores that come with music21.

Bar lines are the composers'. The files' tempo marks are mostly missing or a program's default, so
each piece is played at a tempo that suits how many notes it has.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from groovebench.digests import fraction_for
from groovebench.errors import GroovebenchError
from groovebench.io.midi import beats_and_quarters
from groovebench.music import NOTE, Beats, Pattern, beat_time
from groovebench.progress import progress
from groovebench.units import Array

STYLE = "music21"
_COMPOSERS = (
    *("beethoven", "cpebach", "handel", "haydn", "joplin", "mozart", "schumann_clara"),
    *("schumann_robert", "verdi", "weber"),
)
_PIECE_BARS = 64  # a long work is cut up, so that each movement gets a tempo that suits it
_VELOCITIES = {"ppp": 40, "pp": 48, "p": 60, "mp": 70, "mf": 80, "f": 95, "ff": 110, "fff": 120}
_STRINGS = 40


def chamber_music(composers: tuple[str, ...] = _COMPOSERS) -> Iterator[Pattern]:
    try:
        import music21
    except ImportError as error:
        raise GroovebenchError(
            "The scores come with music21, which is missing. Run `pip install '.[scores]'`, or set "
            "`scores: false` in params.yaml."
        ) from error
    corpus = Path(music21.__file__).with_name("corpus")
    files = [path for name in composers for path in sorted((corpus / name).rglob("*.mxl"))]
    with progress("Reading scores", len(files), "score") as bar:
        for path in files:
            name = "-".join(path.relative_to(corpus).with_suffix("").parts)
            # It warns of overfull bars. `forceSource` keeps it from reading its pickled cache.
            with warnings.catch_warnings(action="ignore"):
                score = music21.converter.parse(path, forceSource=True)
            yield from pieces_of(score, name)
            bar.update()


def pieces_of(score: Any, name: str) -> Iterator[Pattern]:
    """A music21 score as stretches in one metre each."""
    bars = list(zip(*(part.getElementsByClass("Measure") for part in score.parts), strict=False))
    notes, starts = _notes(bars)
    runs: list[tuple[tuple[int, float], list[int]]] = []
    metre = 4, 1.0
    for index, (bar, *_) in enumerate(bars):
        if sign := bar.timeSignature:
            written = sign.numerator, sign.denominator
            metre = beats_and_quarters(*((4, 4) if written == (2, 2) else written))
        whole = metre[0] * metre[1]
        length = starts[index + 1] - starts[index]
        if abs(length - whole) > 1e-3:
            continue  # a pick-up, a bar split by a repeat sign, or a fault: it ends the stretch
        if not runs or runs[-1][0] != metre or runs[-1][1][-1] != index - 1:
            runs.append((metre, []))
        runs[-1][1].append(index)
    for (count, quarters), run in runs:
        for some in np.array_split(run, -(-len(run) // _PIECE_BARS)):
            first, end = starts[some[0]], starts[some[-1] + 1]
            played = notes[(notes["start"] >= first) & (notes["start"] < end)]
            played["start"] = (played["start"] - first) / quarters
            played["length"] /= quarters
            if len(played):
                yield _played(f"{name}-{some[0]}", name, played, len(some), count)


def _notes(bars: list[tuple[Any, ...]]) -> tuple[Array, Array]:
    """The notes and the start of each bar, in quarter notes."""
    starts = np.cumsum([0, *(max(float(measure.quarterLength) for measure in bar) for bar in bars)])
    rows: list[list[Any]] = []
    for part, measures in enumerate(zip(*bars, strict=True)):
        level = 75
        last_of: dict[int, list[Any]] = {}
        for start, bar in zip(starts, measures, strict=False):
            accent_at = None
            flat = bar.flatten()
            for item in flat.getElementsByClass(["Dynamic", "Note", "Chord"]):
                at = start + float(flat.elementOffset(item))
                if "Dynamic" in item.classes:
                    level = _VELOCITIES.get(item.value, level)
                    accent_at = None if item.value in _VELOCITIES else at
                    continue
                length = float(item.quarterLength)
                is_short = any("Stacca" in mark.classes[0] for mark in item.articulations)
                velocity = min(level + 25, 127) if at == accent_at else level
                for key in (pitch.midi for pitch in item.pitches if length):
                    if item.tie and item.tie.type != "start" and key in last_of:
                        last_of[key][1] = at + length - last_of[key][0]
                    else:
                        held = length * (0.5 if is_short else 0.95)
                        last_of[key] = [at, held, key, velocity, part, _STRINGS]
                        rows.append(last_of[key])
    return np.sort(np.array([tuple(row) for row in rows], NOTE), order="start"), starts


def _played(name: str, work: str, notes: Array, bars: int, metre: int) -> Pattern:
    """From beats to seconds: about 170 BPM with an onset a beat, and 95 with four."""
    onsets_a_beat = len(np.unique(notes["start"].round(3))) / (bars * metre)
    period_s = 60 / np.clip((130 + 80 * fraction_for(name)) * onsets_a_beat**-0.42, 50, 190)
    index = np.arange(bars * metre + 1)
    beats = Beats(index * period_s, index % metre + 1)
    notes["start"], notes["length"] = beat_time(beats, notes["start"]), notes["length"] * period_s
    return Pattern(name, work, STYLE, notes, beats, float(beats.times[-1]))
