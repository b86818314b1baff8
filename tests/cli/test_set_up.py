"""Setting up without root: `scripts/`, and how groovebench finds what they unpack."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from groovebench.digests import file_sha256
from groovebench.synthesis import fluid
from groovebench.synthesis.installed import find_sound, load_library
from groovebench.synthesis.kits import load_kits
from groovebench.system.paths import package_homes
from groovebench.system.python_version import lock_problem, python_problem
from scripts import apt, install_system
from tests.helpers import ROOT, run

needs_apt = pytest.mark.skipif(not shutil.which("apt-get"), reason="needs Debian or Ubuntu")


@pytest.fixture
def home(monkeypatch, tmp_path):
    """An empty data folder's place for packages."""
    monkeypatch.setenv("GROOVEBENCH_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return package_homes()[0]


@pytest.fixture
def publish(monkeypatch, tmp_path):
    """apt knows only a repository here, and has no lists. Returns what adds a folder to it."""
    Path("repository").mkdir()
    Path("empty").mkdir()
    Path("sources.list").write_text(f"deb [trusted=yes] copy:{tmp_path}/repository ./\n")
    places = {"Etc::sourcelist": "sources.list", "Etc::sourceparts": "empty", "Etc::parts": "empty"}
    Path("apt.conf").write_text("".join(f'Dir::{k} "{tmp_path / v}";\n' for k, v in places.items()))
    monkeypatch.setenv("APT_CONFIG", str(tmp_path / "apt.conf"))

    def add(name, extra=""):
        control = f"Package: {name}\nVersion: 1\nArchitecture: all\n{extra}Description: a test\n"
        Path(name, "DEBIAN").mkdir(mode=0o755, parents=True)
        Path(name, "DEBIAN/control").write_text(control)
        archive = Path(f"repository/{name}.deb")
        run("dpkg-deb", "--build", name, archive)
        place = f"Filename: {archive.name}\nSize: {archive.stat().st_size}\n"
        with Path("repository/Packages").open("a") as index:
            index.write(f"{control}{place}SHA256: {file_sha256(archive)}\n\n")

    return add


@needs_apt
def test_a_user_who_is_not_root_gets_the_fonts_that_can_be_had(home, publish, monkeypatch, capfd):
    font = Path("choir-soundfont/usr/share/sounds/sf2/Choir.sf2")
    font.parent.mkdir(parents=True)
    font.write_text("voices")
    publish("choir-soundfont")
    wanted = {"Gone.sf2": "gone-soundfont", "Choir.sf2": "choir-soundfont"}
    monkeypatch.setattr(install_system, "sounds", lambda purpose: wanted)
    monkeypatch.setattr(os, "getuid", lambda: 1234)
    monkeypatch.delenv("GROOVEBENCH_SOUNDFONTS")
    install_system.main()
    assert find_sound("Choir.sf2").read_text() == "voices"
    assert [path.name for path in home.iterdir()] == ["choir-soundfont"]
    assert "packages gone-soundfont are not found" in capfd.readouterr().err


def test_where_all_works_no_program_is_run(monkeypatch, capfd):
    fluid.library()
    monkeypatch.setattr(apt, "run", lambda *words, **_: pytest.fail(f"ran {words}"))
    install_system.main()
    assert capfd.readouterr().err == ""


@needs_apt
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_an_unpacked_library_loads_with_those_that_it_depends_on(home, publish):
    def build(package, place, source, *needs):
        path = Path(package, "usr/lib", place)
        path.parent.mkdir(parents=True)
        options = ["-shared", "-fPIC", f"-Wl,-soname,{path.name}", "-o", path]
        run("cc", *options, "-xc", "-", "-xnone", *needs, input=source)
        return path

    low = build("liblow", "private/liblow.so.7", "int low() { return 40; }")
    mid = build("libmid", "x/libmid.so.1", "int low(); int mid() { return low() + 2; }", low)
    build("libfluidsynth3", "x/libtop.so", "int mid(); int top() { return mid() + 1; }", mid)
    publish("liblow")
    publish("libmid", "Depends: liblow\n")
    publish("libfluidsynth3", "Depends: libmid\n")
    apt.unpack(["libfluidsynth3"], home)
    top, low = (next(home.rglob(name)) for name in ("libtop.so", "liblow.so.7"))
    low.rename("aside")
    with pytest.raises(OSError, match=r"liblow\.so\.7"):
        load_library(top)
    Path("aside").rename(low)
    assert load_library(top).top() == 43


@pytest.mark.skipif(sys.platform != "linux", reason="needs the list of loaded libraries")
@pytest.mark.parametrize("folder", ["conda/lib", "data/packages/libfluidsynth3/usr/lib/x"])
def test_a_library_that_the_system_does_not_know_is_found(folder, request, monkeypatch):
    expected = fluid.synthesiser()
    real = next(m.path for m in psutil.Process().memory_maps() if "libfluidsynth.so" in m.path)
    request.getfixturevalue("home")
    Path(folder).mkdir(parents=True)
    Path(folder, "libfluidsynth.so.3").symlink_to(real)
    monkeypatch.setenv("CONDA_PREFIX", str(Path("conda").resolve()))
    monkeypatch.setattr("ctypes.util.find_library", lambda name: None)
    monkeypatch.delitem(sys.modules, "fluidsynth")
    calls = fluid.library.__wrapped__()
    assert Path(calls.py.lib).parent == Path(folder).resolve()
    assert f"FluidSynth {calls.version_str().decode()}" == expected


def test_tests_see_no_sound_that_make_test_does_not_install(home, monkeypatch):
    [full] = [font for font in load_kits().fonts if font.name == "musescore"]
    left = home / full.entry.package / "usr/share/sounds/sf3" / full.entry.file
    left.parent.mkdir(parents=True)
    left.touch()
    assert full.locate() is None
    monkeypatch.delenv("GROOVEBENCH_SOUNDFONTS")
    assert full.locate()


@pytest.mark.parametrize(
    ("release", "refused"),
    [((3, 10, 12, "final", 0), True), ((3, 11, 0, "candidate", 1), True),
     ((3, 11, 0, "final", 0), False), ((3, 14, 0, "beta", 2), False)],
)  # fmt: skip
def test_a_python_before_the_final_3_11_is_refused_with_a_fix(release, refused, monkeypatch):
    monkeypatch.setattr(sys, "version_info", release)
    assert ("make PYTHON=" in python_problem()) == refused


@pytest.mark.parametrize(
    ("python", "system", "machine", "kernel", "complaint"),
    [
        ((3, 15, 0), "Linux", "x86_64", "6.1.0", "3.11 to 3.14"),
        ((3, 12, 3), "Darwin", "x86_64", "24.1.0", "Intel Macs"),
        ((3, 12, 3), "Darwin", "arm64", "22.6.0", "macOS 14"),
        ((3, 14, 1), "Darwin", "arm64", "23.0.0", ""),
        ((3, 11, 2), "Linux", "x86_64", "5.15.0", ""),
    ],
)
def test_a_platform_on_which_the_lock_does_not_install_is_named(
    python, system, machine, kernel, complaint, monkeypatch
):
    monkeypatch.setattr(sys, "version_info", python)
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(platform, "release", lambda: kernel)
    assert complaint in lock_problem()
    assert bool(lock_problem()) == bool(complaint)


@pytest.mark.parametrize(
    ("release", "complaint"),
    [((3, 11, 0, "candidate", 1), "needs the final 3.11.0"), ((3, 15, 2, "final", 0), "to 3.14")],
)
def test_make_refuses_such_a_python_before_it_installs_anything(release, complaint):
    for name in ("Makefile", "pyproject.toml", "requirements.lock", "groovebench", "scripts"):
        Path(name).symlink_to(ROOT / name)
    pretend = f"import runpy, sys; sys.version_info = {release}"
    Path("old.py").write_text(f"{pretend}; runpy.run_path(sys.argv[-1], run_name='__main__')")
    words = ["make", "demo", f"PYTHON={sys.executable} old.py"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode != 0
    assert complaint in done.stderr
    assert not Path(".venv").exists()
