"""Commands for people's own recordings and annotations."""

import json
import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from groovebench.cli.options import AsJson, Device
from groovebench.errors import GroovebenchError

app = Typer()


def _seconds(words: list[str]) -> list[float]:
    times = []
    for text in words:
        if not (match := re.fullmatch(r"(?:(\d+):)?(\d+\.?\d*|\.\d+)", text.strip())):
            raise GroovebenchError(f"Cannot read the downbeat '{text}'. Write 83.4, or 1:23.4.")
        times.append(60 * int(match[1] or 0) + float(match[2]))
    return times


@app.command()
def track(
    audio: Annotated[list[Path], Argument(help="Audio files or folders; - is standard input.")],
    out: Annotated[Path | None, Option(help="Write files into this folder.")] = None,
    formats: Annotated[
        list[str] | None,
        Option("--format", help="beats (default), json, audacity, jams, midi, click or plot."),
    ] = None,
    tempo: Annotated[str | None, Option(help="A known tempo (120) or range (90-130).")] = None,
    metre: Annotated[int | None, Option("--metre", "--meter", help="Known beats in a bar.")] = None,
    downbeat: Annotated[
        list[str] | None, Option(help="A known bar line, in seconds or as 1:23.4. Repeatable.")
    ] = None,
    steady: Annotated[bool, Option("--steady", help="Give one constant grid.")] = False,
    commercial: Annotated[
        bool, Option("--commercial", help="Use the weights that are free for any purpose.")
    ] = False,
    checkpoint: Annotated[Path | None, Option(help="Another model's .safetensors file.")] = None,
    model: Annotated[str | None, Option(help="FILE.py:NAME of that checkpoint's class.")] = None,
    skip_existing: Annotated[
        bool, Option("--skip-existing", help="Keep the outputs that are there.")
    ] = False,
    force: Annotated[
        bool, Option("--force", help="Also replace files that groovebench did not write.")
    ] = False,
    device: Device = "cpu",
) -> None:
    """Find the beats and downbeats of recordings."""
    from groovebench.api import track_files as batch
    from groovebench.api import track_formats as outputs
    from groovebench.io.audio import read_audio
    from groovebench.progress import say
    from groovebench.tracking.tracker import Tracker, within_memory
    from groovebench.units import SAMPLE_RATE

    files, forms = batch.find_audio(audio), outputs.parse_formats(formats or [])
    if out is None and (len(files) > 1 or len(forms) > 1 or forms[0] not in outputs.TEXT_FORMATS):
        raise GroovebenchError("Only one text result can be printed. Give --out DIR for files.")
    tracker = Tracker(
        tempo=tempo,
        metre=metre,
        downbeat=_seconds(downbeat or []),
        steady=steady,
        commercial=commercial,
        checkpoint=checkpoint,
        model=model,
        device=device,
    )
    if out is None:
        with within_memory(files[0]):
            samples = read_audio(files[0])
            found = tracker.analyse(samples).tracking
        if not len(found.beats):
            say(f"{files[0]}: no beat was heard.")
        print(outputs.as_text(found, forms[0], len(samples) / SAMPLE_RATE), end="")
    elif batch.track_files(tracker, files, out, forms, skip_existing=skip_existing, force=force):
        raise Exit(1)


@app.command()
def score(
    reference: Annotated[Path, Argument(help="The true annotation: a file or a folder.")],
    estimate: Annotated[Path, Argument(help="The tracker's answer: a file or a folder.")],
    trim: Annotated[
        float, Option(min=0, max=3600, help="Ignore the first seconds; papers on music use 5.")
    ] = 0.0,
    as_json: AsJson = False,
) -> None:
    """Score downbeats and beats: F1 at 70 ms, CMLt and AMLt."""
    from groovebench.api import score as scores
    from groovebench.progress import say

    report = scores.score(reference, estimate, trim=trim)
    for key, complaint in (
        ("unpaired_references", "has no estimate"),
        ("unpaired_estimates", "has no reference"),
        ("references_without_downbeats", "has no downbeats"),
    ):
        for path in report[key]:
            say(f"{path} {complaint}, and is left out.")
    if as_json:
        print(json.dumps(report, indent=2))
        return
    for label in ("F1", "Precision", "Recall", "CMLt", "AMLt"):
        print(f"{label:10}{report[label.lower()]:.4f}")
    if report["beat_f1"] is not None:
        shown = (f"{name} {report[f'beat_{name.lower()}']:.4f}" for name in ("F1", "CMLt", "AMLt"))
        print(f"Beats:    {', '.join(shown)}")
    trimmed = f"the first {trim:g} s were trimmed" if trim else "nothing was trimmed"
    print(f"Downbeats of {report['files']} file(s); {trimmed}.")
