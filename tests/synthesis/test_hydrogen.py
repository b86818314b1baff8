from pathlib import Path

import numpy as np
import pytest
import soundfile
import yaml

from groovebench.synthesis import hydrogen
from groovebench.synthesis.drums import HitBank, render_drums, silent_keys
from groovebench.synthesis.hydrogen import as_soundfont, guess_key_map, read_kit
from groovebench.synthesis.kits import load_kits
from tests.helpers import drum_notes

RATE = 22_050
TONES = {
    "soft": 200,
    "hard": 300,
    "snare": 500,
    "closed": 900,
    "open": 1300,
    "tom": 150,
    "cym": 2000,
}
KIT = """<?xml version="1.0" encoding="{encoding}"?>
<drumkit_info xmlns="http://www.hydrogen-music.org/drumkit"><name>Café</name><instrumentList>
<instrument><name>Snare Roll</name><filename>tom.wav</filename></instrument>
<instrument><name>Kick (22")</name><instrumentComponent>
  <layer><filename>soft.wav</filename><min>0</min><max>0.5</max></layer>
  <layer><filename>HARD.WAV</filename><min>0.5</min><max>1</max></layer>
</instrumentComponent></instrument>
<instrument><name>17</name></instrument>
<instrument><name>Snare</name><volume>0,5</volume>
  <layer><filename>snare.wav</filename><pitch>12</pitch></layer></instrument>
<instrument><name>Hi-Hat Open</name><filename>open.wav</filename></instrument>
<instrument><name>Closed HH</name><filename>closed.wav</filename></instrument>
<instrument><name>Ride Crash</name><filename>cym.wav</filename></instrument>
<instrument><name>Tom</name><filename>tom.wav</filename></instrument>
<instrument><name>Cowbell</name><filename>lost.wav</filename></instrument>
</instrumentList></drumkit_info>"""


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    path = tmp_path / "My Kit"
    path.mkdir()
    for name, hz in TONES.items():
        tone = np.sin(2 * np.pi * hz * np.arange(44_100) / 44_100) / 2
        soundfile.write(path / f"{name}.wav", np.stack([tone, tone], 1), 44_100)
    (path / "drumkit.xml").write_text(KIT.format(encoding="UTF-8"), encoding="utf-8")
    return path


@pytest.fixture
def kit(cli, folder):
    Path("mine.yaml").write_text(cli("kits", folder).out)
    [found] = load_kits(Path("mine.yaml")).kits
    return found


def tone_of(kit, *hits):
    """The loudest frequency from 0.5 to 0.9 s, and the level there."""
    heard = render_drums(drum_notes(*hits), kit, RATE)[RATE // 2 :][: 2 * RATE // 5]
    return np.abs(np.fft.rfft(heard)).argmax() * 2.5, heard.std()


def test_layers_gains_and_tuning_carry_over(kit):
    (soft, quiet), (hard, loud) = (tone_of(kit, (0, 36, velocity)) for velocity in (60, 120))
    assert (soft, hard) == (200, 300)
    assert quiet / loud == pytest.approx(0.5, abs=0.02)
    assert tone_of(kit, (0.45, 38, 120)) == (1000, pytest.approx(loud / 2, rel=0.06))


def test_a_closed_hi_hat_stops_the_open_one(kit):
    assert tone_of(kit, (0, 46, 127), (0.1, 36, 30))[0] == 1300
    assert tone_of(kit, (0, 46, 127), (0.1, 42, 30))[0] == 900


def test_a_key_that_no_name_fits_is_not_played_by_another_drum(kit):
    assert silent_keys(kit, [36, 39, 56]) == [39, 56]


@pytest.mark.parametrize("encoding", ["UTF-16", "ISO-8859-1", "utf-8-sig"])
def test_the_encoding_does_not_matter(folder, encoding):
    clean = read_kit(folder)
    (folder / "drumkit.xml").write_text(KIT.format(encoding=encoding), encoding, newline="\r\n")
    assert read_kit(folder / "drumkit.xml") == clean
    assert guess_key_map(clean)[38] == 39


def test_audit_finds_a_copy_in_another_split(cli, folder):
    listed = yaml.safe_load(cli("kits", folder).out)
    (folder / "copy.xml").write_text(KIT.format(encoding="UTF-8").replace("0,5", "0.9"))
    copy = yaml.safe_load(cli("kits", folder / "copy.xml", "--split=test").out)
    listed["fonts"]["copy"] = copy["fonts"]["my-kit"] | {"family": "copy"}
    listed["kits"]["copy"] = {"font": "copy", "preset": 0, "split": "test"}
    Path("soundfonts.yaml").write_text(yaml.safe_dump(listed))
    cli("audit", error="1 pairs of kits share samples")


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("drumkit.xml", KIT[:300], "cut off or damaged"),
        ("drumkit.xml", "<song/>", "lists no sample"),
        ("drumkit.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "XML entities"),
        ("drumkit.xml", KIT.replace("0,5", "nan"), "<volume> is nan"),
        ("soft.wav", "text", "soft.wav is damaged"),
    ],
)
def test_a_damaged_kit_is_named(cli, folder, file, content, message):
    (folder / file).write_text(content)
    cli("kits", folder, error=message)


def test_the_declared_hydrogen_kits_are_asked_for_by_name_alone(kits):
    usual = load_kits().pick([])
    assert len(usual) == 40
    assert not any(kit.font.needs_key_map for kit in usual)
    assert not kits["audiophob"].font.sounds_different


def write_kit(folder, instruments, components=""):
    listed = "".join(f"<instrument><name>{n}</name>{xml}</instrument>" for n, xml in instruments)
    (folder / "drumkit.xml").write_text(
        f"<drumkit_info><componentList>{components}</componentList>"
        f"<instrumentList>{listed}</instrumentList></drumkit_info>"
    )


def test_components_sound_together_with_their_gains_and_the_pitch_offset(folder):
    microphones = "".join(
        f"<instrumentComponent><component_id>{number}</component_id><gain>{gain}</gain>"
        f"<layer><filename>{name}.wav</filename><pitch>5</pitch></layer></instrumentComponent>"
        for number, (name, gain) in enumerate([("soft", 1), ("snare", 0.5)])
    )
    room = "<drumkitComponent><id>1</id><volume>0.4</volume></drumkitComponent>"
    write_kit(folder, [("Open Hat", f"<pitchOffset>7</pitchOffset>{microphones}")], room)
    heard = HitBank(as_soundfont(folder), 128, 0).hit(36, 127)[RATE // 20 :][: 2 * RATE // 5]
    spectrum = np.abs(np.fft.rfft(heard))
    assert sorted(spectrum.argsort()[-2:] * 2.5) == [400, 1000]
    assert spectrum[400] / spectrum[160] == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("name", ["../private.wav", "..\\PRIVATE.wav", "{outside}", "link.wav"])
def test_a_sample_outside_the_kit_is_refused(cli, folder, name):
    outside = (folder / "soft.wav").rename(folder.parent / "private.wav")
    (folder / "link.wav").symlink_to(outside)
    write_kit(folder, [("Kick", f"<filename>{name.format(outside=outside)}</filename>")])
    cli("kits", folder, error="outside the kit's folder")


def test_a_kit_is_converted_again_when_the_converting_code_changes(folder, monkeypatch):
    convert = as_soundfont.__wrapped__
    before = convert(folder)
    assert convert(folder) == before
    monkeypatch.setattr(hydrogen, "_converter_digest", lambda: "of other code")
    assert convert(folder) != before
