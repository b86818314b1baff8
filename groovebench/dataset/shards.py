"""Shards: the features of consecutive clips, as one float16 array of (frames, bands).

A shard's file is `<key>-<checksum>.npy`. The key digests everything that decides its content, the
renderer's code included, so a stale shard is never reused. The checksum digests the file, so damage
shows, and later steps keep their work when a shard is rendered again to the same bytes.
"""

import hashlib
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from groovebench.code.digest import Code
from groovebench.code.loading import code_of
from groovebench.dataset.checksums import write_checksums
from groovebench.dataset.clip_files import Files
from groovebench.dataset.clips import Clip, ClipInfo
from groovebench.dataset.features import MEL_BANDS, compute_features
from groovebench.digests import digest, file_sha256
from groovebench.io.files import atomic, write_bytes
from groovebench.store.key import Key
from groovebench.synthesis.fluid import require_synthesiser
from groovebench.system.memory import keep_freed_memory
from groovebench.units import FRAME_RATE, frame_count, sample_count

_NAME = re.compile(r"([0-9a-f]{24})-([0-9a-f]{16})\.npy")


@dataclass(frozen=True)
class Layout:
    """What is stored: feature bands, the files of each clip, and the audio in one shard.

    `synthesiser` is the release of FluidSynth that plays the clips, unless they are recordings.
    """

    bands: int = MEL_BANDS
    files: Files = Files()  # noqa: RUF009 (it is frozen)
    shard_minutes: float = 120
    synthesiser: str | None = None


@dataclass(frozen=True)
class Shard:
    key: str
    clips: Sequence[Clip]
    frames: int


def frames_of(info: ClipInfo) -> int:
    return frame_count(sample_count(info.duration))


def renderer_of(clips: Iterable[object]) -> Code:
    """The code that turns clips into shards, given the clips or the tracks that make them."""
    return code_of(render_shard, Layout, *dict.fromkeys(map(type, clips)))


def cut_shards(clips: Sequence[Clip], layout: Layout) -> Iterator[Shard]:
    """Cut consecutive clips into shards of `shard_minutes` or a little more."""
    code = renderer_of(clips).digest
    first = 0
    frames = 0
    contents = []
    for last, clip in enumerate(clips, 1):
        info = clip.info()
        frames += frames_of(info)
        contents.append((info.clip, info.content))
        if last == len(clips) or frames >= layout.shard_minutes * 60 * FRAME_RATE:
            key = digest(code, layout.bands, astuple(layout.files), layout.synthesiser, contents)
            yield Shard(key, clips[first:last], frames)
            first = last
            frames = 0
            contents = []


def stored_shards(folder: Path) -> dict[Path, str]:
    """Return the key of each shard file of a data set. Other files are not ours to touch."""
    found = ((path, _NAME.fullmatch(path.name)) for path in sorted(folder.glob("shards/*.npy")))
    return {path: match[1] for path, match in found if match}


def is_intact(path: Path) -> bool:
    return path.stem.endswith(f"-{file_sha256(path)[:16]}")


def list_of(key: str) -> str:
    """Where the checksums of the files of a shard's clips are."""
    return f"shards/{key}.sha256"


def render_shard(shard: Shard, layout: Layout, folder: Path, key: Key) -> int:
    """Write a shard, after its clips' files, so that it vouches for them. Return its clip count."""
    keep_freed_memory()
    key.require_same_code()
    require_synthesiser(layout.synthesiser)
    header = io.BytesIO()
    shape = {"descr": "<f2", "fortran_order": False, "shape": (shard.frames, layout.bands)}
    np.lib.format.write_array_header_1_0(header, shape)
    chunks = [header.getvalue()]
    written = {}
    for clip in shard.clips:
        audio = clip.audio()
        chunks.append(compute_features(audio, layout.bands).astype("<f2", copy=False).tobytes())
        for name, content in layout.files.contents(clip, audio):
            write_bytes(folder / name, content)
            written[name] = hashlib.sha256(content).hexdigest()
    if written:
        write_checksums(folder / list_of(shard.key), written)
    checksum = hashlib.sha256()
    for chunk in chunks:
        checksum.update(chunk)
    path = folder / "shards" / f"{shard.key}-{checksum.hexdigest()[:16]}.npy"
    with atomic(path) as temporary, temporary.open("wb") as file:
        file.writelines(chunks)
    return len(shard.clips)
