import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from groovebench.cli import app, run
from groovebench.synthesis.installed import find_sound
from groovebench.synthesis.kits import load_kits
from groovebench.system.paths import package_homes
from groovebench.tracks.params import load_params
from groovebench.tracks.registry import experiments
from scripts.install_system import sounds
from tests.helpers import write_groove, write_tiny_params

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def installed_sounds(tmp_path_factory):
    """Tests see only the sounds that `make test` installs, whatever else is on the machine."""
    folder = tmp_path_factory.mktemp("sounds")
    for file in sounds("tests"):
        if found := find_sound(file):
            (folder / file).symlink_to(found.resolve())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GROOVEBENCH_SOUNDFONTS", str(folder))
        yield folder


@pytest.fixture(scope="session", autouse=True)
def data_home(tmp_path_factory, installed_sounds):
    """Stand-ins for Groove and the songs are always there, so that no test can start a download."""
    home = tmp_path_factory.mktemp("data")
    write_groove(home / "groove")
    for songs in ("rwc", "midi"):
        (home / songs).mkdir()
    if (unpacked := package_homes()[0]).is_dir():  # FluidSynth, for a user who is not root
        (home / unpacked.name).symlink_to(unpacked)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GROOVEBENCH_DATA", str(home))
        patch.setenv("DVC_NO_ANALYTICS", "1")
        patch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path_factory.mktemp("dvc")))
        patch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
        for name in ("SCHEDULER", "DEVICE", "DEBUG"):
            patch.delenv(f"GROOVEBENCH_{name}", raising=False)
        yield home


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def kits():
    return {kit.name: kit for kit in load_kits().kits}


@pytest.fixture
def tiny_params(tmp_path):
    return write_tiny_params(tmp_path / "params.yaml")


@pytest.fixture
def tiny_is_the_standard(tiny_params, monkeypatch):
    """No published record, and the tiny settings as the rules of the tracks."""
    tiny = load_params(tiny_params)
    for name, track in experiments().items():
        monkeypatch.setattr(track, "defaults", tiny.section(name).model_dump())
    monkeypatch.setattr("groovebench.board.records.bundled", lambda name: Path("none"))


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capfd):
    """Run the command line in this process. `error` is text that its one error line must hold."""

    def call(*words, error=None, code=0, commands=app):
        capfd.readouterr()
        monkeypatch.setattr(sys, "argv", ["groovebench", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            run(commands, "groovebench")
        status = stop.value.code
        outcome = Outcome(status, *capfd.readouterr())
        if error is None:
            assert status == code, outcome
        else:
            assert isinstance(status, str), outcome
            assert status.startswith("Error: ")
            assert error in status
            assert "\n" not in status
        return outcome

    return call
