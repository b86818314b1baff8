"""Rendering a plan of clips into a data set, keeping whatever an earlier run finished."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from groovebench.dataset import audio_folder
from groovebench.dataset.checksums import altered, read_checksums
from groovebench.dataset.clip_files import Files
from groovebench.dataset.clips import Clip, DrumClip, synthesiser_of
from groovebench.dataset.dataset_card import Origin, write_card
from groovebench.dataset.manifest import MANIFEST, PENDING, read_manifest, write_manifest
from groovebench.dataset.reader import Dataset
from groovebench.dataset.recipes import RECIPES, save_recipes
from groovebench.dataset.shards import (
    Layout,
    Shard,
    cut_shards,
    is_intact,
    list_of,
    render_shard,
    renderer_of,
    stored_shards,
)
from groovebench.dataset.verify import seal
from groovebench.errors import GroovebenchError
from groovebench.io.files import require_space
from groovebench.io.locks import locked
from groovebench.progress import progress, say
from groovebench.store.key import Key
from groovebench.synthesis.drums import require_keys
from groovebench.synthesis.kits import Kit
from groovebench.system.workers import Workers
from groovebench.units import FRAME_RATE

_MANIFEST_ROW_BYTES = 200
_NO_ORIGIN = Origin()


@dataclass(frozen=True)
class Size:
    clips: int
    hours: float
    disk_bytes: int

    def __str__(self) -> str:
        disk = self.disk_bytes / 1e9
        amount = f"{disk:.1f} GB" if disk >= 1 else f"{1000 * disk:.1f} MB"
        return f"{self.clips} clips, {self.hours:.2f} hours of music, {amount} of disk"


def _size_of(shards: Sequence[Shard], layout: Layout) -> Size:
    frames = sum(shard.frames for shard in shards)
    clips = sum(len(shard.clips) for shard in shards)
    disk = frames * 2 * layout.bands + clips * _MANIFEST_ROW_BYTES
    if layout.files.has_any:
        disk += sum(layout.files.disk_bytes(clip) for shard in shards for clip in shard.clips)
    return Size(clips, frames / FRAME_RATE / 3600, disk)


def estimate(clips: Sequence[Clip], layout: Layout) -> Size:
    return _size_of(list(cut_shards(clips, layout)), layout)


def is_rendered(clips: Sequence[Clip], folder: Path, layout: Layout) -> bool:
    """Whether `folder` holds the features of exactly these clips, whole. Nothing is written."""
    try:
        data = Dataset(folder)
    except GroovebenchError:
        return False
    layout = replace(layout, synthesiser=synthesiser_of(clips))
    keys = [shard.key for shard in cut_shards(clips, layout)]
    return data.table["shard"].unique().to_pylist() == keys and not any(map(data.problem, keys))


def render(
    clips: Sequence[Clip],
    folder: Path,
    layout: Layout,
    workers: Workers,
    origin: Origin = _NO_ORIGIN,
) -> Size:
    """Make `folder` hold exactly these clips. It has a manifest only when it is complete.

    Whatever data set was there is replaced, so ask `replacing.py` first if the folder is a user's.
    """
    if not clips:
        raise GroovebenchError(f"No clips are planned for {folder}. Choose a kit of that split.")
    layout = replace(layout, synthesiser=synthesiser_of(clips))
    shards = list(cut_shards(clips, layout))
    with locked(folder):
        folder = folder.resolve()
        stored = stored_shards(folder)
        done = _finished(shards, stored, layout, folder)
        missing = [shard for shard in shards if shard.key not in done.values()]
        # Everything that can refuse comes before anything is removed.
        _check_kits(missing)
        stale = [path for path in stored if path not in done]
        stale += _listed_files(folder, except_in=set(done.values()))
        freed = sum(path.stat().st_size for path in set(stale) if path.exists())
        require_space(folder, _size_of(missing, layout).disk_bytes - freed)
        key = Key({"the renderer": renderer_of(clips), "FluidSynth": layout.synthesiser})
        key.note_in(folder, f"Rendering {folder.name}")
        if missing:
            kept = f" {len(done)} finished shards are kept." if done else ""
            say(f"Rendering {_size_of(missing, layout)}.{kept}")
        audio_folder.withdraw(folder)
        for path in (*stale, folder / MANIFEST):
            path.unlink(missing_ok=True)
        write_manifest(folder / PENDING, shards, layout)
        save_recipes(folder, clips)
        with progress("Rendering", sum(len(shard.clips) for shard in missing), "clip") as bar:
            tasks = [(shard, layout, folder, key) for shard in missing]
            for count in workers.run(render_shard, tasks):
                bar.update(count)
        if unseen := {shard.key for shard in shards} - set(stored_shards(folder).values()):
            raise GroovebenchError(
                f"{len(unseen)} shards that workers wrote are not in {folder}. "
                "Use a folder that every worker shares under the same path."
            )
        tables = audio_folder.publish(folder, layout.files)
        lists = [list_of(shard.key) for shard in shards if layout.files.has_any]
        seal(folder, [RECIPES, write_card(folder, clips, origin), *tables, *lists])
        (folder / PENDING).replace(folder / MANIFEST)
    return _size_of(shards, layout)


def _finished(
    shards: list[Shard], stored: dict[Path, str], layout: Layout, folder: Path
) -> dict[Path, str]:
    """Those of the `stored` shards that are planned and whole, with their clips' files."""
    planned = {shard.key: shard for shard in shards}

    def has_files(shard: Shard) -> bool:
        names = []
        for clip in shard.clips:
            names += layout.files.names(clip.info().clip, layout.files.stems_of(clip))
        listed = read_checksums(folder / list_of(shard.key))
        return list(listed) == names and not altered(folder, listed)

    return {
        path: key
        for path, key in stored.items()
        if key in planned
        and is_intact(path)
        and (not layout.files.has_any or has_files(planned[key]))
    }


def _listed_files(folder: Path, except_in: set[str]) -> list[Path]:
    """The files of clips that an earlier manifest names. No others are ever removed."""
    names: list[str] = []
    for manifest in (MANIFEST, PENDING):
        with suppress(GroovebenchError):
            table, header = read_manifest(folder / manifest, ["clip", "shard", "stems"])
            files = Files.of(header)
            rows = [row for row in table.to_pylist() if row["shard"] not in except_in]
            for row in rows:
                names += files.names(row["clip"], row.get("stems", ()))
            names += [list_of(Path(key).name) for key in {row["shard"] for row in rows}]
    return [folder / name for name in names]


def _check_kits(shards: list[Shard]) -> None:
    """Refuse a kit that is silent on a key that it is to play."""
    played: dict[Kit, dict[int, str]] = {}
    drums = (clip for shard in shards for clip in shard.clips if isinstance(clip, DrumClip))
    for kit, pattern in dict.fromkeys((clip.kit, clip.pattern) for clip in drums):
        played.setdefault(kit, {}).update(
            dict.fromkeys(pattern.notes["key"].tolist(), pattern.name)
        )
    for kit, keys in played.items():
        require_keys(kit, keys)
