from pathlib import Path

import mido
import numpy as np
import pandas as pd
import pytest

from groovebench.api.render_options import RenderOptions
from groovebench.api.render_plan import plan_clips
from tests.helpers import hits, metre, tempo, write_midi

RATE, FILE = 22_050, Path("song.mid")
FLUTE = (0, mido.Message("program_change", program=73))


def control(tick, number, value):
    return tick, mido.Message("control_change", control=number, value=value)


def played(*events, scales="0", **options):
    write_midi(FILE, [metre(0, 4, 4), *events])
    return plan_clips(
        RenderOptions(scales=scales, midi=FILE, kit=["fluid-standard"], band=True, **options)
    ).clips


def heard(*events, scale=0, at_s=1.0):
    """The pitch and level of an A that a flute holds for 1.9 s."""
    [clip] = played(FLUTE, *hits([0], 69, 0, 1850), *events, scales=f"{scale},")
    piece = clip.audio()[round(at_s * RATE) :][: RATE // 4]
    return np.abs(np.fft.rfft(piece * np.hanning(len(piece)), RATE)).argmax(), piece.std()


def test_volume_expression_and_bend_are_played_when_they_are_due():
    pitch, level = heard()
    assert heard(control(480, 7, 50))[1] == pytest.approx(level / 4, rel=0.05)
    assert heard(control(480, 11, 32))[1] < level / 10
    bend = (1400, mido.Message("pitchwheel", pitch=8191))
    assert heard(bend)[0] == pitch
    assert heard(bend, scale=13, at_s=1.05)[0] == pytest.approx(pitch * 2 ** (2 / 12), rel=0.01)
    wider = [control(0, *pair) for pair in ((101, 0), (100, 0), (6, 5))]
    assert heard(*wider, bend, at_s=1.5)[0] == pytest.approx(pitch * 2 ** (5 / 12), rel=0.01)


def sysex(tick, *data):
    return tick, mido.Message("sysex", data=data)


def coarse_tuning(tick, semitones):
    return [control(tick, 101, 0), control(tick, 100, 2), control(tick, 6, 64 + semitones)]


@pytest.mark.parametrize(
    ("events", "semitones"),
    [
        (coarse_tuning(0, -3), -3),
        ([sysex(0, 0x7F, 0x7F, 4, 4, 0, 71)], 7),
        ([sysex(0, 0x41, 0x10, 0x42, 0x12, 0x40, 0, 5, 60, 0x7F)], -4),
        ([sysex(0, 0x41, 0x10, 0x42, 0x12, 0x40, 0x11, 0x16, 65, 0x58)], 1),
        ([sysex(0, 0x43, 0x10, 0x4C, 0, 0, 6, 76), *coarse_tuning(0, -1)], 11),
        ([sysex(0, 0x43, 0x10, 0x4C, 8, 0, 8, 70)], 6),
        ([sysex(0, 0x43, 0x10, 0x4C, 8, 1, 8, 70)], 0),  # another channel
        ([*coarse_tuning(0, 0), control(0, 99, 1), control(0, 98, 8), control(0, 6, 70)], 0),
    ],
)
def test_a_transposition_moves_the_sound_and_the_stored_notes_once(events, semitones):
    [clip] = played(FLUTE, *events, *hits([0], 69, 0, 1850))
    assert clip.score().notes["key"].tolist() == [69 + semitones]
    spectrum = np.abs(np.fft.rfft(clip.audio()[RATE // 2 :][:RATE]))
    assert spectrum.argmax() == pytest.approx(440 * 2 ** (semitones / 12), rel=0.02)


def test_a_transposition_spares_drums_stays_on_the_keyboard_and_ends_at_a_reset():
    up, reset = sysex(400, 0x7F, 0x7F, 4, 4, 0, 74), sysex(1400, 0x7E, 0x7F, 9, 1)
    melody = [*hits([0, 480, 1440], 50, 0), *hits([960], 120, 0)]
    [clip] = played(up, reset, *melody, *hits([500], 38))
    assert clip.pattern.notes["key"].tolist() == [50, 60, 38, 118, 50]


def test_notes_that_a_font_has_no_sound_for_are_named(capfd):
    beat = hits(range(0, 4000, 480))
    played(*beat, *hits([240, 720, 1200], key=12))
    assert "song.mid: left out 3 drum note(s) on fluid, which is silent on key 12" in "".join(
        capfd.readouterr()
    )
    played(*beat, (0, mido.Message("program_change", program=43)), *hits([0], 120, 0))
    assert "instruments do not reach key 120" in "".join(capfd.readouterr())
    played(*beat, *hits([240, 720], key=26), roland=True)
    assert "left out" not in "".join(capfd.readouterr())


def test_notes_last_longer_at_a_slower_tempo_and_under_the_pedal():
    level = heard()[1]
    assert heard(scale=-13, at_s=2.3)[1] > level / 2
    pedalled = [FLUTE, control(0, 64, 127), control(900, 64, 0), *hits([0], 69, 0, 100)]
    [clip] = played(*pedalled, *hits([800], 69, 0, 1000))
    assert all(clip.audio()[round(t * RATE) :][:2000].std() > level / 2 for t in (0.6, 1.5))


@pytest.mark.parametrize("scale", [-13, 13])
def test_labels_stay_within_5_ms_after_ten_minutes(scale):
    changes = [tempo(tick, 90 + tick // 1920 % 47) for tick in range(0, 560_000, 7000)]
    marimba = (0, mido.Message("program_change", program=12))
    [clip] = played(marimba, *changes, *hits([0, 554_880, 558_720], 72, 0), scales=f"{scale},")
    audio, downbeats = clip.audio(), clip.info().beats.downbeats
    assert downbeats[-1] * 2 ** (scale / 26) > 600
    onset = np.argmax(np.abs(audio[round((downbeats[-1] - 0.1) * RATE) :]) > 0.05 * audio.max())
    assert abs(onset / RATE - 0.1) < 0.005


def test_fonts_are_split_by_family_and_a_beats_file_wins(cli):
    write_midi(FILE, hits(range(0, 4000, 480), 60, 0))
    Path("song.beats").write_text("0.25\t3\n0.75\t1\n1.25\t2\n1.75\t1\n")
    cli(
        "render",
        "--midi",
        FILE,
        "--band",
        "--split-by=kit",
        "--keep-doubtful",
        "--scales=-13",
        "--jobs=1",
    )
    manifest = pd.read_parquet("dataset/manifest.parquet")
    splits = set(zip(manifest["family"], manifest["split"], strict=True))
    assert splits == {("fluid", "train"), ("opl3", "train"), ("tim", "test")}
    assert manifest["downbeats"][0] == pytest.approx(np.array([0.75, 1.75]) * 2**0.5, abs=1e-4)


def test_a_varied_song_keeps_its_notes_on_its_labels():
    for seed in range(5):
        [clip] = played(*hits(range(0, 20_000, 1920), 60, 0, 1500), vary=True, seed=seed)
        notes, downbeats = clip.pattern.notes, clip.info().beats.downbeats
        starts = notes["start"][notes["part"] == 0][1:]
        assert np.abs(starts[:, None] - downbeats).min(axis=1).max(initial=0) < 0.15


def test_a_bad_file_is_skipped_and_a_kit_that_lacks_a_key_is_left_out(cli):
    write_midi(Path("in/plain.mid"), hits([0]))
    write_midi(Path("in/timbales.mid"), hits([0], key=66))
    Path("in/broken.mid").write_bytes(b"MThd")
    options = [
        "--kit=tim-room",
        "--kit=avl-black-pearl",
        "--split-by=kit",
        "--scales=1",
        "--jobs=1",
    ]
    told = cli("render", "--midi=in", *options, code=1).err
    assert "broken.mid is cut off" in told
    assert "timbales.mid: left out avl-black-pearl, silent on key 66" in told
    assert len(pd.read_parquet("dataset/manifest.parquet")) == 3
