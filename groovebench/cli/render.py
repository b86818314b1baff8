"""Commands that make and check data sets and kits."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from groovebench.cli.options import AudioFormat, Force, Jobs, Scheduler, SoundFonts
from groovebench.errors import GroovebenchError

app = Typer()


class Split(StrEnum):
    train = "train"
    validation = "validation"
    test = "test"


class SplitBy(StrEnum):
    kit = "kit"
    song = "song"


@app.command()
def render(
    out: Annotated[Path, Option(help="The data set's folder.")] = Path("dataset"),
    scales: Annotated[
        str | None,
        Option(
            help="Tempo in steps of 1/26 octave: indices from -52 to 52, as in --scales=-1,0,1, or "
            "an odd count. Default: 27, which is -13..13; with --bpm, 0 alone."
        ),
    ] = None,
    bpm: Annotated[
        str | None, Option(help="Tempi in place of the music's own: --bpm 60,90,180.")
    ] = None,
    midi: Annotated[
        Path | None, Option(help="Your own MIDI file or folder, or Groove as a folder or zip.")
    ] = None,
    kit: Annotated[list[str] | None, Option(help="A kit to use. Repeatable. Default: all.")] = None,
    limit: Annotated[int | None, Option(min=1, help="Render a sample of this many clips.")] = None,
    audio: Annotated[
        AudioFormat | None, Option(case_sensitive=False, help="Also write audio and .beats files.")
    ] = None,
    sample_rate: Annotated[
        int | None, Option(help="Write audio at this rate. Default: 22050.")
    ] = None,
    notes: Annotated[bool, Option("--notes", help="Also write each clip as a MIDI file.")] = False,
    stems: Annotated[
        bool, Option("--stems", help="Write audio, and each drum or instrument apart.")
    ] = False,
    split_by: Annotated[
        SplitBy | None,
        Option(
            case_sensitive=False,
            help="song keeps songs and kits apart; kit puts every song in every split. "
            "Default: song for your own MIDI, and kit for the paper's clips.",
        ),
    ] = None,
    keep_doubtful: Annotated[
        bool, Option("--keep-doubtful", help="Also render files whose labels seem wrong.")
    ] = False,
    seed: Annotated[int, Option(help="Chooses the bars, silences and sample.")] = 0,
    drum_channel: Annotated[int, Option(min=1, max=16, help="The drums of your own MIDI.")] = 10,
    roland: Annotated[
        bool, Option("--roland", help="Map a Roland kit's keys 22, 26 and 58 in your own MIDI.")
    ] = False,
    band: Annotated[
        bool, Option("--band", help="Play every instrument of your own MIDI, as written.")
    ] = False,
    vary: Annotated[
        bool, Option("--vary", help="With --band: also rearrange, mix and produce it at random.")
    ] = False,
    shard_minutes: Annotated[float, Option(min=0.01, help="The audio in one shard.")] = 120,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say how large it would be.")] = False,
    force: Force = False,
    soundfonts: SoundFonts = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Render MIDI at many tempi into a data set.

    Without --midi, the music is the paper's bars of Groove. --midi reads MIDI files of types 0 and
    1, also within .rmi and .kar files. A kit that lacks one of a file's drums is left out for it.

    --band obeys a file's programs, volume, expression, vibrato, pedal, pitch bend and
    transpositions. Its features have 60 semitone bands after the 64 mel bands. No General MIDI font
    is in the validation split. With --vary, added drums come from Groove if it is on disk, and no
    two splits borrow the same groove. With --stems it only rearranges, so the stems still add up.

    Audio above 22,050 Hz is synthesised at that rate. In the files of --notes, a beat is a quarter
    note, drums have General MIDI keys, and the pedal is in the lengths of the notes.

    If you edit the data set's README.md, run the command again. Your text stays, and ours becomes
    README.groovebench.md.
    """
    options = dict(locals())
    from groovebench.api.render import render_folder

    del options["out"], options["dry_run"]
    rendered = render_folder(out, dry_run, **options)
    print(rendered.size if dry_run else f"{out}: {rendered.size}")
    if rendered.skipped_files:
        raise Exit(1)


@app.command()
def verify(folder: Annotated[Path, Argument(help="A data set made by render.")]) -> None:
    """Check that every file of a data set is there and unaltered."""
    from groovebench.api.render import verify

    clips = verify(folder).manifest
    print(f"{folder} is intact: {len(clips)} clips in {clips['shard'].nunique()} shard(s).")


@app.command()
def kits(
    file: Annotated[
        Path | None, Argument(help="An SF2 or SF3 file, or a Hydrogen kit's folder.")
    ] = None,
    split: Annotated[Split, Option(case_sensitive=False, help="For the entries.")] = Split.train,
    soundfonts: SoundFonts = None,
) -> None:
    """List a SoundFont's kits as YAML, or with no file the declared kits.

    A declared kit's line has its name, split, family, file, bank and preset.

    A preset that is silent on a key that Groove plays is commented out. A Hydrogen kit's
    instruments have names and no keys, so check the key_map that is guessed from them.
    """
    from groovebench.api.kits import list_kits

    print(list_kits(file, split.value, soundfonts), end="")


@app.command()
def audit(soundfonts: SoundFonts = None) -> None:
    """Check that no kits in different splits share samples.

    Two hits count as one sample if they correlate by 0.95. A retuned sample can be missed.
    """
    from groovebench.api.kits import audit

    compared, overlaps = audit(soundfonts)
    for pair in overlaps:
        print(
            f"{pair.first.name} ({pair.first.split}) and {pair.second.name} ({pair.second.split}) "
            f"share samples on keys {pair.keys}: correlation {pair.correlation:.2f}"
        )
    if overlaps:
        raise GroovebenchError(
            f"{len(overlaps)} pairs of kits share samples across splits. "
            "Give their fonts one family and one split in soundfonts.yaml."
        )
    print(f"No samples are shared across the splits of {compared} kits.")
