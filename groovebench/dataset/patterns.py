"""`patterns.parquet`: the sampled music of an experiment, before any kit or scale is chosen."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from groovebench.io.tables import read_parquet, write_parquet
from groovebench.music import NOTE, Beats, Pattern

FORMAT_VERSION = 1
_PLAIN = ("name", "performance", "style", "duration_s", "split")


def patterns_table(patterns: Iterable[Pattern]) -> pd.DataFrame:
    rows = [
        [getattr(pattern, name) for name in _PLAIN]
        + [pattern.notes.tobytes(), pattern.beats.times, pattern.beats.numbers]
        for pattern in patterns
    ]
    return pd.DataFrame(rows, columns=[*_PLAIN, "notes", "beats", "beat_numbers"])


def save_patterns(path: Path, patterns: Iterable[Pattern]) -> None:
    write_parquet(path, patterns_table(patterns), FORMAT_VERSION)


def load_patterns(path: Path) -> list[Pattern]:
    return patterns_in(read_parquet(path, FORMAT_VERSION)[0])


def patterns_in(table: pd.DataFrame) -> list[Pattern]:
    return [
        Pattern(
            notes=np.frombuffer(row["notes"], NOTE),
            beats=Beats(row["beats"], row["beat_numbers"]),
            **{name: row[name] for name in _PLAIN},
        )
        for row in table.to_dict("records")
    ]
