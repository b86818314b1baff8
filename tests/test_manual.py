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
    """Those in `sh` blocks, and those after a prompt in `console` blocks."""
    return [
        shlex.split(line, comments=True)
        for block in blocks(page, "(?:sh|console)")
        for line in re.findall(r"^(?:\$ )?groovebench (.*)", block, re.MULTILINE)
    ]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def shown_after(page, command):
    """What the manual says that a command prints."""
    return (
        page.read_text().partition(f"$ groovebench {command}\n")[2].split("$ ")[0].split("```")[0]
    )


def test_links_lead_to_files_and_headings():
    for page in [*PAGES, ROOT / "CHANGELOG.md"]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name}: {target}"
            assert not anchor or anchor in anchors(linked), f"{page.name}: {target}#{anchor}"


def test_every_option_shown_exists(cli):
    for command, *words in (words for page in PAGES for words in commands(page)):
        usage = cli(command, "--help").out
        assert all(word.split("=")[0] in usage for word in words if word.startswith("--")), words


def test_the_model_shown_is_the_tested_example():
    shown = blocks(ROOT / "docs/benchmarking.md", "python")
    assert shown[0] == (ROOT / "examples/my_net.py").read_text()
    assert len(shown[0].splitlines()) <= 20


def test_the_python_examples_run_on_the_rendering_examples(cli, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    for words in commands(ROOT / "docs/generating.md")[:3]:
        cli(*words)
    soundfile.write("song.wav", render_song(4)[0], 22_050)
    page = ROOT / "docs/tracking.md"
    for words in commands(page)[1:3]:
        assert cli(*words).out == shown_after(page, shlex.join(words))
    names = {}
    for page in PAGES:
        for example in blocks(page, "python"):
            exec(example, names)
    assert names["found"].tempo == pytest.approx(112, rel=0.03)
