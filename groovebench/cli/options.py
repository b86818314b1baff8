"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

Jobs = Annotated[int | None, Option(min=1, help="Local worker processes. Default: one a core.")]
Scheduler = Annotated[
    str | None,
    Option(
        envvar="GROOVEBENCH_SCHEDULER",
        metavar="ADDRESS",
        help="Run on the Dask cluster at this address.",
    ),
]
Device = Annotated[
    str,
    Option(envvar="GROOVEBENCH_DEVICE", help="auto (CUDA, then MPS, then CPU), cpu, cuda, mps."),
]
SoundFonts = Annotated[
    Path | None, Option(help="The kit list. Default: ./soundfonts.yaml, or else the package's.")
]
Results = Annotated[Path, Option(help="The folder of result records and the board.")]
Groove = Annotated[Path | None, Option(help="Groove as a folder or zip, instead of a download.")]
ParamsFile = Annotated[
    Path | None, Option("--params", help="A YAML file with the settings that you change.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
TrackName = Annotated[str | None, Option("--track", help="A track of the board. Default: octaves.")]
Work = Annotated[Path, Option(help="The folder for data sets, checkpoints and predictions.")]
Force = Annotated[
    bool,
    Option("--force", help="Also replace files that are yours, changed, or of another input."),
]
Resume = Annotated[
    bool, Option("--resume", help="Continue a stopped recipe from its last finished fold.")
]


class AudioFormat(StrEnum):
    wav = "wav"
    flac = "flac"
