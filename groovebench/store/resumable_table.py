"""A table that workers compute some rows at a time, so that a stopped run keeps what it had."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.io.tables import read_parquet, write_parquet
from groovebench.progress import progress
from groovebench.store.key import Key
from groovebench.system.workers import Workers

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Task:
    """A function that computes some of the rows, and what those are made from."""

    key: Key
    compute: Callable[[], pd.DataFrame]


def resumable_table(path: Path, tasks: Sequence[Task], workers: Workers) -> pd.DataFrame:
    """Return the rows of all tasks, which `path` keeps until one of their keys changes."""
    keys = [task.key.digest for task in tasks]
    with suppress(GroovebenchError):
        table, header = read_parquet(path, FORMAT_VERSION)
        if header.get("key") == digest(keys):
            return table
    folder = path.resolve().with_suffix(".unfinished")
    paths = [folder / f"{key}.parquet" for key in keys]
    missing = [(task, file) for task, file in zip(tasks, paths, strict=True) if not _is_whole(file)]
    with progress(f"Predicting {path.stem}", len(tasks), "task", len(tasks) - len(missing)) as bar:
        for _ in workers.run(_compute_and_store, missing):
            bar.update()
    table = pd.concat([read_table(file) for file in paths], ignore_index=True)
    write_parquet(path, table, FORMAT_VERSION, key=digest(keys))
    shutil.rmtree(folder, ignore_errors=True)
    return table


def read_table(path: Path) -> pd.DataFrame:
    return read_parquet(path, FORMAT_VERSION)[0]


def _is_whole(path: Path) -> bool:
    try:
        read_table(path)
    except GroovebenchError:
        return False
    return True


def _compute_and_store(task: Task, path: Path) -> None:
    task.key.require_same_code()
    write_parquet(path, task.compute(), FORMAT_VERSION)
