from pathlib import Path

import numpy as np
import pytest
import soundfile

from groovebench.tracking.tracker import Tracker

TRACK = "track", "take.wav", "--out=."


@pytest.fixture(autouse=True)
def _take():
    clicks = np.random.default_rng(0).uniform(-1, 1, 4000) * 0.99 ** np.arange(4000)
    soundfile.write("take.wav", np.tile(clicks, 8), 8000)


def test_a_users_files_are_kept_unless_forced(cli):
    theirs = [Path("take.mid"), Path("take.json"), Path("take.click.wav")]
    for path in theirs:
        path.write_text("mine")
    done = cli(*TRACK, "--format=midi,json,beats,click", code=1)
    assert [path.read_text() for path in theirs] == ["mine"] * 3
    assert (done.err.count("--force"), done.out) == (3, "take.beats\n")
    cli(*TRACK, "--format=midi", "--force")
    assert theirs[0].read_bytes().startswith(b"MThd")


def test_our_output_is_replaced_until_someone_corrects_it(cli):
    cli(*TRACK, "--metre=2")
    first = Path("take.beats").read_text()
    cli(*TRACK, "--metre=3")
    second = Path("take.beats").read_text()
    assert second != first
    Path("take.beats").write_text(second + "9.0\t1\n")
    assert "take.beats is kept" in cli(*TRACK, "--metre=2", code=1).err
    assert Path("take.beats").read_text().endswith("9.0\t1\n")


def test_beats_are_replaced_only_by_those_of_the_same_recording_wherever_it_lies(cli):
    cli("track", "take.wav", "--out=first", "--metre=2")
    Path("first").rename("moved")
    before = Path("moved/take.beats").read_text()
    Path("album").mkdir()
    soundfile.write("album/take.wav", soundfile.read("take.wav")[0], 7000)
    assert "another input" in cli("track", "album/take.wav", "--out=moved", code=1).err
    assert Path("moved/take.beats").read_text() == before
    Path("take.wav").replace("album/take.wav")
    cli("track", "album/take.wav", "--out=moved", "--metre=3")
    assert Path("moved/take.beats").read_text() != before


def test_an_input_is_never_replaced(cli):
    cli(*TRACK, "--format=click")
    Path("link.wav").symlink_to("take.click.wav")
    before = Path("link.wav").read_bytes()
    done = cli(*TRACK, "link.wav", "--format=click", "--metre=5", "--force", code=1)
    assert "take.click.wav is an input" in done.err
    assert Path("link.wav").read_bytes() == before


def test_a_recording_that_runs_out_of_memory_ends_no_batch(cli, monkeypatch):
    soundfile.write("long.wav", np.zeros(99_000), 8000)
    analyse = Tracker.analyse
    monkeypatch.setattr(
        Tracker, "analyse", lambda s, x: np.ones(2**58) if len(x) > 200_000 else analyse(s, x)
    )
    done = cli("track", "long.wav", "take.wav", "--out=.", code=1)
    assert ("long.wav needs more memory" in done.err, done.out) == (True, "take.beats\n")
    cli("track", "long.wav", error="needs more memory")
