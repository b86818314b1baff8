"""Predictions made in parts, each stored under a digest of its inputs, so that a run resumes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from groovebench.code.live import live_digest
from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.io.files import claim
from groovebench.io.tables import read_parquet, write_parquet
from groovebench.progress import progress
from groovebench.system.workers import Workers

FORMAT_VERSION = 1


def predict_in_parts(
    predict: Callable[..., pd.DataFrame],
    tasks: list[tuple[object, tuple[Any, ...]]],
    folder: Path,
    workers: Workers,
    label: str,
) -> pd.DataFrame:
    """Join `predict(*arguments)` over (identity, arguments) tasks; parts stay in `folder`."""
    code = live_digest(predict)
    paths = [folder.resolve() / f"part-{digest(code, identity)}.parquet" for identity, _ in tasks]
    with claim(folder, []):
        for stale in set(folder.resolve().glob(f"part-{'[0-9a-f]' * 24}.parquet")) - set(paths):
            stale.unlink()
        missing = [
            (predict, arguments, path)
            for (_, arguments), path in zip(tasks, paths, strict=True)
            if not _is_whole(path)
        ]
        if missing:
            with progress(label, len(tasks), "part", len(tasks) - len(missing)) as bar:
                for _ in workers.run(_store_part, missing):
                    bar.update()
        parts = [read_parquet(path, FORMAT_VERSION)[0] for path in paths]
    return pd.concat(parts, ignore_index=True)


def _is_whole(path: Path) -> bool:
    try:
        read_parquet(path, FORMAT_VERSION)
    except GroovebenchError:
        return False
    return True


def _store_part(
    predict: Callable[..., pd.DataFrame], arguments: tuple[Any, ...], path: Path
) -> None:
    write_parquet(path, predict(*arguments), FORMAT_VERSION)
