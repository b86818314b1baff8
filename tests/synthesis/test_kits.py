from collections import Counter
from pathlib import Path

import pytest
import yaml

from groovebench import GroovebenchError
from groovebench.synthesis.kits import load_kits
from groovebench.system.paths import bundled
from tests.helpers import edit_yaml


@pytest.fixture
def kit_list():
    path = Path("soundfonts.yaml")
    path.write_text(bundled("soundfonts.yaml").read_text())
    return path


def test_splits_share_no_family():
    assert Counter((kit.family, kit.split) for kit in load_kits().pick([])) == {
        ("fluid", "train"): 23,
        ("opl3", "train"): 1,
        ("avl", "validation"): 2,
        ("tim", "test"): 14,
    }


def test_a_family_in_two_splits_is_an_error(kit_list):
    edit_yaml(kit_list, lambda document: document["kits"]["gmbank-jazz"].update(split="train"))
    with pytest.raises(GroovebenchError, match="family 'tim' is in two splits"):
        load_kits()


def test_a_missing_file_names_its_package(kits, monkeypatch):
    monkeypatch.setenv("GROOVEBENCH_SOUNDFONTS", "nowhere")
    with pytest.raises(GroovebenchError, match="package opl3-soundfont"):
        kits["opl3"].font.path()


def release(kits, change):
    """The kit `tim-room`, from a changed copy of its file."""
    Path("TimGM6mb.sf2").write_bytes(change(kits["tim-room"].font.path().read_bytes()))
    return load_kits().pick(["tim-room"])[0]


@pytest.mark.usefixtures("kit_list")
def test_a_release_with_other_names_is_the_same_kit(kits, capfd):
    def rename(file):
        tables = file.rindex(b"phdr")
        return file[:tables] + file[tables:].replace(b"Room", b"Hall")

    kit = release(kits, rename)
    assert kit.font.path().read_bytes() != kits["tim-room"].font.path().read_bytes()
    assert kit.fingerprint == kits["tim-room"].fingerprint
    assert capfd.readouterr().err == ""


@pytest.mark.usefixtures("kit_list")
def test_a_release_that_sounds_different_runs_with_one_line(kits, cli):
    kit = release(kits, lambda file: file[:9000] + bytes(4000) + file[13_000:])
    said = cli("render", "--kit=tim-room", "--kit=tim-808", "--limit=4", "--jobs=1").err
    assert said.count("sounds different") == 1
    assert kit.fingerprint != kits["tim-room"].fingerprint
    assert kit.font.sounds_different


@pytest.mark.parametrize(
    "spoil",
    [lambda file: b"other", lambda file: file[:-999], lambda f: f.replace(b"igen", b"xxxx")],
)
def test_a_damaged_file_is_refused(kits, kit_list, spoil):
    release(kits, spoil)
    with pytest.raises(GroovebenchError, match="does not have the checksum"):
        load_kits(kit_list).pick(["TIM-room"])[0].font.path()


def test_the_audit_passes_the_packaged_kits(cli):
    assert "46 kits" in cli("audit").out


def test_the_audit_catches_musescore_general_against_fluid(cli, kit_list, installed_sounds):
    musescore = installed_sounds / "MuseScore_General_Lite.sf3"
    if not musescore.exists():
        pytest.skip("needs MuseScore General, an SF3 file")
    theirs = yaml.safe_load(cli("kits", musescore, "--split", "test").out)
    standard = next(iter(theirs["kits"]))

    def add(document):
        document["fonts"] |= theirs["fonts"]
        ours = document["kits"]["fluid-standard"]
        document["kits"] = {"fluid-standard": ours, standard: theirs["kits"][standard]}

    edit_yaml(kit_list, add)
    outcome = cli("audit", error="share samples across splits")
    assert f"fluid-standard (train) and {standard} (test)" in outcome.out


def test_printed_entries_work_and_silent_keys_are_listed(cli, kits):
    listing = cli("kits", kits["gmbank-room"].font.path()).out
    assert "SFX; silent keys: 36, 37, 38" in listing
    Path("mine.yaml").write_text(listing)
    names = [kit.name for kit in load_kits(Path("mine.yaml")).kits]
    assert "sf-gmbank-room-128-8" in names
    assert not any("sfx" in name for name in names)
    cli("render", "--soundfonts", "mine.yaml", "--kit", names[1], "--limit", 1, "--jobs", 1)


@pytest.mark.parametrize(
    ("size", "message"), [(0, "not a SoundFont"), (100_000, "cut off"), (3, "not a SoundFont")]
)
def test_a_bad_soundfont_gets_one_line_and_no_noise(cli, kits, size, message):
    Path("bad.sf2").write_bytes(kits["tim-room"].font.path().read_bytes()[:size])
    assert cli("kits", "bad.sf2", error=message).err == ""
