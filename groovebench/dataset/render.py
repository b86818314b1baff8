"""Rendering a plan of clips into a data set, keeping whatever an earlier run finished."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from groovebench.base.arrays import FRAME_RATE, HOP
from groovebench.base.errors import GroovebenchError
from groovebench.base.files import claim, require_space
from groovebench.base.progress import progress, say
from groovebench.base.provenance import note_inputs
from groovebench.base.tables import read_parquet
from groovebench.base.workers import Workers
from groovebench.dataset.clips import Clip, DrumClip, synthesiser_of
from groovebench.dataset.manifest import FORMAT_VERSION, MANIFEST, PENDING, write_manifest
from groovebench.dataset.recipes import RECIPES, save_recipes
from groovebench.dataset.shards import (
    Layout,
    Shard,
    audio_files,
    cut_shards,
    is_intact,
    render_shard,
    renderer_of,
    stored_shards,
)
from groovebench.dataset.store import audio_is_whole
from groovebench.synthesis.drums import require_keys
from groovebench.synthesis.kits import Kit

_MANIFEST_ROW_BYTES = 200


@dataclass(frozen=True)
class Size:
    clips: int
    hours: float
    disk_bytes: int

    def __str__(self) -> str:
        disk = self.disk_bytes / 1e9
        amount = f"{disk:.1f} GB" if disk >= 1 else f"{1000 * disk:.1f} MB"
        return f"{self.clips} clips, {self.hours:.2f} hours, {amount} of disk"


def _size_of(shards: Sequence[Shard], layout: Layout) -> Size:
    frames = sum(shard.frames for shard in shards)
    clips = sum(len(shard.clips) for shard in shards)
    # FLAC is counted like WAV, which it never exceeds.
    frame_bytes = 2 * layout.bands + (2 * HOP if layout.audio else 0)
    clip_bytes = _MANIFEST_ROW_BYTES + (8192 if layout.audio else 0)
    return Size(clips, frames / FRAME_RATE / 3600, frames * frame_bytes + clips * clip_bytes)


def estimate(clips: Sequence[Clip], layout: Layout) -> Size:
    return _size_of(list(cut_shards(clips, layout)), layout)


def render(clips: Sequence[Clip], folder: Path, layout: Layout, workers: Workers) -> Size:
    """Make `folder` hold exactly these clips. It has a manifest only when it is complete."""
    if not clips:
        raise GroovebenchError(f"No clips are planned for {folder}. Choose a kit of that split.")
    layout = replace(layout, synthesiser=synthesiser_of(clips))
    shards = list(cut_shards(clips, layout))
    with claim(folder, [MANIFEST, PENDING, RECIPES, "shards", "audio"]):
        folder = folder.resolve()
        stored = stored_shards(folder)
        done = _finished(shards, stored, layout, folder)
        missing = [shard for shard in shards if shard.key not in done.values()]
        # Everything that can refuse comes before anything is removed.
        _check_kits(missing)
        stale = [path for path in stored if path not in done]
        freed = sum(path.stat().st_size for path in stale)
        require_space(folder, _size_of(missing, layout).disk_bytes - freed)
        inputs = {"the renderer": renderer_of(clips), "FluidSynth": layout.synthesiser}
        note_inputs(folder, f"Rendering {folder.name}", inputs)
        if missing:
            say(f"Rendering {_size_of(missing, layout)}; {len(done)} finished shards are kept.")
        old_audio = _listed_audio(folder, except_in=set(done.values()))
        for path in (*stale, *old_audio, folder / MANIFEST):
            path.unlink(missing_ok=True)
        write_manifest(folder / PENDING, shards, layout)
        save_recipes(folder, clips)
        with progress("Rendering", sum(len(shard.clips) for shard in missing), "clip") as bar:
            for count in workers.run(render_shard, [(shard, layout, folder) for shard in missing]):
                bar.update(count)
        if unseen := {shard.key for shard in shards} - set(stored_shards(folder).values()):
            raise GroovebenchError(
                f"{len(unseen)} shards that workers wrote are not in {folder}. "
                "Use a folder that every worker shares under the same path."
            )
        (folder / PENDING).replace(folder / MANIFEST)
    return _size_of(shards, layout)


def _finished(
    shards: list[Shard], stored: dict[Path, str], layout: Layout, folder: Path
) -> dict[Path, str]:
    planned = {shard.key: shard for shard in shards}

    def has_audio(shard: Shard) -> bool:
        infos = (clip.info() for clip in shard.clips)
        return not layout.audio or all(
            audio_is_whole(audio_files(folder, info.clip, layout.audio), info.duration, info.beats)
            for info in infos
        )

    return {
        path: key
        for path, key in stored.items()
        if key in planned and is_intact(path) and has_audio(planned[key])
    }


def _listed_audio(folder: Path, except_in: set[str]) -> list[Path]:
    """Audio files that an earlier manifest names. No others are ever removed."""
    paths: list[Path] = []
    for name in (MANIFEST, PENDING):
        with suppress(GroovebenchError):
            rows, header = read_parquet(folder / name, FORMAT_VERSION, ["clip", "shard"])
            for clip in rows["clip"][~rows["shard"].isin(except_in)] if header["audio"] else ():
                paths += audio_files(folder, Path(clip).name, header["audio"])
    return paths


def _check_kits(shards: list[Shard]) -> None:
    played: dict[Kit, dict[int, str]] = {}
    drums = (clip for shard in shards for clip in shard.clips if isinstance(clip, DrumClip))
    for kit, pattern in dict.fromkeys((clip.kit, clip.pattern) for clip in drums):
        played.setdefault(kit, {}).update(
            dict.fromkeys(pattern.notes["key"].tolist(), pattern.name)
        )
    for kit, keys in played.items():
        require_keys(kit, keys)
