"""The card, `verify`, and other people's loaders."""

import errno
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import mido
import mir_eval
import numpy as np
import pandas as pd
import pytest
import soundfile

import groovebench
from groovebench.dataset.reader import Dataset
from groovebench.dataset.verify import problems
from tests.helpers import ROOT, contents, hits, metre, write_midi

RENDER = ["render", "--midi=my songs", "--bpm=240", "--stems", "--notes", "--jobs=1", "--out=set"]
KITS = ["--kit=tim-room", "--kit=avl-black-pearl", "--split-by=kit"]


@pytest.fixture
def made(cli):
    notice = (0, mido.MetaMessage("copyright", text="© 1998 <b>A|B</b>"))
    write_midi(Path("my songs/train_eval.mid"), [metre(0, 3, 4), notice], hits([0, 480, 1440]))
    cli(*RENDER, *KITS)
    return contents(Path("set"))


def test_the_card_gives_credit_and_its_command_makes_the_same_bytes(cli, made):
    card = made["README.md"].decode()
    assert r"| train_eval | unknown | © 1998 \<b\>A\|B\</b\> |" in card
    assert "| TimGM6mb.sf2 | GPL-2.0-only | Tim Brechbill" in card
    assert "separate sounds, not music" in card
    assert str(Path.cwd()) not in card
    cli(*shlex.split(re.search(r"```sh\ngroovebench (.*)", card)[1]), "--jobs=1")
    assert contents(Path("dataset")) == made


def test_groove_is_credited_as_a_whole_and_file_by_file(cli, data_home):
    for source in ("", "drummer1/session1"):
        cli("render", "--midi", data_home / "groove" / source, KITS[0], "--limit=1", "--force")
        assert "| Groove MIDI Dataset 1.0.0 | CC BY 4.0 |" in Path("dataset/README.md").read_text()


def silenced(raw):
    return raw[:44] + bytes(len(raw) - 44)


@pytest.mark.parametrize("spoil", [None, silenced, lambda raw: raw[: raw.rfind(b"\n", 0, -1) + 1]])
def test_damage_to_any_file_is_named(made, spoil):
    names = [name for name in made if name[0] != "." and name != "manifest.parquet"]
    assert len(names) == 25
    for name in names:
        path = Path("set", name)
        path.unlink()
        if spoil:
            path.write_bytes(spoil(made[name]))
        if not path.exists() or path.read_bytes() != made[name]:  # a stem can be silent
            [problem] = problems(Dataset(Path("set")))
            assert path.name[:24] in problem
        path.write_bytes(made[name])


def test_a_splits_folder_has_its_audio_alone_and_survives_a_zip(cli, made):
    [linked] = Path("set/test/audio").iterdir()
    assert linked.samefile(f"set/audio/{linked.name}")
    assert not any(path.is_symlink() for path in Path("set").rglob("*"))
    shutil.unpack_archive(shutil.make_archive("sent", "zip", "set"), "received")
    assert contents(Path("received")) == made
    cli("verify", "received")


def test_a_disk_without_hard_links_gets_copies(cli, made, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    cli(*RENDER, *KITS, "--out=copied")
    assert contents(Path("copied")) == made


def test_the_symbolic_links_of_an_earlier_release_are_replaced_and_missed_when_lost(cli, made):
    shutil.rmtree("set/test/audio")
    Path("set/test/audio").mkdir()
    assert "test/audio/train_eval_tim-room" in cli("verify", "set", error="1 damaged").err
    Path("set/test/audio").rmdir()
    Path("set/test/audio").symlink_to("../audio")
    cli("verify", "set")
    cli(*RENDER, *KITS)
    assert not Path("set/test/audio").is_symlink()
    assert contents(Path("set")) == made


def test_a_second_render_mends_what_verify_finds(cli, made):
    for name in made:
        if re.search(r"README|recipes|metadata|room.*kick|pearl.*mid", name):
            Path("set", name).write_bytes(made[name][:60])
    shutil.rmtree("set/test/audio")
    cli("verify", "set", error="7 damaged")
    cli(*RENDER, *KITS)
    assert contents(Path("set")) == made
    assert "intact" in cli("verify", "set").out
    lists = ["checksums.sha256", *(name for name in made if name.endswith("sha256"))]
    subprocess.run(["sha256sum", "--check", "--quiet", *lists], cwd="set", check=True)


def test_changed_labels_in_the_manifest_are_found(cli, made):
    shutil.copy("set/manifest.parquet", "before")
    cli(*RENDER, *KITS, "--shard-minutes=0.01")
    shutil.copy("before", "set/manifest.parquet")
    assert "manifest.parquet is missing or altered" in cli("verify", "set", error="damaged").err


def test_an_edited_card_stays_and_nothing_else_of_an_earlier_render(cli, made):
    Path("set/README.md").write_bytes(edited := made["README.md"].replace(b"unknown", b"CC0"))
    plain = ["render", "--midi=my songs", KITS[0], "--scales=1"]
    assert "README.groovebench.md" in cli(*plain, "--out=set", "--force").err
    cli(*plain, "--out=fresh")
    fresh = contents(Path("fresh"))
    fresh |= {"README.md": edited, "README.groovebench.md": fresh["README.md"]}
    assert contents(Path("set")) | {"checksums.sha256": fresh["checksums.sha256"]} == fresh
    assert not Path("set/test").exists()
    cli("verify", "set")


def test_earlier_releases_data_sets_are_checked_by_their_content(cli):
    shutil.copytree(ROOT / "tests/stored/v2/dataset_with_audio", "set")
    cli("verify", "set")
    for path in (Path("set/recipes.parquet"), *Path("set/audio").glob("*.wav")):
        path.write_bytes(silenced(path.read_bytes()))
    cli("verify", "set", error="2 damaged")


def test_a_stored_data_set_of_version_2_opens_whole(cli):
    cli("verify", stored := ROOT / "tests/stored/v3/dataset")
    [item] = groovebench.open_dataset(stored, audio=True)
    assert (item["bpm"], item["sample_rate"], len(item["audio"])) == (300, 8000, 3200)
    assert item["notes"][:, [0, 2]].tolist() == [[0, 36], [0.2, 38]]


@pytest.mark.parametrize(
    "source", [{"path": "moved"}, {"path": "audiofolder", "data_dir": "moved"}]
)
def test_hugging_face_loads_splits_audio_and_beats(made, monkeypatch, source):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HOME", str(Path("hub").resolve()))
    import datasets

    Path("set").rename("moved")
    loaded = datasets.load_dataset(**source, cache_dir="cache")
    manifest = pd.read_parquet("moved/manifest.parquet").set_index("split")
    assert sorted(loaded) == ["test", "validation"]
    for split, row in manifest.iterrows():
        [item] = loaded[split]
        assert (item["clip"], item["downbeats"]) == (row["clip"], [0, 0.75])
        assert item["beats"] == row["beats"].tolist()
        audio = soundfile.read(f"moved/audio/{row['clip']}.wav", dtype="float32")[0]
        assert np.array_equal(item["audio"].get_all_samples().data[0], audio)


def test_beat_files_are_what_mir_eval_reads_and_beat_this_writes(made):
    from beat_this.utils import save_beat_tsv

    path = min(Path("set/audio").glob("*.beats"))
    times, numbers = mir_eval.io.load_labeled_events(str(path))
    assert (times.tolist(), numbers) == ([n / 4 for n in range(6)], list("123123"))
    save_beat_tsv(times, times[::3], "theirs.beats")
    assert np.array_equal(np.loadtxt("theirs.beats"), np.loadtxt(path))
