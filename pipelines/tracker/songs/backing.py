"""Songs in many styles: our charts and melodies, accompanied by the program MMA.

Labels come from the chart, because MMA writes wrong time signatures for some styles.
"""

import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.random import Generator

from groovebench.digests import generator_for
from groovebench.errors import GroovebenchError
from groovebench.io.midi import read_midi
from groovebench.music import Beats, Pattern
from groovebench.progress import progress
from pipelines.tracker.songs.charts import Chart, write_chart, write_melody

_LENGTH_S = 64
_LEADS = {
    "jazz": (0, 0, 11, 26, 56, 59, 65, 66, 66, 71),
    "blues": (0, 22, 27, 29, 53, 54, 66),
    "classical": (0, 0, 40, 40, 42, 48, 68, 71, 73),
}
_SINGERS = (22, 27, 52, 53, 54, 65, 73, 85)


@dataclass(frozen=True)
class Family:
    """Styles of MMA's library, `stdlib` unless a folder is named, and how they are played."""

    name: str
    share: float
    harmony: str
    bpm: tuple[int, int]
    styles: str
    metre: int = 4
    swings: bool = False


_FAMILIES = (
    Family("jazz", 14, "jazz", (105, 235), "swing easyswing fastswing bebop bigband jazzcombo "
           "jazzguitar modernjazz descendingjazz gypsyjazz dixie casio/jazzcombo casio/modernjazz "
           "casio/swing casio/fastbigband yamaha/jazztrio yamaha/jazzswing yamaha/jazzbasie "
           "yamaha/jazzGrtrio", swings=True),
    Family("jazz", 6, "jazz", (55, 115), "slowjazz mellowjazz nitejazz evansish easyswing "
           "folkyjazz casio/slowswing casio/slowbigband", swings=True),
    Family("jazz", 2, "jazz", (100, 200), "jazzwaltz modernjazzwaltz fastjazzwaltz", 3, True),
    Family("jazz", 0.7, "jazz", (120, 190), "jazz-54", 5, True),
    Family("blues", 8, "blues", (80, 180), "blues fastblues countryblues boggiewoggie "
           "shuffleboggie rb jive strut casio/blues casio/shuffleboogie casio/shufflerock",
           swings=True),
    Family("blues", 4, "blues", (48, 85), "slowblues blues128 rock-128 ballad128 slowspiritual "
           "casio/slowrock", swings=True),
    Family("latin", 5, "jazz", (95, 170), "bossanova chacha beguine bolero calypso rhumba "
           "jazzrhumba mambo salsa samba son tango"),
    Family("folk", 5, "folk", (85, 180), "bluegrass folk folkrock hillcountry countryswing "
           "slowcountry polka zydeco ragtime spiritual"),
    Family("folk", 3, "folk", (75, 190), "waltz countrywaltz frenchwaltz rockwaltz fastwaltz "
           "casio/popwaltz", 3),
    Family("folk", 0.7, "folk", (90, 130), "68march", 2, True),
    Family("pop", 9, "pop", (75, 150), "8beat basicrock 60srock softrock bvfunk dsoul boneym ska "
           "popballad rockballad casio/funk1 casio/funk2 casio/hip-hop casio/discosoul casio/soul "
           "casio/house casio/triphop casio/modernrb casio/16beat1 casio/heavymetal casio/rock2 "
           "pflib/metal1 pflib/metal2"),
    Family("classical", 7, "classical", (50, 150), "arpeggio44 hymn stringballad pianoballad "
           "guitarballad lullaby march bwmarch"),
    Family("classical", 3, "classical", (60, 180), "arpeggiowaltz waltz vienesewaltz", 3),
    Family("reggae", 7, "pop", (62, 100), ""),
)  # fmt: skip


def backing_songs(count: int, seed: int) -> Iterator[Pattern]:
    """Each song's `style` is "MMA-" and its family."""
    program = shutil.which("mma")
    if count and not program:
        raise GroovebenchError(
            "The program `mma` is missing. Install the Debian package mma, or set "
            "`backing_songs: 0` in params.yaml."
        )
    shares = np.array([family.share for family in _FAMILIES])
    with TemporaryDirectory() as folder, progress("Writing songs", count, "song") as bar:
        for number in range(count):
            random = generator_for(seed, "backing", number)
            family = _FAMILIES[random.choice(len(shares), p=shares / shares.sum())]
            yield _song(f"MMA-{number:04d}", family, Path(str(program)), Path(folder), random)
            bar.update()


def _song(name: str, family: Family, program: Path, folder: Path, random: Generator) -> Pattern:
    bpm = round(np.exp(random.uniform(*np.log(family.bpm))))
    metre = family.metre
    if family.styles:
        opening, grooves = _library_style(program, str(random.choice(family.styles.split())))
    else:
        opening, grooves = _reggae(random), []
    chart = write_chart(family.harmony, metre, round(_LENGTH_S * bpm / 60 / metre), random)
    lines = [f"RndSeed {random.integers(10**6)}", *opening, f"Tempo {bpm}"]
    (folder / "song.mma").write_text("\n".join([*lines, *_bars(chart, grooves, random), ""]))
    command = [str(program), "-w", "-f", "song.mid", "song.mma"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        said = " ".join((done.stdout + done.stderr).split())[-200:]
        raise GroovebenchError(f"{program} failed on '{opening[0]}' ({said}). Use MMA 21 or later.")
    notes = read_midi(folder / "song.mid").notes
    # Fast swing is nearly even.
    swing = float(np.interp(bpm, [120, 240], [0.67, 0.56])) if family.swings else 0.5
    lead = int(random.choice(_LEADS.get(family.harmony, _SINGERS)))
    melody = write_melody(chart, lead, swing, random)
    melody["start"] *= 60 / bpm
    melody["length"] *= 60 / bpm
    notes = np.sort(np.concatenate([notes, melody]), order="start")
    index = np.arange(metre * len(chart.bars))
    beats = Beats(index * 60 / bpm, index % metre + 1)
    return Pattern(name, name, f"MMA-{family.name}", notes, beats, len(index) * 60 / bpm)


def _library_style(program: Path, style: str) -> tuple[list[str], list[str]]:
    """The line that loads a style, and its grooves but for introductions and endings."""
    style = style if "/" in style else f"stdlib/{style}"
    path = program.resolve().parents[1] / "share/mma/lib" / f"{style}.mma"
    if not path.exists():
        raise GroovebenchError(f"MMA's style {path} is missing. Install the Debian package mma.")
    names = re.findall(r"(?im)^\s*DefGroove\s+(\S+)", path.read_text("latin-1"))
    special = re.compile(r"(?i:intro|end|fill|metronome|break)|(F[AB]|\dE)$")
    return [f"Use {style}"], [name for name in names if not special.search(name)] or names[:1]


def _bars(chart: Chart, grooves: list[str], random: Generator) -> Iterator[str]:
    for number, chords in enumerate(chart.bars):
        if grooves and number % 8 == 0:
            yield f"Groove {random.choice(grooves)}"
        yield " ".join(map(str, chords))


def _track(kind: str, sound: str, *hits: str) -> list[str]:
    setting = "Tone" if kind.startswith("Drum") else "Voice"
    return [f"{kind} {setting} {sound}", f"{kind} Sequence {{{'; '.join(hits)}}}"]


def _reggae(random: Generator) -> list[str]:
    """MMA has no reggae band: short chords on the off-beats, over a one drop or a steady kick."""
    late = random.choice([0.25, 0.25, 0.31])
    offbeats = np.arange(1.5, 5)
    sixteenths = np.sort(np.r_[1:5:0.5, 1 + late : 5 : 0.5])
    skank = np.r_[offbeats, offbeats + late] if random.random() < 0.25 else offbeats
    line = sixteenths[random.random(16) < np.where(sixteenths == 1, 0.8, 0.55 - 0.08 * sixteenths)]
    bass = [f"{beat:g} 16 {random.choice([1, 1, 3, 5]) if beat > 1 else 1} 115" for beat in line]
    kicks = [(2, 4), (2, 4), (1, 3), (1, 2, 3, 4)][random.integers(4)]
    hats = sixteenths[:: random.integers(1, 3)]
    lines = [
        "Time 4",
        *_track("Chord-Skank", "CleanGuitar", *(f"{beat:g} 32 95" for beat in np.sort(skank))),
        *_track("Chord-Piano", "Piano1", *(f"{beat:g} 32 80" for beat in offbeats)),
        *_track("Bass", "FingeredBass", *(bass or ["1 4 1 115"])),
        "Bass Octave 3",
        *_track("Drum-Kick", "KickDrum1", *(f"{beat} 0 110" for beat in kicks)),
        *_track("Drum-Rim", str(random.choice(["SideKick", "SnareDrum1"])), "2 0 100", "4 0 100"),
        *_track(
            "Drum-Hat", "ClosedHiHat", *(f"{b:g} 0 {80 if b % 1 == 0.5 else 55}" for b in hats)
        ),
    ]
    if random.random() < 0.5:
        lines += _track("Chord-Bubble", "Organ1", *(f"{b:g} 32 55" for b in sixteenths[1::2]))
    return lines
