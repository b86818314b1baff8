import csv
import io
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import mir_eval
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from groovebench import GroovebenchError
from groovebench.board.board import Board
from groovebench.board.clip_lists import TrackClips, pack_times
from groovebench.board.records import (
    FORMAT_VERSION,
    Entrant,
    load_result,
    load_results,
    save_result,
)
from groovebench.board.seeds import training_noise
from groovebench.board.verify import verify
from groovebench.io.tables import csv_text, read_parquet, write_csv, write_parquet
from groovebench.music import Beats
from groovebench.report.board_page import plotted_models
from groovebench.tracks.registry import find_track
from tests.helpers import ROOT, stamps

MARKUP = '=<img src=x onerror="document.title=1"> | $a^$ *b*'
TRUTH = np.arange(1.0, 9, 2)
FIRST_TABLE = (
    "model,track,f1,ci_low,ci_high,rank,tied,worst_scale_f1,tempo_gap,clips,seeds,way,parameters,"
    "trained_scales,training_steps,training_seconds,cpu_seconds_per_audio_hour,missing_clips,"
    "outside_data,code_revision,track_version,fingerprint\n"
    "steady,unseen,0.5000,0.5000,0.5000,1,False,0.5000,,1,1,tracker,,,,,,0,none,0.1.0,1,"
    "dc50af796c54\n"
    "inv,paper,0.9784,0.9665,0.9882,2,False,0.9635,0.0074,60480,3,architecture,62593,1,600.0000,"
    "186.2000,2.9130,0,none,0.1.0+e8882a2f93,1,dcfd08065072\n"
)


def track_clips(content="a", track="octaves"):
    rows = [
        {
            "clip": f"{p}{s}",
            "performance": str(p),
            "style": "<rock>",
            "scale": s,
            "content": content,
        }
        for p in range(20)
        for s in (-13, 0, 13)
    ]
    table = pd.DataFrame(rows).assign(duration=9.0, downbeats=[TRUTH] * 60)
    table = table.assign(bpm=100 * 2 ** (table["scale"] / 13), beats=[np.arange(1, 9, 0.5)] * 60)
    return TrackClips.from_manifest(find_track(track), table, find_track(track).version)


def trained(steps=1000, **changes):
    """What the record of a network shows."""
    training = {"epochs": 5, "steps_per_epoch": 200, "batch_size": 8, "window_s": 11.2} | changes
    facts = {"way": "architecture", "outside_data": "none", "trained_scales": 1}
    return facts | {"training_steps": steps, "settings": {"training": training}}


def enter(name, right, clips=None, revision="test", **changes):
    """A model that is right on the clips in `right`, and half a bar off on the others."""
    facts = {"code_revision": revision, "outside_data": MARKUP, "cpu_seconds_per_audio_hour": 5}
    answers = [TRUTH + (index not in right) for index in range(60)]
    entrant = Entrant(model=name, **facts | {"way": "tracker"} | changes)
    return save_result(Path("results"), clips or track_clips(), entrant, {0: answers})


@pytest.fixture(autouse=True)
def entries(monkeypatch):
    monkeypatch.setattr("groovebench.board.records.bundled", Path)
    return {
        "best": enter("best", range(54)),
        "close": enter("close", range(9, 60)),
        MARKUP: enter(MARKUP, range(1, 60, 3)),
    }


def test_ties_share_a_rank_and_other_editions_are_kept_apart(cli):
    enter("other clips", range(60), track_clips("b"))
    enter("older", range(60), replace(track_clips(), version=1))
    markdown = cli("leaderboard").out
    board = pd.read_csv("results/leaderboard.csv")
    assert board["model"].tolist() == ["best", "close", f"'{MARKUP}"]
    assert board["rank"].tolist() == [1, 1, 3]
    assert board.iloc[2][["f1", "worst_scale_f1", "tempo_gap"]].tolist() == [0.3333, 0, 1]
    assert "| =1 | close |" in markdown
    assert "<img" not in markdown
    assert "| other clips |" in markdown.split("## Not ranked")[1]
    assert "older" not in markdown
    earlier = Path("results/leaderboard_earlier.md").read_text()
    assert "| older | open | 1.000" in earlier.split("## octaves, version 1")[1]


def test_a_record_of_another_version_is_kept_when_its_name_enters_again(cli):
    enter("twice", range(60), replace(track_clips(), version=1))
    enter("twice", range(30))
    assert cli("leaderboard").out.count("| twice |") == 1
    assert "| twice |" in Path("results/leaderboard_earlier.md").read_text()
    assert "5 records were rescored" in cli("leaderboard", "--verify").out


def test_divisions_rank_apart_and_a_name_may_stand_in_both(cli):
    for scales, right in ((1, 20), (27, 40), (3, 60)):
        facts = trained() | {"trained_scales": scales}
        enter("net" if scales != 3 else "near", range(right), **facts)
    cli("leaderboard")
    board = pd.read_csv("results/leaderboard.csv")
    assert board[["model", "division", "rank"]].values.tolist()[:3] == [
        ["net", "one_tempo", 1],
        ["net", "all_tempi", 1],
        ["near", "open", 1],
    ]
    assert "+0.333 F1" in cli("compare", "net@all_tempi", "net").out


@pytest.mark.parametrize(
    ("facts", "division"),
    [
        (trained(), "one_tempo"),
        (trained(400, epochs=2), "one_tempo"),
        (trained(1001), "open"),
        (trained(1200, epochs=6), "open"),
        (trained(batch_size=64), "open"),
        (trained(window_s="long"), "open"),
        (trained(None), "open"),
        (trained() | {"settings": {}}, "open"),
        (trained() | {"way": "predictions"}, "open"),
        (trained() | {"own_weights": True}, "open"),
        (trained() | {"own_augmentation": True}, "open"),
        (trained(10**6) | {"way": "recipe"}, "own_recipe"),
        (trained() | {"way": "recipe", "outside_data": "Ballroom"}, "open"),
        ({"way": "recipe", "outside_data": "none"}, "open"),
    ],
)
def test_a_division_follows_from_what_the_record_shows(entries, facts, division):
    entrant = Entrant(model="net", code_revision="test", **facts)
    assert entries["best"].record.model_copy(update={"entrant": entrant}).division == division


def test_published_networks_keep_their_divisions():
    published = [r for r in load_results(ROOT / "results") if r.record.track != "gtzan"]
    networks = [r.record for r in published if r.record.entrant.way == "architecture"]
    found = {(record.entrant.trained_scales, record.division) for record in networks}
    assert found == {(1, "one_tempo"), (3, "open"), (27, "all_tempi")}


def test_an_entry_with_no_prediction_has_no_rank(cli):
    entrant = Entrant(
        model="silent", way="predictions", code_revision="", outside_data="none", missing_clips=60
    )
    save_result(Path("results"), track_clips(), entrant, {0: [[]] * 60})
    assert "no prediction" in cli("leaderboard").out.split("## Not ranked")[1]
    assert "silent" not in Path("results/leaderboard.csv").read_text()


def test_a_plot_shows_the_best_ordinary_network_and_the_users_best():
    best_first = ["inv_dense", "Mine", "inv_plus_all", "inv_onsets", "noinv", "inv", "tcn", "Old"]
    assert set(plotted_models(best_first)) == {"inv_dense", "inv_onsets", "inv", "noinv", "Mine"}
    best_first = ["inv_plus", "tcn", "noinv", "inv_dense", "inv_onsets", "inv"]
    assert set(plotted_models(best_first)) == {"inv_dense", "inv_onsets", "inv", "tcn"}


def test_a_doubled_tempo_is_paid_by_f1_and_not_by_cmlt():
    entrant = Entrant(model="twice", way="tracker", code_revision="test", outside_data="none")
    answers = [np.arange(1.0, 9)] * 45 + [TRUTH[::2]] * 15
    figures = save_result(Path("results"), track_clips(), entrant, {0: answers}).record.figures
    assert (figures.f1, figures.cmlt, figures.doubled, figures.halved) == (0.666667, 0, 0.75, 0.25)


def test_intervals_resample_takes_of_one_groove_together():
    clips = track_clips()
    grouped = clips.clips.assign(group=np.arange(60) // 15, fold=0, family="tim")
    apart, together = (
        enter("net", range(30), listed).record.figures
        for listed in (clips, replace(clips, clips=grouped))
    )
    assert apart.ci_high - apart.ci_low < 0.5 < together.ci_high - together.ci_low


def test_upgrade_completes_a_record_of_the_first_release(cli):
    shutil.copytree(ROOT / "tests/stored/v1/results", "old")
    assert "1 records were completed" in cli("leaderboard", "--upgrade", "--results=old").err
    figures = json.loads(Path("old/records/unseen/steady.json").read_text())["figures"]
    assert (figures["f1"], figures["folds"]) == (0.5, 1)
    assert 0 <= figures["cmlt"] <= 1
    cli("leaderboard", "--verify", "--results=old")


def test_compare_gives_the_paired_difference(cli):
    assert "+0.050 F1" in cli("compare", "best", "close").out
    assert "a tie" in cli("compare", "best", "close").out
    assert "best is ahead" in cli("compare", MARKUP, "best").out
    cli("compare", "best", "closer", error="Did you mean 'close'")
    enter("other", range(60), track_clips("b"))
    cli("compare", "best", "other", error="different clips")
    assert "not ranked" not in cli("compare", "best", "close").out
    enter("twin", range(30), track_clips("b"))
    assert "twin is not ranked: other clips" in cli("compare", "other", "twin").out


def test_an_unchanged_result_is_not_written_again(entries):
    before = stamps([entries["best"].path])
    enter("best", range(54), revision="later")
    assert stamps(before) == before


def test_verify_fails_on_a_raised_figure(cli, entries):
    assert "3 records were rescored" in cli("leaderboard", "--verify").out
    path = entries["close"].path
    record = json.loads(path.read_text())
    record["figures"]["f1"] += 0.001
    path.write_text(json.dumps(record))
    cli("leaderboard", "--verify", error="f1 is 0.85")


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("records/octaves/best.parquet", "do not score what is stored"), ("tracks/*", "fingerprint")],
)
def test_verify_fails_on_changed_predictions_or_labels(cli, pattern, message):
    [path] = Path("results").glob(pattern)
    table, header = read_parquet(path, FORMAT_VERSION)
    write_parquet(path, table.assign(downbeats=pack_times([TRUTH + 0.5] * 60)), **header)
    shutil.copytree("results", "copy")
    shutil.rmtree("results")
    cli("leaderboard", "--verify", "--results", "copy", error=message)


def test_verify_fails_on_an_edited_table(cli):
    cli("leaderboard")
    table = Path("results/leaderboard.csv")
    table.write_text(table.read_text().replace("0.8500", "0.9500"))
    cli("leaderboard", "--verify", error="does not match the records")


@pytest.mark.parametrize(
    ("section", "key", "message"),
    [("figures", "beat_cmlt", "beat_cmlt is None"), ("entrant", "missing_clips", "calls missing")],
)
def test_verify_fails_on_a_figure_that_nothing_bears_out(cli, entries, section, key, message):
    record = json.loads(entries["close"].path.read_text())
    record[section][key] = 1
    entries["close"].path.write_text(json.dumps(record))
    cli("leaderboard", "--verify", error=message)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(rank="1"), "has rank 3"),
        (lambda table: table.assign(ci_low="0.85"), "has ci_low"),
        (lambda table: table.assign(training_freedom="9"), "another training_error"),
        (lambda table: table.assign(outside_data=""), "has outside_data"),
        (lambda table: table.assign(division="one_tempo"), "has division"),
        (lambda table: table.assign(prize="gold"), "columns"),
        (lambda table: table[1:], "'best' on octaves has no row"),
        (lambda table: table.replace("close", "ghost"), "'ghost' on octaves has no record"),
        (lambda table: pd.concat([table, table[:1]]), "has no record"),
    ],
)
def test_verify_checks_all_that_a_table_says(cli, change, message):
    table = Board.build(load_results(Path("results"))).table
    stored = pd.read_csv(io.StringIO(csv_text(table)), dtype=str)
    change(stored).to_csv("results/leaderboard.csv", index=False)
    cli("leaderboard", "--verify", error=message)


def test_verify_refuses_a_table_that_ranks_entries_on_different_clips(cli, entries):
    other = enter("other", range(60), track_clips("b"))
    rows = Board.build(load_results(Path("results"))).rows_of([other, *entries.values()])
    write_csv(Path("results/leaderboard.csv"), rows.drop(columns="unranked"))
    cli("leaderboard", "--verify", error="different clips of octaves")


def test_a_table_of_the_first_release_verifies_beside_later_records(cli):
    shutil.copytree(ROOT / "tests/stored/v1/results", "old")
    Path("old/leaderboard.csv").write_text(FIRST_TABLE)
    assert "1 rows of old/leaderboard.csv" in cli("leaderboard", "--verify", "--results=old").out
    Path("old/leaderboard.csv").write_text(FIRST_TABLE.replace("False,0.5000", "False,0.6000"))
    cli("leaderboard", "--verify", "--results=old", error="has worst_scale_f1 '0.5000'")


def test_line_breaks_in_a_text_stay_in_its_cell(cli):
    enter("breaks", range(3), outside_data="some\r=1+1\r\n@more")
    write_csv(Path("results/leaderboard.csv"), Board.build(load_results(Path("results"))).table)
    with Path("results/leaderboard.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["outside_data"] for row in rows[3:]] == ["some\n=1+1\n@more"]
    cli("leaderboard", "--verify")


def test_hidden_files_are_passed_over_and_foreign_tables_are_named(cli, entries):
    path = entries["best"].path
    path.with_name("._best.json").write_bytes(b"\0\5\26\7Mac OS X")
    assert "3 records" in cli("leaderboard", "--verify").out
    pd.DataFrame({"price": [1]}).to_parquet(path.with_suffix(".parquet"))
    cli("leaderboard", error="best.parquet is damaged or not from groovebench (it has no groove")
    shutil.copy(ROOT / "tests/stored/v1/patterns.parquet", path.with_suffix(".parquet"))
    cli("leaderboard", error="best.parquet is damaged or not from groovebench (it has no '")


def test_a_recipe_of_format_3_verifies():
    result, *_ = load_results(ROOT / "tests/stored/v3/results")
    assert verify(result)
    assert (result.record.division, result.record.entrant.way) == ("own_recipe", "recipe")
    assert result.track_clips.floor_f1 == pytest.approx(0.4, abs=0.03)


def test_the_page_works_offline_in_chromium_and_names_stay_text(cli):
    card = trained() | {"training_seconds": 7, "device": "cuda, A100"}
    enter("slow", range(0, 60, 3), **card)
    recipe = card | {"way": "recipe", "lowest_bpm": 50, "highest_bpm": 200}
    enter("cook", range(60), **recipe)
    enter("odd", range(30), track_clips(track="metres"))
    enter("played", range(30), track_clips(track="unseen"))
    octaves, others = cli("leaderboard").out.split("\n## unseen\n")
    assert octaves.splitlines()[2].endswith("(octaves_one_tempo.png)")
    assert "*floor* | 0.400 |" in octaves
    assert not any(word in octaves for word in ("metres", "odd", "| played"))
    assert "| played |" in others
    assert "| 1.00 | 0.00 | 0.00 | none |" in octaves
    assert "| 50\u2013200 | 7 | cuda, A100 |" in octaves
    assert "Its best F1 is 0.500, over a floor of 0.400" in others
    address = Path("results/leaderboard.html").resolve().as_uri()
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        page = playwright.chromium.launch(executable_path=program, args=quiet).new_page(
            offline=True
        )
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)
        table = page.locator("#track-octaves table").last
        names = table.locator("tbody th")
        assert names.all_text_contents() == ["best", "close", MARKUP]
        assert table.locator("tbody td:first-child").all_text_contents() == ["=1", "=1", "3"]
        table.get_by_role("button", name="Gap").click()
        assert names.first.text_content() == MARKUP
        table.get_by_role("button", name="Gap").click()
        assert names.last.text_content() == MARKUP
        assert page.locator("#errors tbody tr").last.locator("td").nth(4).text_content() == "67%"
        names = page.locator("#track-octaves table").first.locator("thead tr > *")
        cells = page.locator("#track-octaves table").first.locator("tbody tr > *")
        row = dict(zip(names.all_text_contents(), cells.all_text_contents(), strict=True))
        assert (row["Rank"], row["50 BPM"], row["200 BPM"]) == ("1", "1.00", "0.00")
        assert row["Training (s)"] == "7 cuda, A100"
        assert row["CPU s / audio hour"] == "5.0 cuda, A100"
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.title() == "groovebench leaderboard"
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert errors == []


def test_a_record_on_recordings_scores_all_beats_as_mir_eval_does(monkeypatch):
    truth = Beats.steady(120, 12)
    track = find_track("gtzan")
    random = np.random.default_rng(0)
    table = track_clips().clips[:3].assign(content="a", downbeats=[truth.downbeats] * 3)
    monkeypatch.setattr(track, "labels", lambda: dict.fromkeys(table["clip"], truth))
    beats = [truth.times[::2], truth.times + 0.25, (truth.times + random.random(48) / 10).round(4)]
    entrant = Entrant(model="m", way="tracker", code_revision="test", outside_data="none")
    clips = TrackClips.from_manifest(track, table, 1)
    downbeats = {0: [times[::4] for times in beats]}
    assert save_result(Path("results"), clips, entrant, downbeats).record.figures.beat_f1 is None
    result = save_result(Path("results"), clips, entrant, downbeats, beats)
    theirs = pd.DataFrame(mir_eval.beat.evaluate(truth.times, found) for found in beats).mean()
    figures = result.record.figures
    names = ["F-measure", "Correct Metric Level Total", "Any Metric Level Total"]
    ours = [figures.beat_f1, figures.beat_cmlt, figures.beat_amlt]
    assert ours == pytest.approx(theirs[names].tolist(), abs=1e-6)
    assert verify(result)
    result.path.write_text(result.path.read_text().replace(str(figures.beat_amlt), "0.5"))
    with pytest.raises(GroovebenchError, match="beat_amlt"):
        verify(load_result(result.path))


def test_a_quick_run_replaces_only_a_quick_run():
    enter("mine", range(10), unranked="quick run")
    enter("mine", range(45), unranked="own settings")
    enter("mine", range(20), unranked="quick run")
    enter("mine", range(30), unranked="quick run")
    kept = {r.record.entrant.unranked: r.record.figures.f1 for r in load_results(Path("results"))}
    assert (kept["own settings"], kept["quick run"]) == (0.75, 0.5)


def trainings(name, rights, clips=None, **facts):
    """A network whose seeds are each right on so many clips, and half a bar off on the others."""
    seeds = list(range(len(rights)))
    answers = [[TRUTH + (index >= right) for index in range(60)] for right in rights]
    entrant = Entrant(model=name, code_revision="test", seeds=seeds, **trained() | facts)
    return save_result(Path("results"), clips or track_clips(), entrant, dict(enumerate(answers)))


def test_ranks_and_intervals_cover_the_spread_of_seeds(cli):
    trainings("lucky", [60])
    trainings("unlucky", [45])
    assert "lucky is ahead" in cli("compare", "lucky", "unlucky").out
    finished = cli("compare", "best", MARKUP).out

    trainings("varying", [6, 15, 24])
    assert "a tie" in cli("compare", "lucky", "unlucky").out
    assert cli("compare", "best", MARKUP).out == finished
    assert "| 0.100 0.250 0.400 |" in cli("leaderboard").out
    board = pd.read_csv("results/leaderboard.csv", index_col="model")
    assert board.loc[["lucky", "unlucky"], "rank"].tolist() == [1, 1]
    errors = board.loc[["lucky", "varying", "best"], "training_error"]
    assert errors.tolist() == pytest.approx([0.15, 0.15 / 3**0.5, 0], abs=1e-4)
    assert board.loc["lucky", "ci_low"] < 0.7
    cli("leaderboard", "--verify")

    # Earlier releases wrote the interval over grooves alone, and ranked by it.
    old = board.loc[["lucky", "unlucky"], :"highest_bpm"].assign(rank=[1, 2], tied=False)
    for result in load_results(Path("results")):
        figures = result.record.figures
        if result.model in old.index:
            old.loc[result.model, ["ci_low", "ci_high"]] = figures.ci_low, figures.ci_high
        else:
            result.path.rename(result.path.with_suffix(".hidden"))
    old.astype({"trained_scales": int}).to_csv("results/leaderboard.csv")
    cli("leaderboard", "--verify")


def test_a_quick_run_borrows_only_the_spread_of_quick_runs():
    trainings("full", [30, 31, 32])
    trainings("brief", [10, 20, 30], track_clips("b"), unranked="quick run")
    mine = [
        trainings("mine", [20], track_clips("c", "unseen"), unranked=reason)
        for reason in ("own settings", "quick run")
    ]
    errors = [noise.error for noise in training_noise(mine).values()]
    assert errors == pytest.approx([1 / 60, 10 / 60], abs=1e-4)


def test_an_unranked_entry_is_shown_with_the_interval_that_covers_training(cli):
    result = trainings("brief", [10, 25, 40], unranked="own settings")
    shown = re.search(r"\| brief \| octaves \| \S+ \((-?[\d.]+)", cli("leaderboard").out)
    assert float(shown[1]) < result.record.figures.ci_low - 0.05
