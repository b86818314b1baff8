"""Parquet and CSV files."""

import io
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pandas.api.types import is_numeric_dtype

from groovebench.errors import GroovebenchError, describe
from groovebench.io.files import require_file, require_version, write_bytes, write_text

_KEY = b"groovebench"


def with_header(schema: pa.Schema, version: int, **header: object) -> pa.Schema:
    """Attach the format version and other facts to a schema."""
    return schema.with_metadata({_KEY: json.dumps({"version": version, **header})})


def parquet_bytes(table: pd.DataFrame, version: int, **header: object) -> bytes:
    arrow = pa.Table.from_pandas(table, preserve_index=False)
    arrow = arrow.cast(with_header(arrow.schema, version, **header))
    file = io.BytesIO()
    pq.write_table(arrow, file, compression="zstd", write_page_checksum=True)
    return file.getvalue()


def write_parquet(path: Path, table: pd.DataFrame, version: int, **header: object) -> None:
    write_bytes(path, parquet_bytes(table, version, **header))


def read_parquet(
    path: Path, version: int, columns: list[str] | None = None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return a table and its header, if its format is `version` or older."""
    table, header = read_arrow(path, version, columns)
    return table.to_pandas(), header


def read_arrow(
    path: Path, version: int, columns: list[str] | None = None
) -> tuple[pa.Table, dict[str, Any]]:
    require_file(path, "a Parquet file written by groovebench")
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            if _KEY not in (metadata := file.schema_arrow.metadata or {}):
                raise _foreign(path, "it has no groovebench header")
            header = json.loads(metadata[_KEY])
            require_version(path, header["version"], version)
            return file.read(columns), header
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        raise _foreign(path, describe(error)) from error


def require_keys(path: Path, found: Iterable[str], wanted: Iterable[str]) -> None:
    """Refuse a table of another kind, by the names in its columns and header."""
    if missing := sorted(set(wanted) - set(found)):
        raise _foreign(path, f"it has no '{missing[0]}'")


def _foreign(path: Path, cause: str) -> GroovebenchError:
    return GroovebenchError(
        f"{path} is damaged or not from groovebench ({cause}). Run the command that made it again."
    )


def csv_text(table: pd.DataFrame) -> str:
    """Format a table so that a spreadsheet takes no text in it for a formula."""

    def guard(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        text = re.sub(r"\r\n?", "\n", cell)  # a bare carriage return would end the row, unquoted
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

    # Numbers are left alone: mapped by pandas 2.2, integers with gaps would become floats.
    safe = table.apply(lambda column: column if is_numeric_dtype(column) else column.map(guard))
    safe = safe.rename(columns=guard)
    return str(safe.to_csv(index=False, float_format="%.4f", lineterminator="\n"))


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_text(path, csv_text(table))
