"""`render` and `verify`."""

from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from groovebench.api.arguments import checked
from groovebench.api.render_options import RenderOptions
from groovebench.api.render_plan import plan_clips
from groovebench.dataset import render as renderer
from groovebench.dataset.dataset_card import Origin
from groovebench.dataset.reader import REBUILD, Dataset
from groovebench.dataset.replacing import require_replaceable
from groovebench.dataset.verify import problems
from groovebench.errors import GroovebenchError
from groovebench.io.files import AnyPath
from groovebench.io.locks import locked
from groovebench.progress import say
from groovebench.synthesis.fluid import library
from groovebench.system.workers import Workers

if TYPE_CHECKING:
    from groovebench.dataset.torch_dataset import ClipDataset

_LIBRARIES = ("numpy", "scipy", "soundfile", "soxr")  # that samples pass through


class Rendered(NamedTuple):
    size: renderer.Size
    has_audio: bool
    skipped_files: int


def render(out: AnyPath, **options: Any) -> "ClipDataset":
    """Render a data set into the folder `out` as `groovebench render` does, and open it.

    The options are the command's, but for `--dry-run`: `split_by="kit"` is `--split-by kit`.
    `scales`, `bpm` and `kit` also take lists, and `audio=True` means "wav". A bad file in a folder
    of MIDI is named on stderr and skipped.

    >>> len(render("dataset", scales=[-13, 0, 13], kit="tim-room", limit=20))
    20
    """
    from groovebench.api.open_dataset import open_dataset  # the command need not wait for torch

    rendered = render_folder(out, False, **options)
    return open_dataset(Path(out), audio=rendered.has_audio)


@checked
def render_folder(
    out: AnyPath,
    dry_run: bool,
    /,
    *,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Rendered:
    """Render the clips that `options` ask for; in a dry run, only work out their size."""
    chosen = RenderOptions(**options)
    if not dry_run:
        library()  # a missing FluidSynth shows before Groove is downloaded
    plan = plan_clips(chosen)
    if dry_run:
        size = renderer.estimate(plan.clips, chosen.layout)
    else:
        libraries = [f"{name} {version(name)}" for name in _LIBRARIES]
        origin = Origin(chosen.command, libraries, plan.sources)
        workers = Workers(jobs, scheduler)
        with locked(Path(out)):
            if not force:
                require_replaceable(Path(out), plan.clips, chosen.layout)
            size = renderer.render(plan.clips, Path(out), chosen.layout, workers, origin)
    return Rendered(size, bool(chosen.layout.files.audio), len(plan.faults))


def verify(folder: Path) -> Dataset:
    """Return the data set if every file is there and unaltered, and else name the others."""
    dataset = Dataset(folder)
    found = problems(dataset)
    for problem in found:
        say(problem)
    if found:
        raise GroovebenchError(f"{folder} has {len(found)} damaged file(s). {REBUILD}")
    return dataset
