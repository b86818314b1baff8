from pathlib import Path

import pytest

from groovebench.io.pairing import pair_files

# Each line has a recording and its annotation. A dash stands for one that is not there.
LAYOUTS = {
    "beside": """
        x/mix.wav x/mix.beats
        y/mix.wav -
        - z/mix.beats
    """,
    "parallel trees": """
        sound/train/T1/mix.flac truth/train/T1/mix.beats
        sound/test/T1/mix.flac truth/test/T1/mix.beats
        sound/train/T2/mix.flac -
        - truth/train/T3/mix.beats
    """,
    "a folder for each song": """
        x/audio/take.wav x/labels/take.beats
        y/audio/take.wav y/labels/take.beats
    """,
    "other albums": """
        audio/x/07.wav -
        - annotations/y/07.beats
    """,
    "flat annotations": """
        Data/Tango/one.wav truth/one.beats
        Data/Waltz/two.wav truth/TWO.txt
        Data/Tango/both.wav -
        Data/Waltz/both.wav -
        - truth/both.beats
        - Data/Tango/notes.txt
    """,
    "some beside": """
        songs/one.wav songs/one.beats
        songs/two.wav truth/two.beats
    """,
    "gtzan": """
        genres/pop/pop.00003.au annotations/beats/gtzan_pop_00003.beats
        genres/jazz/jazz.00004.au more/gtzan/annotations/beats/gtzan_jazz_00004.beats
    """,
    "rwc": """
        - notes/archive/RWC-J/RWC_J002.csv
        RWC-J/RWC_J002.wav notes/beats/RWC-J/RWC_J002.csv
    """,
    "two candidates": """
        audio/take.wav -
        - truth/x/take.beats
        - truth/y/take.beats
    """,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_recording_gets_its_annotation_and_no_other(layout):
    rows = [line.split() for line in LAYOUTS[layout].strip().splitlines()]
    audio = [Path(name) for name, _ in rows if name != "-"]
    labels = [Path(name) for _, name in rows if name != "-"]
    wanted = dict(map(Path, row) for row in rows if "-" not in row)
    assert pair_files(Path(), audio, Path(), labels) == wanted


def test_below_two_roots_the_first_folder_counts_too():
    truth = [Path("truth/x/07.beats")]
    assert not pair_files(Path("truth"), truth, Path("out"), [Path("out/y/07.beats")])
    assert pair_files(Path("truth"), truth, Path("out"), [Path("out/07.beats")])
