from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

import groovebench
from groovebench.api.diagnose import diagnose
from groovebench.code.loading import UserSpec
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.diagnosis import findings, variations
from groovebench.diagnosis.mistakes import mistake
from groovebench.diagnosis.stretching import stretched, vary_recordings
from groovebench.diagnosis.variations import FACTORS, PLAIN, vary_grooves
from groovebench.evaluation.metrics import f1
from groovebench.experiment.entries import BUILT_IN, Entry
from groovebench.music import Beats
from groovebench.report import diagnosis_page
from groovebench.synthesis.kits import load_kits
from groovebench.system.workers import Workers

RATE = 22_050


def onsets(audio, sample_rate):
    """The times and peaks of sudden sounds."""
    peaks = np.abs(audio[: len(audio) // 110 * 110]).reshape(-1, 110).max(axis=1)
    loud = np.flatnonzero(peaks > 0.2 * peaks.max())
    starts = loud[np.diff(loud, prepend=-99) > 20]
    return starts * 110 / sample_rate, np.array([peaks[at : at + 10].max() for at in starts])


def accents(audio, sample_rate):
    times, peaks = onsets(audio, sample_rate)
    return times[peaks > 0.65 * peaks.max()]


def clicks(bpm, bars):
    steady = Beats.steady(bpm, bars)
    beats = Beats(steady.times + 0.2, steady.numbers)
    audio = np.zeros(RATE * bars * 240 // bpm)
    time_s = np.arange(1500) / RATE
    click = np.sin(2 * np.pi * 1500 * time_s) * np.exp(-60 * time_s)
    for when_s, number in zip(beats.times, beats.numbers, strict=True):
        audio[round(when_s * RATE) :][:1500] = click * (0.9 if number == 1 else 0.4)
    return audio.astype(np.float32), beats


def write_songs(bpm_by_name):
    Path("songs").mkdir()
    for name, bpm in bpm_by_name.items():
        audio, beats = clicks(bpm, 3)
        soundfile.write(f"songs/{name}.wav", audio, RATE)
        Path(f"songs/{name}.beats").write_text(beats.as_text())


@pytest.fixture(scope="module")
def planned():
    return vary_grooves(demo_grooves(), load_kits(), 3)


def knowing(clips, fault):
    """A tracker that tells the clips apart by their length, and answers `fault(audio, beats)`."""
    truth = {round(clip.info().duration * RATE): clip.info().beats for clip in clips}
    return lambda audio, sample_rate: fault(audio, truth[len(audio)])


def is_noisy(audio):
    return np.percentile(np.abs(np.diff(audio)), 25) > 0.3 * audio.std()


FAULTS = {
    "Fast tempi: at 160 BPM, F1 falls from 1.00 to 0.00 .* also falls at 200 and 240 BPM": (
        lambda audio, beats: beats.downbeats if beats.bpm < 141 else []
    ),
    "On 3 of 3 plain clips, it puts the bar on beat 2, a beat late": (
        lambda audio, beats: beats.times[beats.numbers == 2]
    ),
    "On 3 of 3 plain clips, it follows the bars with a steady lag, 90 ms late": (
        lambda audio, beats: beats.downbeats + 0.09
    ),
    "Noise: at 0 dB SNR, F1 falls from 1.00 to 0.00 .* is lost": (
        lambda audio, beats: [] if is_noisy(audio) else beats.downbeats
    ),
}


@pytest.mark.parametrize("named", FAULTS)
def test_a_planted_fault_is_named_and_nothing_else(planned, named):
    clips = [clip for clip in planned if clip.factor in (PLAIN, "tempo", "noise")]
    clips = [clip for clip in clips if clip.level not in (40, 50, 60)]  # they take the longest
    spec = UserSpec.holding(knowing(clips, FAULTS[named]))
    scores = findings.score_tracker(spec, clips, Path("w"), Workers(1))
    found = findings.analyse("faulty", Entry("faulty", spec), scores, clips).weaknesses
    assert pd.Series([weakness.text for weakness in found]).str.match(named).tolist() == [True]


@pytest.mark.parametrize("bpm", [47, 118, 215])
@pytest.mark.parametrize(
    ("kind", "answer"),
    [
        ("right", lambda t: t[::4] + 0.03),
        ("doubled", lambda t: t[::2]),
        ("halved", lambda t: t[::8]),
        ("bar_on_3", lambda t: t[2::4] - 0.02),
        ("bar_on_4", lambda t: t[3::4]),
        ("lag", lambda t: t[4::4] - 0.08),
        ("offbeat", lambda t: (t[1::4] + t[2::4]) / 2),
        ("miscounted", lambda t: t[::3]),
        ("lost", lambda t: t[::4] * 1.31 + 0.12),
        ("lost", lambda t: t[:0]),
    ],
)
def test_kinds_of_error_are_told_apart_at_any_tempo(bpm, kind, answer):
    truth = Beats.steady(bpm, 9)
    found = answer(truth.times)
    assert mistake(truth, found, f1(truth.downbeats, found))[0] == kind


def test_each_level_changes_the_sound_and_keeps_to_its_name(planned):
    clips = [clip for clip in planned if clip.info().performance == planned[0].info().performance]
    plain = clips[0].info().beats
    audio = {(clip.factor, clip.level): clip.audio() for clip in clips}
    assert len({sound.tobytes() for sound in audio.values()}) == len(clips) - 1  # metre 4 is plain
    for clip in clips:
        beats = clip.info().beats
        periods = np.diff(beats.times)
        if clip.factor == "tempo":
            assert beats.bpm == pytest.approx(clip.level, rel=1e-3)
        elif clip.factor in ("ramp", "jump"):
            # No beat lies at either end of the change, so the ratio falls a little short.
            assert periods[0] / periods[-1] == pytest.approx(clip.level, rel=0.12)
        elif clip.factor == "metre":
            assert beats.numbers.max() == clip.level
        elif clip.factor != "rubato":
            assert beats.times.tolist() == plain.times.tolist()
    clean = audio[PLAIN, "as played"]
    assert (audio["noise", 20] - clean).std() == pytest.approx(clean.std() / 10, rel=0.02)
    assert np.corrcoef(audio["codec", 8], clean)[0, 1] > 0.7  # so it is not delayed


def test_the_page_and_table_set_stored_scores_beside_the_trackers(cli, monkeypatch, capfd):
    few = {name: FACTORS[name] for name in (PLAIN, "swing")}
    monkeypatch.setattr(variations, "FACTORS", few)
    monkeypatch.setattr(findings, "bundled", Path)
    cli("diagnose", "chance", "--out", "results/diagnosis", "--limit", 3, "--jobs", 1)
    table = diagnose(lambda audio, rate: [], name="<i>=x", limit=2, jobs=1)
    assert diagnose is groovebench.diagnose
    assert list(table.columns[:4]) == ["tracker", "factor", "level", "f1"]
    assert table["tracker"].tolist() == ["<i>=x"] * 4 + ["chance"] * 4
    assert table["clips"].eq(2).all()
    assert "1. On 2 of 2 plain clips, it is lost, and finds no downbeat" in capfd.readouterr().out
    page = next(Path("diagnosis").glob("*.html")).read_text()
    assert "Diagnosis of &lt;i&gt;=x" in page
    assert page.count('src="') == page.count('src="data:') == 3
    assert table["advantage"].isna().all()


def test_a_tracker_that_heard_the_grooves_is_marked_under_any_name(cli, monkeypatch):
    monkeypatch.setattr(variations, "FACTORS", {name: FACTORS[name] for name in (PLAIN, "swing")})
    monkeypatch.setattr(findings, "bundled", Path)
    monkeypatch.setitem(BUILT_IN, "chance", replace(BUILT_IN["chance"], heard_test_clips=True))
    legends = []
    monkeypatch.setattr(
        diagnosis_page, "plot_by_level", lambda *given: legends.append(given[3]) or b""
    )
    options = "--limit", 2, "--jobs", 1
    said = cli("diagnose", "chance", "--name", "alias", *options).out
    assert "alias has heard these grooves" in said
    assert "alias has heard these grooves" in Path("diagnosis/alias.html").read_text()
    cli("diagnose", "chance", "--out", "results/diagnosis", *options)
    cli("diagnose", "first_onset", *options)
    table = pd.read_csv("diagnosis/first_onset.csv")
    assert table["advantage"].notna().tolist() == (table["tracker"] == "chance").tolist()
    assert legends[-1] == {"first_onset": "first_onset", "chance": "chance\n(knows\nthe clips)"}


@pytest.mark.parametrize(("stem", "is_marked"), [("jazz.00012", True), ("rehearsal", False)])
def test_the_packaged_tracker_is_marked_on_the_recordings_that_tuned_it(stem, is_marked):
    write_songs({stem: 110})
    clips = vary_recordings("songs", 1)[:1]
    scores = findings.score_tracker(BUILT_IN["chance"].spec, clips, Path("w"), Workers(1))
    for name, expected in {"packaged": is_marked, "madmom": False}.items():
        table = findings.analyse(name, BUILT_IN[name], scores, clips).table
        assert table["advantage"].notna().tolist() == [expected]


def test_recordings_are_swept_with_a_control(cli):
    write_songs({"pop.00007": 120, "mine": 100, "pop.00031": 90})
    said = cli("diagnose", f"{__file__}:accents", "--recordings", "songs", "--jobs", 1)
    assert "1 of GTZAN that are not for validation" in said.err
    assert "As a control" in said.out
    table = pd.read_csv("diagnosis/accents.recordings.csv").set_index(["factor", "level"])["f1"]
    assert table["speed"].index.tolist() == table["there_and_back"].index.tolist()
    assert table["tempo"].index.tolist() == ["42", "60", "85", "120", "170", "240"]
    assert table["speed"].min() > 0.75


@pytest.mark.parametrize("speed", [0.5, 0.71, 1.41, 2])
def test_a_stretch_moves_onsets_to_where_the_labels_go(speed):
    audio, beats = clicks(80, 2)
    assert onsets(stretched(audio, speed), RATE)[0] == pytest.approx(beats.times / speed, abs=0.02)
