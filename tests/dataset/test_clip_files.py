from pathlib import Path

import mido
import numpy as np
import pretty_midi
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import groovebench
from groovebench.api.render_options import RenderOptions
from groovebench.api.render_plan import plan_clips
from groovebench.dataset.features import compute_features
from groovebench.io.midi import read_midi
from groovebench.io.midi_writer import midi_bytes
from groovebench.music import DRUMS, NOTE, Beats, Pattern
from tests.helpers import hits, metre, tempo, write_midi

STEMS = {35: "kick", 40: "snare", 45: "toms", 42: "hi-hat", 51: "cymbals", 56: "percussion"}


def render(**options):
    return groovebench.render("set", **{"kit": "fluid-standard", "jobs": 1} | options)


def onset_near(audio, rate, time_s):
    """Where, within 60 ms, the level over the next 4 ms most exceeds that over the last 20 ms."""
    energy = np.r_[0, np.cumsum(np.pad(audio, rate) ** 2)]
    places = rate + np.arange(round((time_s - 0.06) * rate), round((time_s + 0.06) * rate))
    after = (energy[places + rate // 250] - energy[places]) / 4
    before = (energy[places] - energy[places - rate // 50]) / 20
    assert after.max() > 1e-6
    return places[np.argmax(after / (before + 0.01 * after.max()))] / rate - 1


def stems_of(row, rate, kind="wav"):
    """A clip's stems by name, once they are known to sum to its mix."""
    mix, found = soundfile.read(f"set/audio/{row.clip}.{kind}")
    stems = {name: soundfile.read(f"set/stems/{row.clip}.{name}.{kind}")[0] for name in row.stems}
    assert (found, len(mix)) == (rate, round(row.duration * rate))
    assert np.array_equal(sum(stems.values()), mix)
    assert np.abs(mix).max() > 0.5
    return stems


@pytest.mark.parametrize("rate", [16_000, 44_100])
def test_each_written_drum_note_begins_in_its_stem(rate):
    notes = [e for at, key in enumerate(STEMS) for e in hits(range(130 * at, 1900, 960), key)]
    write_midi(Path("a.mid"), [metre(0, 4, 4), tempo(0, 93), tempo(1440, 120)], notes)
    data = render(midi="a.mid", bpm=[50, 200], sample_rate=rate, notes=True, stems=True)
    assert data.manifest["bpm"].tolist() == [50, 200]
    for item, row in zip(data, data.manifest.itertuples(), strict=True):
        stems, midi = stems_of(row, rate), pretty_midi.PrettyMIDI(f"set/audio/{row.clip}.mid")
        written = sorted((note.start, note.pitch) for note in midi.instruments[0].notes)
        assert len(written) == 12
        for start, key in written:
            assert onset_near(stems[STEMS[key]], rate, start) == pytest.approx(start, abs=0.01)
        assert item["notes"][:, [0, 2]].numpy() == pytest.approx(np.array(written))
        assert midi.get_beats()[:4] == pytest.approx(row.beats, abs=1e-3)
        assert (item["sample_rate"], len(item["audio"])) == (rate, len(stems["kick"]))
    assert groovebench.collate(data[:])["notes"].shape == (2, 12, 5)


@pytest.mark.parametrize("rate", [11_025, 48_000])
def test_each_written_note_of_a_band_begins_in_its_instruments_stem(rate):
    marimba = [(0, mido.Message("program_change", program=12)), *hits([0, 700, 1440], 72, 0)]
    write_midi(Path("a.mid"), [metre(0, 4, 4)], marimba, hits([240], 55, 1), hits([480, 960], 38))
    options = {"band": True, "notes": True, "stems": True, "audio": "flac", "sample_rate": rate}
    for row in render(midi="a.mid", bpm=[50, 200], **options).manifest.itertuples():
        stems, midi = stems_of(row, rate, "flac"), f"set/audio/{row.clip}.mid"
        assert list(stems) == ["01-marimba", "02-acoustic-grand-piano", "03-drums"]
        parts = pretty_midi.PrettyMIDI(midi).instruments
        assert [len(part.notes) for part in parts] == [3, 1, 2]
        for part, stem in zip(parts, stems.values(), strict=True):
            for note in part.notes:
                assert onset_near(stem, rate, note.start) == pytest.approx(note.start, abs=0.01)


@pytest.mark.parametrize("rate", [22_050, 44_100])
def test_the_notes_of_a_groove_come_after_its_silence_and_stems_leave_its_features_alone(rate):
    options = {"bpm": 80, "scales": [-26, 26], "limit": 2, "kit": "tim-room"}
    plain = [item["features"] for item in render(**options)]
    data = render(notes=True, stems=True, sample_rate=rate, **options)
    for item, row, features in zip(data, data.manifest.itertuples(), plain, strict=True):
        assert row.bpm == {-26: 40, 26: 160}[row.scale]
        assert item["features"].equal(features)
        kick, notes = stems_of(row, rate)["kick"], item["notes"].numpy()
        for start in notes[notes[:, 2] == 36, 0]:
            assert onset_near(kick, rate, start) == pytest.approx(start, abs=0.01)
        bar_lines = pretty_midi.PrettyMIDI(f"set/audio/{row.clip}.mid").get_downbeats()
        assert bar_lines[1:] == pytest.approx(row.downbeats, abs=1e-3)
        if rate == 22_050:
            assert (
                np.abs(compute_features(item["audio"].numpy()).T - features.numpy()).mean() < 0.01
            )


def test_a_higher_rate_is_played_and_not_just_resampled():
    write_midi(Path("a.mid"), hits([0], 49))
    audio = render(midi="a.mid", scales=1, sample_rate=44_100)[0]["audio"].numpy()
    power = np.abs(np.fft.rfft(audio)) ** 2
    assert power[round(0.55 * len(power)) :].sum() > 0.005 * power.sum()


@pytest.mark.parametrize("stems", [False, True])
def test_a_varied_song_has_its_rate_notes_and_stems(stems):
    write_midi(Path("a.mid"), [metre(0, 4, 4)], hits(range(0, 5000, 960), 60, 0, 800))
    data = render(midi="a.mid", bpm=150, vary=True, notes=True, stems=stems, sample_rate=32_000)
    [row] = data.manifest.itertuples()
    assert (row.bpm, len(data[0]["audio"])) == (150, round(row.duration * 32_000))
    assert len(data[0]["notes"]) >= 4
    assert not stems or stems_of(row, 32_000)


def test_audio_on_demand_keeps_an_absolute_tempo():
    render(bpm=171.5, limit=1, kit="tim-room")
    [item] = groovebench.open_dataset("set", audio=True)
    assert "_171.5bpm_+00" in item["clip"]
    assert (
        np.abs(compute_features(item["audio"].numpy()).T - item["features"].numpy()).mean() < 0.01
    )


@given(
    st.sampled_from([0, 0.004, 0.7, 40]),
    st.lists(st.sampled_from([0.13, 0.5, 0.5, 0.81, 2.4, 21]), min_size=1, max_size=12),
    st.integers(1, 20),
)
def test_any_beats_and_parts_come_back_from_the_midi_file(lead_s, gaps, parts):
    times = lead_s + np.cumsum([0, *gaps])
    beats = Beats(times, (np.arange(len(times)) + parts) % 3 + 1)
    rows = [
        (times[n % len(times)], 0.1, 30 + n, 1 + n, n, (n, DRUMS)[n > 17]) for n in range(parts)
    ]
    notes = np.array(rows, NOTE)
    Path("a.mid").write_bytes(midi_bytes(Pattern("", "", "", notes, beats, times[-1] + 1)))
    found = np.sort(read_midi(Path("a.mid")).notes, order="key")
    assert found["start"] == pytest.approx(notes["start"], abs=1e-4)
    played = ["key", "velocity", "program"]
    assert found[played].tolist() == notes[played].tolist()


@pytest.mark.parametrize(("text", "widest"), [("27", 13), ("53", 26), ("105", 52), ("-52,3", 52)])
def test_scales_reach_two_octaves(text, widest):
    write_midi(Path("a.mid"), hits([0]))
    tempi = [
        clip.info().bpm
        for clip in plan_clips(
            RenderOptions(scales=text, midi=Path("a.mid"), kit=["tim-room"])
        ).clips
    ]
    assert tempi[0] == pytest.approx(120 / 2 ** (widest / 26), abs=1e-3)
    assert len(tempi) == (2 if "," in text else int(text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--scales=-53"], "from -52 to 52"),
        (["--scales=107"], "up to 105"),
        (["--bpm=19.9"], "limits of 20 and 480"),
        (["--bpm=90,nan"], "limits of 20 and 480"),
        (["--bpm=fast"], "limits of 20 and 480"),
        (["--bpm="], "limits of 20 and 480"),
        (["--sample-rate=0"], "limits of 8,000 and 96,000 Hz"),
        (["--sample-rate=192000"], "limits of 8,000 and 96,000 Hz"),
        (["--scales=105", "--bpm=" + ",".join(map(str, range(20, 480)))], "limit is 5,000,000"),
        (["--midi=hour.mid", "--bpm=30"], "hour.mid would last 240 minutes"),
        (["--midi=hour.mid", "--scales=1", "--stems", "--sample-rate=48000"], "500,000,000"),
        (["--midi=bars.mid", "--bpm=90"], "no tempo to start from"),
    ],
)
def test_what_is_past_a_limit_is_refused_before_any_work(cli, options, message):
    write_midi(Path("hour.mid"), hits([0, 3599 * 960]))
    write_midi(Path("bars.mid"), hits([0, 1920])).with_suffix(".beats").write_text("0\n2\n")
    cli("render", *options, *["--kit=tim-room"] * ("--midi" in options[0]), error=message)
    assert not Path("dataset").exists()
