"""The leaderboard as CSV, Markdown and one HTML page that needs no network."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from groovebench.board.board import COLUMNS, Board
from groovebench.board.divisions import DIVISIONS, ONE_TEMPO
from groovebench.evaluation.summaries import summarise
from groovebench.experiment.entries import BUILT_IN
from groovebench.io.tables import csv_text
from groovebench.networks.catalogue import INVARIANT
from groovebench.report import score_plots
from groovebench.report.style import network_name
from groovebench.report.templating import render_template
from groovebench.tracks.contract import Track
from groovebench.tracks.registry import all_tracks, ranking_track
from groovebench.units import MAX_SCALE

_EARLIER = "leaderboard_earlier.md"
_BANDS = 5  # of tempi; single tempi could all fall into a network's troughs
_FEATURED = ("inv_dense", "inv_onsets", "inv")
_MOST_LINES = 5  # a plot with more is hard to read


def board_files(board: Board) -> dict[str, bytes]:
    """`leaderboard.csv`, `.md` and `.html`, the page of earlier versions and the plots, by name."""
    tracks = list(all_tracks().values())
    entered = set(board.table["track"])
    tables = [
        _standings(board, columns)
        for columns in _tables_of_tracks()
        if any(track.name in entered for track in columns)
    ]
    details = _details(board) if ranking_track().name in entered else None
    earlier = defaultdict(list)
    for result in board.earlier:
        earlier[result.record.track, result.record.track_version].append(result)
    values = {
        "tables": tables,
        "floors": board.floors,
        "best_f1": board.table.groupby("track")["f1"].max().to_dict(),
        "tempo_range": _tempo_range,
        "about": DIVISIONS,
        "tracks": tracks,
        "editions": board.table.drop_duplicates("track").to_dict("records"),
        "earlier": earlier,
        "unranked": board.rows_of(list(board.unranked)).to_dict("records"),
    }
    files = {
        "leaderboard.csv": csv_text(board.table).encode(),
        "leaderboard.md": render_template("leaderboard.md", **values),
        "leaderboard.html": render_template("leaderboard.html", **values, details=details),
        _EARLIER: render_template(_EARLIER, earlier=earlier),
    }
    for table in tables:
        files |= _named_plots(table["tracks"][0].name, table["plots"])
    if details:
        files |= _named_plots(f"{ranking_track().name}_against", details["recording_plots"])
    return files


def possible_board_files() -> list[str]:
    """The names that `board_files` may give, whatever the records are."""
    names = [_EARLIER, *(f"leaderboard.{ending}" for ending in ("csv", "md", "html"))]
    for first, *_ in _tables_of_tracks():
        names += [f"{first.name}_{division}.png" for division in DIVISIONS]
    recorded = [track.name for track in all_tracks().values() if track.is_recorded]
    return names + [f"{ranking_track().name}_against_{name}.png" for name in recorded]


def is_of_a_board(path: Path) -> bool:
    """Whether it looks like a file of a board that any release wrote. Plots go with the table."""
    if path.suffix == ".png":
        return is_of_a_board(path.with_name("leaderboard.csv"))
    content = path.read_bytes() if path.is_file() else b""
    if path.suffix == ".csv":
        columns = content.partition(b"\n")[0].decode(errors="replace").strip().split(",")
        return len(columns) > 5 and columns == COLUMNS[: len(columns)]
    if path.suffix == ".md":
        return content.startswith(b"# groovebench leaderboard")
    return b"<title>groovebench leaderboard</title>" in content


def _named_plots(prefix: str, plots: dict[str, bytes]) -> dict[str, bytes]:
    return {f"{prefix}_{name}.png": plot for name, plot in plots.items()}


def _tables_of_tracks() -> list[list[Track]]:
    """The tracks in each of the board's tables. The first track of a table sets its ranks."""
    tracks = all_tracks().values()
    shared = [track for track in tracks if track.shown_as == "column"]
    alone = [[track] for track in tracks if track.shown_as == "table"]
    return sorted([*alone, shared], key=lambda columns: columns[0].column)


def _standings(board: Board, tracks: list[Track]) -> dict[str, Any]:
    """For each division, a table with a column for each track, and a plot of the first track."""
    first = tracks[0]
    divisions = board.by_division([track.name for track in tracks])
    standings = {"tracks": tracks, "divisions": divisions, "bands": {}, "plots": {}}
    if first.name not in set(board.table["track"]):
        return standings
    scores = board.clip_scores(first.name)
    by_division = scores.groupby("division", sort=False)
    plots = {division: _plot(first, division, rows) for division, rows in by_division}
    return standings | {"plots": plots, "bands": _f1_by_band(scores) if first.training_bpm else {}}


def plotted_models(best_first: list[str]) -> list[str]:
    """Four of our entries, with the best that is not invariant, and the best of the user's."""
    ours = [model for model in best_first if model in BUILT_IN]
    rival = next((model for model in ours if network_name(model) not in INVARIANT), None)
    ours.sort(key=lambda model: network_name(model) not in _FEATURED and model != rival)
    others = [model for model in best_first if model not in BUILT_IN]
    shown = ours[: _MOST_LINES - 1]
    return shown + others[: _MOST_LINES - len(shown)]


def _plot(track: Track, division: str, scores: pd.DataFrame) -> bytes:
    scores = scores[scores["model"].isin(plotted_models(list(scores["model"].unique())))]
    if not track.training_bpm:
        return score_plots.plot_by_scale(summarise(scores, "scale", resample="group"))
    by_bpm = summarise(scores.round({"bpm": 1}), "bpm", resample="group")
    return score_plots.plot_by_bpm(by_bpm, track.training_bpm if division == ONE_TEMPO else None)


def _f1_by_band(scores: pd.DataFrame) -> dict[str, dict[tuple[str, str], float]]:
    """For each band of tempi, by its heading, the F1 of each division and model."""
    scales_in_a_band = (2 * MAX_SCALE + 1) / _BANDS
    bands = {}
    for _, rows in scores.groupby((scores["scale"] / scales_in_a_band).round()):
        heading = _range_text(rows["bpm"].min(), rows["bpm"].max())
        bands[f"{heading} BPM"] = rows.groupby(["division", "model"])["f1"].mean().to_dict()
    return bands


def _details(board: Board) -> dict[str, Any]:
    """The plots and tables that only the HTML page has, all of the track that sets the rank."""
    track = ranking_track().name
    ranked = board.table[board.table["track"] == track]
    scores = board.clip_scores(track)
    performances = scores.groupby("style")["performance"].nunique().sort_values(ascending=False)
    styles = _f1_by(scores, "style")[performances.index]
    styles.columns = [f"{style} ({count})" for style, count in performances.items()]
    return {
        "cost_plot": score_plots.plot_by_cost(ranked),
        "recording_plots": {
            name: score_plots.plot_track_against_track(ranked, rows)
            for name, rows in board.table.groupby("track")
            if all_tracks()[name].is_recorded and rows["model"].isin(ranked["model"]).any()
        },
        "families": _f1_by(scores, "family") if "family" in scores else None,
        "styles": styles,
        "errors": board.error_shares(track),
    }


def _f1_by(scores: pd.DataFrame, column: str) -> pd.DataFrame:
    return scores.pivot_table("f1", ["model", "division"], column, sort=False)


def _tempo_range(row: dict[str, Any]) -> str:
    """The tempi that a recipe was given: a range, one number, or a dash."""
    return _range_text(row["lowest_bpm"], row["highest_bpm"])


def _range_text(*ends: float | None) -> str:
    rounded = [f"{end:.0f}" for end in ends if end is not None]
    return "\u2013".join(dict.fromkeys(rounded)) or "\u2013"
