import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import groovebench
from groovebench.api.leaderboard import quick_run_beside_ranked
from groovebench.board.comparison import BUDGET_COLUMNS, find_result
from groovebench.board.records import Entrant, all_results, save_result
from groovebench.report.paper_tables import latex_table

NAMES = ["a_b&c%", r"[x]*\y{#$}~^<|>", "Böck--2016"]


def quick_run(name, change=lambda clips: clips):
    """Every 40th published clip, answered as the published `tcn` did."""
    tcn = find_result(all_results(Path("results")), "tcn", "unseen")
    clips = change(tcn.track_clips.clips[::40].reset_index(drop=True))
    who = {"way": "tracker", "code_revision": "0", "outside_data": "none", "unranked": "quick run"}
    subset = replace(tcn.track_clips, clips=clips, content="subset")
    return save_result(
        Path("results"), subset, Entrant(model=name, **who), {0: tcn.estimates[::40]}
    )


def test_clip_scores_have_each_clips_factors_and_the_boards_mean():
    scores = groovebench.clip_scores("inv_plus", "drift")
    record = find_result(all_results(Path("results")), "inv_plus", "drift").record
    assert len(scores) == record.figures.clips
    assert scores["f1"].mean() == pytest.approx(record.figures.f1, abs=1e-6)
    assert scores["cmlt"].mean() == pytest.approx(record.figures.cmlt, abs=1e-6)
    assert scores["variation"].value_counts().index.size == 6
    assert set(scores.loc[scores["family"] == "millo", "kit"]) == {"millo-2", "millo-3"}
    assert "kind" not in groovebench.clip_scores("madmom", "gtzan")  # its labels are not here
    with pytest.raises(groovebench.GroovebenchError, match="Did you mean 'inv_plus'"):
        groovebench.clip_scores("inv_pluss")


def test_a_quick_run_is_compared_on_its_clips_alone(cli):
    mine = quick_run("tcn")
    said = cli("compare", "tcn@quick", "tcn", "--track=unseen").out
    assert f"the {len(mine.scores)} clips that both have: +0.000 F1" in said
    assert "a tie" in said
    table = quick_run_beside_ranked("tcn", "unseen", Path("results")).set_index("model")
    theirs = groovebench.clip_scores("madmom", "unseen")["f1"][::40].mean()
    assert table.loc["madmom", "difference"] == pytest.approx(theirs - mine.scores.mean())
    assert "inv_plus" not in table.index  # it is of another division


def test_clips_that_only_share_names_are_not_compared(cli):
    quick_run("late", lambda clips: clips.assign(downbeats=clips["downbeats"] + 0.25))
    cli("compare", "late", "tcn", "--track=unseen", error="different clips")


def test_a_report_holds_the_numbers_and_names_of_its_entries(cli):
    mine = quick_run(NAMES[0])
    cli("report", NAMES[0], "inv_plus", "--track=unseen", "--out", "paper")
    assert "Not ranked: {quick run}" in Path("paper/table.tex").read_text()
    table = pd.read_csv("paper/table.csv", index_col="model")
    theirs = groovebench.clip_scores("inv_plus", "unseen")["f1"][::40].mean()
    assert table["f1"].tolist() == pytest.approx([mine.scores.mean(), theirs], abs=1e-4)
    latex = Path("paper/table.tex").read_text()
    assert rf"{{a\_b\&c\%}} & -- & -- & -- & ${mine.scores.mean():.3f}$" in latex
    assert r"{inv\_plus} & 1 & 1,000 & 67,414 &" in latex
    curves = pd.read_csv("paper/f1_by_tempo.csv")
    assert set(curves["model"]) == set(table.index)
    assert (curves["ci_low"] <= curves["f1"]).all()
    assert ElementTree.parse("paper/f1_by_tempo.svg").getroot().get("width") == "234pt"
    assert b"/Type3" not in Path("paper/f1_by_tempo.pdf").read_bytes()


def test_an_entry_that_heard_the_test_clips_is_marked_in_every_result(cli):
    tcn = find_result(all_results(Path("results")), "tcn", "drift")
    reason = "has heard these grooves or kits"
    facts = {"way": "tracker", "code_revision": "0", "outside_data": "Groove", "unranked": reason}
    answers = {0: tcn.track_clips.references}
    save_result(Path("results"), tcn.track_clips, Entrant(model="leaky", **facts), answers)
    said = cli("compare", "madmom", "leaky", "--track", "drift").out
    assert said.endswith(f"leaky is ahead. leaky is not ranked: {reason}.\n")

    cli("report", "madmom", "leaky", "chance", "--track", "drift")
    sections = Path("report/table.tex").read_text().split(r"\midrule")[1:]
    assert [f"Not ranked: {{{reason}}}" in section for section in sections] == [False, True, False]
    assert "{leaky}" in sections[1]
    for name in ("table", "f1_by_tempo"):
        table = pd.read_csv(f"report/{name}.csv")
        assert (table["unranked"] == reason).tolist() == (table["model"] == "leaky").tolist()
    assert "leaky (not ranked)" in Path("report/f1_by_tempo.svg").read_text()


def test_a_report_never_replaces_a_users_file(cli):
    Path("table.tex").write_text("mine")
    cli("report", "madmom", "--track", "metres", "--out", ".", error="did not write")
    assert Path("table.tex").read_text() == "mine"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs texlive-latex-recommended")
def test_the_table_compiles_with_any_name():
    numbers = ["f1", "ci_low", "ci_high", "cmlt", "difference", "difference_low", "difference_high"]
    summary = pd.DataFrame({"model": NAMES, "division": "one_tempo"} | dict.fromkeys(numbers, 0.5))
    summary[BUDGET_COLUMNS] = 1000
    summary["unranked"] = [None, NAMES[1], None]
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("paper.tex").write_text(f"{start}\n{latex_table(summary, 'Scores.')}\\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], input=b"", capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")
