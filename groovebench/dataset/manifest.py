"""`manifest.parquet`: a row for each clip, with its labels and its place in a shard.

A song's `kit` joins its font, any drum kit, and any of "voice", "mp3" and "stems" with "+".
"""

from collections.abc import Iterable
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from groovebench.dataset.shards import Layout, Shard, frames_of
from groovebench.io.files import atomic
from groovebench.io.tables import read_arrow, with_header

FORMAT_VERSION = 2
MANIFEST = "manifest.parquet"
PENDING = "manifest.pending.parquet"  # becomes MANIFEST when every shard is there

_SCHEMA = pa.schema(
    {
        "clip": pa.string(),
        "pattern": pa.string(),
        "kit": pa.string(),
        "family": pa.string(),
        "split": pa.string(),
        "scale": pa.int64(),
        "bpm": pa.float64(),
        "duration": pa.float64(),
        "downbeats": pa.list_(pa.float64()),
        "beats": pa.list_(pa.float64()),
        "beat_numbers": pa.list_(pa.int16()),
        "performance": pa.string(),
        "style": pa.string(),
        "content": pa.string(),
        "shard": pa.string(),
        "offset": pa.int64(),
        "frames": pa.int64(),
        "doubt": pa.string(),
    }
)
_STEMS = pa.field("stems", pa.list_(pa.string()))


def read_manifest(path: Path, columns: list[str] | None = None) -> tuple[pa.Table, dict[str, Any]]:
    """The table and its header. A column that the manifest's version lacks is left out."""
    return read_arrow(path, FORMAT_VERSION, columns)


def write_manifest(path: Path, shards: Iterable[Shard], layout: Layout) -> None:
    """Write shard by shard, so that memory does not grow with the number of clips."""
    schema = with_header(
        _SCHEMA.append(_STEMS) if layout.files.stems else _SCHEMA,
        FORMAT_VERSION,
        bands=layout.bands,
        synthesiser=layout.synthesiser,
        **asdict(layout.files),
    )
    with (
        atomic(path) as temporary,
        pq.ParquetWriter(temporary, schema, compression="zstd", write_page_checksum=True) as writer,
    ):
        for shard in shards:
            writer.write_table(pa.Table.from_pylist(_rows(shard, layout), schema))


def _rows(shard: Shard, layout: Layout) -> list[dict[str, Any]]:
    rows = []
    offset = 0
    for clip in shard.clips:
        info = clip.info()
        row = {field.name: getattr(info, field.name) for field in fields(info)}
        row |= {
            "downbeats": info.beats.downbeats,
            "beats": info.beats.times,
            "beat_numbers": info.beats.numbers.tolist(),
            "shard": shard.key,
            "offset": offset,
            "frames": frames_of(info),
            "stems": layout.files.stems_of(clip),
        }
        offset += row["frames"]
        rows.append(row)
    return rows
