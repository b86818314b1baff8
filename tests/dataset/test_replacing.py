"""`render` finishes, repairs and extends a data set, and loses nothing else without --force."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import soundfile

from tests.helpers import ROOT, contents, hits, metre, write_midi

RENDER = ["render", "--midi=songs", "--kit=opl3", "--kit=tim-808", "--jobs=1"]
AS_MADE = ["--scales=3", "--audio=wav", "--notes"]


def write_song(index):
    keys = [36 if (step * step + index * step) % 7 < 3 else 42 for step in range(8)]
    notes = [event for step, key in enumerate(keys) for event in hits([480 * step], key)]
    write_midi(Path(f"songs/{index}.mid"), [metre(0, 4, 4), *notes])


@pytest.fixture(autouse=True)
def _made(cli):
    write_song(0)
    cli(*RENDER, *AS_MADE)


def first(pattern):
    return min(Path("dataset").glob(pattern))


def refused(cli, options, cause):
    before = contents(Path("dataset"))
    cli(*RENDER, *options, error=f"is kept, because {cause}")
    assert contents(Path("dataset")) == before
    cli(*RENDER, *options, "--force")
    cli("verify", "dataset")


@pytest.mark.parametrize(
    "options",
    [
        ["--scales=1", "--audio=wav", "--notes"],
        ["--scales=3", "--audio=flac", "--notes"],
        ["--scales=3", "--audio=wav"],
        [*AS_MADE, "--bpm=90"],
    ],
)
def test_a_render_that_would_drop_clips_or_files_is_refused(cli, options):
    refused(cli, options, "it holds a data set")


def test_more_scales_files_and_songs_need_no_flag(cli):
    cli(*RENDER, "--scales=-13,0,5,13", "--audio=wav", "--notes", "--stems")
    for index in range(1, 5):
        write_song(index)
        cli(*RENDER, "--scales=-13,0,5,13", "--audio=wav", "--notes", "--stems")
    assert len(pd.read_parquet("dataset/manifest.parquet")) == 20


def halve_the_level(path):
    audio, rate = soundfile.read(path)
    path.unlink()  # so that a hard link keeps the original
    soundfile.write(path, audio / 2, rate)


@pytest.mark.parametrize(
    ("pattern", "edit"),
    [
        ("audio/*.beats", lambda path: path.write_text(path.read_text().replace("\t2", "\t1"))),
        ("audio/*.beats", lambda path: path.write_text(path.read_text().partition("\n")[0] + "\n")),
        ("audio/*.mid", lambda path: write_midi(path, hits([0]))),
        ("audio/*.wav", halve_the_level),
        ("*/audio/*.wav", halve_the_level),
        ("manifest.parquet", lambda path: pd.read_parquet(path).assign(note=1).to_parquet(path)),
    ],
)
def test_a_file_that_someone_corrected_is_kept(cli, pattern, edit):
    edit(first(pattern))
    refused(cli, AS_MADE, "it has been changed")


@pytest.mark.parametrize("pattern", ["audio/*.beats", "audio/*.mid", "audio/*.wav", "manifest.*"])
def test_a_file_that_is_cut_off_is_repaired(cli, pattern):
    whole = contents(Path("dataset"))
    first(pattern).write_bytes(first(pattern).read_bytes()[:-3])
    cli(*RENDER, *AS_MADE)
    assert contents(Path("dataset")) == whole


def test_a_users_file_under_a_new_clips_name_is_kept(cli):
    Path(str(first("audio/*_+00.beats")).replace("+00", "+05")).write_text("mine")
    refused(cli, ["--scales=-13,0,5,13", "--audio=wav", "--notes"], "groovebench did not write")


def test_a_data_set_of_an_earlier_release_is_kept(cli):
    shutil.rmtree("dataset")
    shutil.copytree(ROOT / "tests/stored/v2/dataset_with_audio", "dataset")
    refused(cli, AS_MADE, "it holds a data set")
