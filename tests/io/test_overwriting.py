"""No command replaces a file that is the user's, or that the user has changed."""

import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from groovebench import GroovebenchError
from groovebench.io.overwriting import WRITTEN, Outputs
from tests.helpers import contents

STEPS = st.tuples(st.sampled_from(["user", "a", "b"]), st.integers(0, 3))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(STEPS, max_size=8))
def test_a_file_gives_way_only_to_its_own_origin(steps):
    shutil.rmtree("out", ignore_errors=True)
    Path("out").mkdir()
    path, owner = Path('out/a "name"\n.txt'), None
    for who, number in steps:
        content = f"{who} {number}".encode()
        if who == "user":
            path.write_bytes(content)
        elif owner in (None, who):
            Outputs(force=False).write({path: content}, origin=who)
        else:
            with pytest.raises(GroovebenchError, match="--force"):
                Outputs(force=False).write({path: content, Path("out/other"): b""}, origin=who)
            assert (path.read_text().split()[0], Path("out/other").exists()) == (owner, False)
            continue
        owner = who
        assert path.read_bytes() == content


def test_an_edited_report_is_kept_whole(cli):
    cli("report", "tcn", "inv", "--track=drift")
    cli("report", "noinv", "--track=drift")
    with Path("report/f1_by_tempo.svg").open("a") as file:
        file.write("<!-- an arrow -->")
    before = contents(Path("report"))
    cli("report", "tcn", "--track=drift", error="f1_by_tempo.svg is kept")
    assert contents(Path("report")) == before
    cli("report", "tcn", "--track=drift", "--force")
    assert "tcn" in Path("report/table.tex").read_text()


@pytest.mark.usefixtures("tiny_is_the_standard")
def test_a_board_is_rebuilt_whoever_wrote_it_unless_it_was_edited(cli):
    tiny = ["--params=params.yaml", "--jobs=1"]
    cli("bench", "chance", *tiny)
    Path("results", WRITTEN).unlink()  # as an earlier release left it
    cli("bench", "first_onset", *tiny)
    with Path("results/leaderboard.md").open("a") as file:
        file.write("My notes")
    cli("leaderboard", error="leaderboard.md is kept")
    cli("bench", "noinv", *tiny, error="leaderboard.md is kept")
    assert not Path("work/octaves/data").exists()
    cli("leaderboard", "--force")


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("results/leaderboard.html", ["bench", "chance"]),
        ("results/octaves_open.png", ["bench", "chance"]),
        ("demo/by_scale.csv", ["demo", "--tiny"]),
        ("out/paired.csv", ["music", "--out=out"]),
        ("diagnosis/chance.csv", ["diagnose", "chance", "--limit=1"]),
    ],
)
def test_a_users_file_stops_a_command_before_any_work(cli, name, command):
    Path(name).parent.mkdir()
    Path(name).write_text("mine")
    cli(*command, error=f"{name} is kept, because groovebench did not write it")
    assert contents(Path()) == {name: b"mine"}


def test_an_export_keeps_corrected_labels_and_another_tracks_clips(cli, tiny_params):
    export = ["export", "--out=data", "--fold=0", "--params=params.yaml", "--jobs=1"]
    cli(*export)
    cli(*export, "--track=unseen", error="another input")
    labels = min(Path("data").rglob("*.beats"))
    labels.write_text("1.0\t1\n")
    cli(*export, error=f"{labels} is kept")
    assert labels.read_text() == "1.0\t1\n"
