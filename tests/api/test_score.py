import json
from pathlib import Path

import mir_eval
import numpy as np
import pytest
import torch

import groovebench
from groovebench.music import Beats

TRUE = Beats.steady(100, 12)
FOUND = Beats(TRUE.times + np.where(np.arange(48) > 30, 0.2, 0.03), TRUE.numbers)


def test_files_trackings_and_arrays_give_the_same_scores(cli):
    Path("a.beats").write_text(TRUE.as_text())
    Path("b.beats").write_text(FOUND.as_text())
    printed = json.loads(cli("score", "a.beats", "b.beats", "--json", "--trim=5").out)
    tracking = groovebench.Tracking(FOUND.times, FOUND.numbers, FOUND.downbeats, 100, 4)
    assert groovebench.score(Path("a.beats"), tracking, trim=5) == printed
    bare = groovebench.score(list(TRUE.downbeats[::-1]), torch.tensor(FOUND.downbeats), trim=5)
    assert list(bare) == list(printed)
    assert (bare["f1"], bare["beat_f1"]) == (printed["f1"], None)
    peer = mir_eval.beat.evaluate(TRUE.times, FOUND.times)
    names = ("F-measure", "Correct Metric Level Total", "Any Metric Level Total")
    assert [printed[f"beat_{key}"] for key in ("f1", "cmlt", "amlt")] == [peer[n] for n in names]


@pytest.mark.parametrize("estimate", [[[1, 2]], [1, np.nan], [44_100], object(), "."])
def test_what_is_no_list_of_times_is_refused(estimate):
    with pytest.raises(groovebench.GroovebenchError, match=r"flat list|against files"):
        groovebench.score([1, 2], estimate)


def rows(beats):
    return np.c_[beats.times, beats.numbers]


def test_rows_of_time_and_number_are_beats():
    tracking = groovebench.Tracking(FOUND.times, FOUND.numbers, FOUND.downbeats, 100, 4)
    wanted = groovebench.score(rows(TRUE), tracking)
    assert groovebench.score(rows(TRUE).tolist(), torch.tensor(rows(FOUND)[::-1].copy())) == wanted
    assert wanted["beat_f1"] == 31 / 48
    with pytest.raises(groovebench.GroovebenchError, match="rows of seconds"):
        groovebench.score(rows(TRUE), rows(FOUND)[:, ::-1])
    with pytest.raises(groovebench.GroovebenchError, match="`trim` is '5'"):
        groovebench.score([1], [1], trim="5")


def test_a_downbeat_just_before_zero_is_a_hit():
    report = groovebench.score(TRUE.downbeats, TRUE.downbeats - 0.05)
    assert (report["f1"], report["cmlt"]) == (1, 1)


@pytest.mark.parametrize("bpm", [52, 150])
def test_beats_are_scored_if_both_sides_have_them(bpm):
    beats = Beats.steady(bpm, 6)
    assert groovebench.score(beats.times, rows(beats))["beat_f1"] == 1
    assert groovebench.score(rows(beats), beats.times)["beat_f1"] == 1
    assert groovebench.score(rows(beats), beats.downbeats)["beat_f1"] is None
    assert groovebench.score(beats.downbeats, rows(beats))["beat_f1"] is None
    assert groovebench.score(rows(beats), [])["beat_f1"] == 0


def test_a_file_with_few_beats_still_counts_towards_the_mean():
    for name, text in {"r/a": TRUE.as_text(), "r/b": TRUE.as_text(), "e/a": TRUE.as_text()}.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(f"{name}.beats").write_text(text)
    Path("e/b.beats").write_text("0.3\t1\n")
    assert groovebench.score("r", "e")["beat_f1"] == 0.5


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def bare(times):
    return "".join(f"{time:.3f}\n" for time in times)


def test_a_reference_with_no_estimate_scores_zero(cli):
    names = ["r/x/mix.beats", "r/y/mix.beats", "r/z/mix.beats", "r/solo.beats", "e/y/mix.txt"]
    write(dict.fromkeys(names, TRUE.as_text()) | {"r/README.txt": "Tapped along."})
    done = cli("score", "r", "e", "--json")
    report = json.loads(done.out)
    assert (report["f1"], report["beat_f1"], report["files"]) == (0.25, 0.25, 4)
    assert report["by_file"]["y/mix"]["f1"] == 1
    assert done.err.count("has no estimate, so it scores 0") == 3
    assert list(groovebench.score("r", "e/y/mix.txt")["by_file"]) == ["y/mix"]


def test_many_references_with_no_estimate_are_counted_and_not_listed(cli):
    write(dict.fromkeys([*(f"r/{n}.beats" for n in range(40)), "e/7.beats"], TRUE.as_text()))
    said = cli("score", "r", "e").err
    assert "29 more" in said
    assert len(said.splitlines()) == 12


@pytest.mark.parametrize("sides", [("beats.txt", "all.beats"), ("all.beats", "beats.txt")])
def test_a_bare_list_of_beats_gets_no_downbeat_score(cli, sides):
    write({"beats.txt": bare(TRUE.times), "all.beats": TRUE.as_text()})
    report = groovebench.score(*sides)
    assert (report["f1"], report["amlt"], report["beat_f1"]) == (None, None, 1)
    assert "No downbeat scores" in cli("score", *sides).out


def test_bare_beats_against_bare_downbeats_are_refused():
    for sides in (TRUE.times, TRUE.downbeats), (TRUE.downbeats, TRUE.times):
        with pytest.raises(groovebench.GroovebenchError, match="no downbeats"):
            groovebench.score(*sides)


def test_a_bare_list_of_short_bars_still_scores():
    polka = Beats(np.arange(40) * 0.4, np.arange(40) % 2 + 1)
    assert groovebench.score(polka.downbeats, rows(polka))["f1"] == 1
    assert groovebench.score(rows(polka), polka.downbeats)["f1"] == 1
    write({"a.downbeats": bare(polka.downbeats)})
    assert groovebench.score("a.downbeats", "a.downbeats")["f1"] == 1


def test_one_answer_that_looks_like_beats_does_not_leave_the_mean():
    write({f"r/{name}.beats": TRUE.as_text() for name in "abc"})
    write({"e/a.txt": bare(TRUE.downbeats), "e/b.txt": bare(TRUE.downbeats)})
    write({"e/c.txt": bare(TRUE.times)})
    assert groovebench.score("r", "e")["f1"] == pytest.approx((1 + 1 + 0.4) / 3)
