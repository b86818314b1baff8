"""The stages of dvc.yaml beside this file: python -m pipelines.tracker STAGE"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from typer import Typer

from groovebench.cli import run
from groovebench.cli.options import Device, Jobs, Scheduler
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.render import make_patterns, render_split
from groovebench.experiment.stage_inputs import clip_stages, write_stage_inputs
from groovebench.experiment.train import announce_device
from groovebench.synthesis.kits import load_kits
from groovebench.system.workers import Workers
from groovebench.tracks.params import load_params
from pipelines.tracker import package as packaging
from pipelines.tracker.experiment import PARAMS, TRACK, TRAINING_KEYS, load_settings

app = Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@contextmanager
def _opened(
    jobs: int | None = None, scheduler: str | None = None, device: str = "auto"
) -> Iterator[Experiment]:
    experiment = Experiment(
        TRACK,
        load_settings(),
        load_kits(),
        Path("work"),
        workers=Workers(jobs, scheduler),
        device=device,
        groove=load_params(PARAMS).groove,
        runs_folder=Path("work", TRACK.experiment, "dvc"),
    )
    with experiment.held():
        yield experiment


@app.command()
def inputs(scheduler: Scheduler = None, device: Device = "auto") -> None:
    """Check the device, and write down the code and settings that each stage is made from."""
    with _opened(None, scheduler, device) as experiment:
        announce_device(experiment)
        stages = clip_stages(experiment, not_for_clips=TRAINING_KEYS)
        write_stage_inputs(experiment, stages | {"package": packaging.package_key(experiment)})


@app.command()
def patterns() -> None:
    """Draw and arrange the songs."""
    with _opened() as experiment:
        make_patterns(experiment)


@app.command()
def render(split: str, jobs: Jobs = None, scheduler: Scheduler = None) -> None:
    """Render train or validation."""
    with _opened(jobs, scheduler) as experiment:
        render_split(experiment, split)


@app.command()
def package(jobs: Jobs = None, scheduler: Scheduler = None, device: Device = "auto") -> None:
    """Train the tracker's networks, and write its weights."""
    with _opened(jobs, scheduler, device) as experiment:
        packaging.package(experiment)


if __name__ == "__main__":
    run(app, "python -m pipelines.tracker")
