import re
import shlex

import pytest
import soundfile

from benchmarks.song import render_song
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "groovebench/tracking/MODEL_CARD.md"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("groovebench")
    ]


def test_links_lead_to_files():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_option_shown_exists(cli):
    for command, *words in (words for page in PAGES for words in commands(page)):
        usage = cli(command, "--help").out
        assert all(word.split("=")[0] in usage for word in words if word.startswith("--")), words


def test_the_model_shown_is_the_tested_example():
    shown = blocks(ROOT / "docs/adding-a-model.md", "python")
    assert shown[0] == (ROOT / "examples/my_net.py").read_text()
    assert len(shown[0].splitlines()) <= 20


def test_the_python_examples_run_on_the_rendering_examples(cli, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    for words in commands(ROOT / "docs/generating.md")[:3]:
        cli(*words)
    soundfile.write("song.wav", render_song(4)[0], 22_050)
    names = {}
    for page in PAGES:
        for example in blocks(page, "python"):
            exec(example, names)
    assert names["found"].tempo == pytest.approx(112, rel=0.03)
