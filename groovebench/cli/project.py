"""Commands that set up and run whole experiments."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from groovebench.cli.options import Device, Force, Jobs, ParamsFile, Scheduler, SoundFonts

app = Typer()
Sources = Annotated[
    list[str] | None, Option(help="songs, gtzan, ballroom, rwc or a folder. Repeatable.")
]


@app.command()
def demo(
    out: Annotated[Path, Option(help="The folder for the table and plots.")] = Path("demo"),
    tiny: Annotated[bool, Option("--tiny", help="Barely train: only test an install.")] = False,
    seed: Annotated[int, Option(min=0, max=2**20, help="The seed of the training.")] = 0,
    force: Force = False,
    jobs: Jobs = None,
    device: Device = "auto",
) -> None:
    """Train two networks at one tempo, and test them over two octaves. It runs offline."""
    from groovebench.api.demo import run_demo
    from groovebench.system.workers import Workers

    workers = Workers(1 if tiny else jobs)
    print(run_demo(out, workers, device, seed=seed, tiny=tiny, force=force))


@app.command()
def music(
    out: Annotated[Path, Option(help="The folder for the tables and plots.")],
    train: Sources = None,
    validation: Sources = None,
    test: Sources = None,
    model: Annotated[
        list[str] | None, Option(help="A model to train. Repeatable. Default: inv and noinv.")
    ] = None,
    force: Force = False,
    params: ParamsFile = None,
    soundfonts: SoundFonts = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
) -> None:
    """Train, validate and test on the recordings that you name.

    A source is songs (rendered MIDI), gtzan, ballroom, rwc, or a folder of audio with beat files of
    the same names. One that is named for several splits is shared out 8:1:1. Recordings to train on
    validate too, unless you give --validation. Recordings that share a stretch of audio stay in one
    split, and files with no downbeats are left out. Training on GTZAN is refused.
    """
    from groovebench.api import experiments
    from groovebench.evaluation.summaries import as_text
    from groovebench.system.workers import Workers

    summary = experiments.music(
        out,
        {"train": train or [], "validation": validation or [], "test": test or []},
        model or [],
        params=params,
        soundfonts=soundfonts,
        workers=Workers(jobs, scheduler),
        device=device,
        force=force,
    )
    print(as_text(summary))


@app.command()
def init(folder: Annotated[Path, Argument(help="A new or existing folder.")]) -> None:
    """Write a DVC project of your own."""
    from groovebench.api.init import init_project

    init_project(folder)
    print(f"Wrote {folder}. Edit its params.yaml, and run `dvc repro` there.")
    print("`dvc exp run` also needs a first commit: git add . && git commit -m Start")


@app.command()
def doctor(soundfonts: SoundFonts = None) -> None:
    """Say what is missing and how to get it."""
    from groovebench.api.doctor import examine
    from groovebench.synthesis.kits import load_kits

    findings = list(examine(load_kits(soundfonts)))
    print(*findings, sep="\n")
    if any(finding.needed and finding.problem for finding in findings):
        raise Exit(1)
