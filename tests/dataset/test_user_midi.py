import struct
import tarfile
import zipfile
from pathlib import Path

import mido
import pandas as pd
import pytest

from groovebench import GroovebenchError
from groovebench.api.render_options import RenderOptions
from groovebench.api.render_plan import plan_clips
from groovebench.corpora.groove import find_groove
from groovebench.dataset.user_midi import read_user_files, screen_labels
from tests.helpers import hits, metre, write_midi

ONE = ["--kit=tim-room", "--scales=1", "--jobs=1"]


def waltz(lead=0, step=480):
    """A tune on every beat, over a bass note that is held for each bar."""
    tune = hits(range(0, 24 * step, step), 74, 0, 200)
    return [metre(0, 3, 4), *tune, *hits(range(lead * step, 24 * step, 3 * step), 43, 1, 1300)]


def beats(indices):
    return "".join(f"{index / 2}\t{index % 3 + 1}\n" for index in indices)


@pytest.mark.parametrize(
    ("events", "labels", "doubt"),
    [
        (waltz(), None, ""),
        (waltz(), beats(range(23)), ""),
        (waltz(), "".join(f"{1.5 * bar}\n" for bar in range(8)), ""),
        (waltz(lead=1), beats(range(24)), ""),
        ([metre(0, 4, 4), *hits(range(0, 9000, 120), 60, 0)], None, ""),
        ([metre(0, 4, 4), *hits(range(0, 9000, 80), 42)], None, ""),
        (waltz(lead=2), None, "bars start on a weak beat"),
        (waltz(step=547), None, "notes off the beats"),
        ([metre(0, 4, 4), *hits(range(150, 20_000, 480))], None, "notes off the beats"),
        ([metre(0, 1, 8), *waltz()[1:]], None, "every beat is a downbeat"),
        ([metre(0, 2, 4), metre(960, 1, 4), *waltz()[1:]], None, "most beats are downbeats"),
        (hits(range(0, 9000, 480)), None, "no time signature, so assuming 4/4"),
        (waltz(), beats(range(15)), "the labels end early"),
        (waltz(), beats(range(9, 24)), "the labels start late"),
        (waltz(), beats([*range(6), *range(18, 24)]), "the labels have a gap"),
    ],
)
def test_doubtful_labels_are_named_and_sound_ones_are_not(capfd, events, labels, doubt):
    path = write_midi(Path("song.mid"), events)
    if labels:
        Path("song.beats").write_text(labels)
    [file] = read_user_files(path, drum_channel=10, roland=False, band=True, faults=[])
    assert file.pattern.doubt == doubt
    assert screen_labels([file], keep_doubtful=True) == [file]
    said = capfd.readouterr().err
    assert f"song.mid: doubtful labels: {doubt}." in said if doubt else not said
    is_kept = doubt in ("", "bars start on a weak beat", "no time signature, so assuming 4/4")
    assert bool(screen_labels([file], keep_doubtful=False)) == is_kept


def rendered_songs(folder="dataset"):
    return pd.read_parquet(f"{folder}/manifest.parquet")["pattern"].tolist()


def test_a_mislabelled_file_is_left_out_and_named_unless_it_is_wanted(cli):
    write_midi(Path("in/free.mid"), waltz(step=547))
    cli("render", "--midi=in", "--band", *ONE, error="--keep-doubtful")
    write_midi(Path("in/right.mid"), waltz())
    assert "Left out in/free.mid" in cli("render", "--midi=in", "--band", *ONE).err
    assert rendered_songs() == ["right"]
    assert "free" not in Path("dataset/README.md").read_text()
    cli("render", "--midi=in", "--band", "--keep-doubtful", "--out=all", *ONE)
    assert rendered_songs("all") == ["free", "right"]


@pytest.mark.parametrize("options", [[], ["--keep-doubtful"]])
def test_a_bare_list_of_beats_is_not_taken_for_downbeats(cli, options):
    write_midi(Path("in/bare.mid"), waltz())
    Path("in/bare.beats").write_text("".join(f"{index / 2}\n" for index in range(24)))
    write_midi(Path("in/right.mid"), waltz())
    said = cli("render", "--midi=in", "--band", *options, *ONE, code=1).err
    assert "bare.beats lists beats and marks no downbeats" in said
    assert rendered_songs() == ["right"]


def test_a_doubt_reaches_the_manifest_and_the_card(cli):
    write_midi(Path("in/late.mid"), waltz(lead=1))
    write_midi(Path("in/right.mid"), waltz())
    assert "right.mid" not in cli("render", "--midi=in", "--band", *ONE).err
    doubts = pd.read_parquet("dataset/manifest.parquet").set_index("pattern")["doubt"]
    assert doubts.to_dict() == {"late": "bars start on a weak beat", "right": ""}
    assert "| bars start on a weak beat | 1 |" in Path("dataset/README.md").read_text()


@pytest.mark.parametrize(
    "events",
    [
        hits([0, 480], key=125),
        [(0, mido.Message("control_change", control=7, value=0)), *hits([0, 480], 60, 0)],
        [(0, mido.Message("control_change", control=11, value=0)), *hits([0, 480], 60, 0)],
    ],
)
def test_a_file_that_plays_nothing_is_refused(cli, events):
    write_midi(Path("mute.mid"), events)
    cli("render", "--midi=mute.mid", "--band", *ONE, error="mute.mid plays no sound on tim")


def test_notes_that_are_never_heard_are_not_labelled():
    levels = [(0, 0), (1000, 90)]
    fade = [(at, mido.Message("control_change", control=11, value=value)) for at, value in levels]
    write_midi(Path("a.mid"), fade + hits([0, 960, 1920], 60, 0, 400), hits([480], key=3))
    [clip] = plan_clips(
        RenderOptions(scales="1", midi=Path("a.mid"), kit=["tim-room"], band=True)
    ).clips
    assert clip.score().notes["start"].tolist() == [1, 2]


def test_riff_files_and_linked_folders_are_found_but_not_the_notes_of_a_data_set(cli):
    plain = write_midi(Path("elsewhere/linked.mid"), hits([0])).read_bytes()
    body = b"RMIDdata" + struct.pack("<I", len(plain)) + plain
    Path("in").mkdir()
    Path("in/OLD.RMI").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    Path("in/more").symlink_to("../elsewhere")
    Path("elsewhere/back").symlink_to("../in")
    for _ in range(2):
        cli("render", "--midi=in", "--out=in/set", "--notes", *ONE)
        names = pd.read_parquet("in/set/manifest.parquet")["pattern"]
        assert names.tolist() == ["OLD", "more-linked"]


def test_an_archive_that_is_not_groove_is_refused_by_name_and_leaves_nothing(cli, data_home):
    before, song = set(data_home.iterdir()), write_midi(Path("a.mid"), hits([0]))
    with zipfile.ZipFile("mine.ZIP", "w") as zipped, tarfile.open("mine.tar", "w") as tarred:
        zipped.write(song), tarred.add(song)
    cli("render", "--midi=mine.ZIP", *ONE, error="mine.ZIP is not the Groove")
    with pytest.raises(GroovebenchError, match=r"mine\.tar is not the Groove"):
        find_groove(Path("mine.tar"))
    assert set(data_home.iterdir()) == before
