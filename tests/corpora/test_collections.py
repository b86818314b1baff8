from pathlib import Path

import numpy as np
import pytest
import soundfile

from groovebench.corpora.recordings import load_recordings
from groovebench.corpora.songs import load_songs
from tests.helpers import hits, metre, write_midi

LAYOUTS = {
    "gtzan": ("genres/rock/rock.0002{}.au", "beats/gtzan_rock_0002{}.beats", "", "\t"),
    "ballroom": ("BallroomData/Waltz/Media-{}.wav", "BallroomAnnotations/Media-{}.beats", "", " "),
    "rwc": ("RWC-P/RWC_P00{}.wav", "annotations/beats/RWC-P/RWC_P00{}.csv", "t;beat\n", ";"),
    "mine": ("Take {}.FLAC", "take {}.TXT", "time,beat\n", ","),
}


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_pairs_audio_with_beats_and_counts_the_rest(name, monkeypatch):
    monkeypatch.setenv("GROOVEBENCH_DATA", ".")
    audio, labels, header, separator = LAYOUTS[name]
    for index in range(3):
        path = Path(name, audio.format(index))
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, np.zeros(100), 22_050)
    beats = "".join(f"{n / 2}{separator}{n % 3 + 1}\n" for n in range(7))
    write(Path(name, labels.format(0)), header + beats)
    write(Path(name, labels.format(1)), "0.5\n1.0\n1.5\n")
    collection = load_recordings(name)
    [recording] = collection.recordings
    assert recording.beats.downbeats.tolist() == [0, 1.5, 3]
    assert recording.gtzan_split == ("test" if name == "gtzan" else None)
    assert (len(collection.without_downbeats), len(collection.without_annotation)) == (1, 1)


def song(path, shift=0, signature=True):
    """Long chords on the bar lines over quiet beats."""
    notes = hits(range(shift, 30_000, 1920), 48, channel=0, length=1800)
    notes += hits(range(shift, 30_000, 480), 72, channel=1, velocity=50)
    write_midi(Path(path), [metre(0, 4, 4), *notes] if signature else notes)


def test_songs_take_labels_from_beat_files_and_are_screened():
    song("songs/game/good.mid")
    song("songs/game/off-beat.mid", shift=240)
    song("songs/game/wrong-bar.mid", shift=480)
    song("songs/game/no-metre.mid", signature=False)
    for name in ("rwc/MIDI_aligned/RWC-P/RWC_P001.mid", "pop/001/001.mid"):
        song(f"songs/{name}", shift=480)
    beats = [(0.5 + n / 2, n % 4 + 1) for n in range(60)]
    write(
        Path("songs/rwc/beats/RWC-P/RWC_P001.csv"),
        "t;beat\n" + "".join(f"{t};{n}\n" for t, n in beats),
    )
    write(
        Path("songs/pop/001/beat_midi.txt"),
        "".join(f"{t} {n % 2} {int(n == 1)}\n" for t, n in beats),
    )
    collection = load_songs([Path("songs")])
    first_downbeats = {item.name: item.beats.downbeats[0] for item in collection.songs}
    assert first_downbeats == {"game-good": 0, "POP909-001": 0.5, "RWC_P001": 0.5}
    assert collection.left_out == {
        "notes off the beats": 1,
        "bars start on a weak beat": 1,
        "unreadable or without bars": 1,
    }
