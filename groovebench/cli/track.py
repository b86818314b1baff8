"""Commands for a user's recordings and annotations."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

from groovebench.cli.options import AsJson, Device, Force
from groovebench.errors import GroovebenchError

app = Typer()
_MOST_NAMED = 10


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
        bool | None,
        Option(
            "--commercial/--non-commercial",
            help="The MIT weights (default), or those that learnt from non-commercial music too.",
        ),
    ] = None,
    checkpoint: Annotated[
        str | None,
        Option(help="A network of the board, such as inv_dense, or a .safetensors file."),
    ] = None,
    model: Annotated[str | None, Option(help="FILE.py:NAME of that checkpoint's class.")] = None,
    skip_existing: Annotated[
        bool, Option("--skip-existing", help="Keep the outputs that are there.")
    ] = False,
    force: Force = False,
    device: Device = "cpu",
) -> None:
    """Find the beats and downbeats of recordings.

    A long pause splits a recording. The audio tracks of a video are mixed, and its beats are on the
    video's clock. If the channels are in opposite phase, only one is tracked. Of a damaged file,
    what is left is tracked, though only a format with a stated length or checksums always shows
    damage.

    In the JSON, steady is true if one grid fits nine beats in ten within 20 ms. The tempo is then
    that grid's, and otherwise the median. The MIDI file keeps to Ableton Live's limits.

    A checkpoint needs a tuned decoder, as those in results/records and work/EXPERIMENT/scores have.
    """
    from groovebench.api.track_files import track_as_text, track_files

    options: dict[str, Any] = {
        "tempo": tempo,
        "metre": metre,
        "downbeat": _seconds(downbeat or []),
        "steady": steady,
        "commercial": commercial,
        "checkpoint": checkpoint,
        "model": model,
        "device": device,
    }
    if out is None:
        print(track_as_text(audio, formats or [], **options), end="")
    elif track_files(
        audio, out, formats or [], skip_existing=skip_existing, force=force, **options
    ):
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
    """Score downbeats and beats: F1 at 70 ms, CMLt and AMLt.

    Two files pair if they have the same name and the same path below their folders. Failing that,
    folders that only one side has are overlooked, if that leaves one clear partner. So Waltz/x
    pairs with x, but a/01 never pairs with b/01. `diagnose` and `music` pair files in the same way.
    GTZAN's gtzan_jazz_00002 pairs with jazz.00002. An estimate with no reference is left out.

    A list of times without numbers counts as downbeats if its file ends in .downbeats, or if it is
    spaced like the other side's bars. It counts as beats if it is spaced like the other side's
    beats, or has five or more times under 0.9 s apart. To leave no doubt, number the beats. The
    downbeat scores are null if one side marks no bars, and the beat scores if one has no beats.
    """
    from groovebench.api import score as scores
    from groovebench.progress import say

    report = scores.score(reference, estimate, trim=trim)
    _say_of_each(report["unpaired_references"], "has no estimate, so it scores 0")
    if report["unpaired_references"]:
        say("To score only some of the files, put their references in a folder of their own.")
    _say_of_each(report["unpaired_estimates"], "has no reference, and is left out")
    _say_of_each(
        report["references_without_downbeats"],
        "has no downbeats, and is left out of the downbeat scores",
    )
    if as_json:
        print(json.dumps(report, indent=2))
        return
    if report["f1"] is None:
        print("No downbeat scores: one side has beats and marks no bars.")
    else:
        for label in ("F1", "Precision", "Recall", "CMLt", "AMLt"):
            print(f"{label:10}{report[label.lower()]:.4f}")
    if report["beat_f1"] is not None:
        shown = (f"{name} {report[f'beat_{name.lower()}']:.4f}" for name in ("F1", "CMLt", "AMLt"))
        print(f"Beats:    {', '.join(shown)}")
    trimmed = f"the first {trim:g} s were trimmed" if trim else "nothing was trimmed"
    print(f"Scores of {report['files']} file(s); {trimmed}.")


def _say_of_each(paths: list[str], what: str) -> None:
    from groovebench.progress import say

    for path in paths[:_MOST_NAMED]:
        say(f"{path} {what}.")
    if len(paths) > _MOST_NAMED:
        say(f"The same holds for {len(paths) - _MOST_NAMED} more file(s), which --json lists.")
