"""The leaderboard as CSV, Markdown and one HTML page that needs no network."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groovebench.board.board import COLUMNS, Board
from groovebench.board.divisions import DIVISIONS
from groovebench.io.tables import csv_text
from groovebench.report import score_plots
from groovebench.report.templating import render_template
from groovebench.tracks.contract import Track
from groovebench.tracks.registry import all_tracks, ranking_track

_TEMPI_SHOWN = 7


def board_files(board: Board) -> dict[str, bytes]:
    """`leaderboard.csv`, `.md` and `.html`, and the page's plots for papers and slides, by name."""
    tracks = list(all_tracks().values())
    entered = [track for track in tracks if track.name in set(board.table["track"])]
    track_tables = [_track_table(board, track) for track in entered if track.shown_as == "table"]
    details = _details(board) if ranking_track() in entered else None
    tables = {
        "headline": _standings(board, [track for track in tracks if track.shown_as == "column"]),
        "track_tables": track_tables,
        "floors": board.floors,
        "best_f1": board.table.groupby("track")["f1"].max().to_dict(),
        "tempo_range": _tempo_range,
        "about": DIVISIONS,
        "tracks": tracks,
        "editions": board.table.drop_duplicates("track").to_dict("records"),
        "earlier": board.earlier,
        "unranked": board.unranked,
    }
    files = {
        "leaderboard.csv": csv_text(board.table).encode(),
        "leaderboard.md": render_template("leaderboard.md", **tables),
        "leaderboard.html": render_template("leaderboard.html", **tables, details=details),
    }
    for table in track_tables:
        files |= _named_plots(table["tracks"][0].name, table["plots"])
    if details:
        files |= _named_plots(ranking_track().name, details["tempo_plots"])
        files |= _named_plots(f"{ranking_track().name}_against", details["recording_plots"])
    return files


def possible_board_files() -> list[str]:
    """The names that `board_files` may give, whatever the records are."""
    names = [f"leaderboard.{ending}" for ending in ("csv", "md", "html")]
    for track in all_tracks().values():
        if track.shown_as == "table" or track is ranking_track():
            names += [f"{track.name}_{division}.png" for division in DIVISIONS]
        if track.is_recorded:
            names.append(f"{ranking_track().name}_against_{track.name}.png")
    return names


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


def _standings(board: Board, tracks: list[Track]) -> dict[str, Any]:
    """A table for each division, with a column for each track."""
    divisions = board.by_division([track.name for track in tracks])
    return {"tracks": tracks, "divisions": divisions, "bpms": [], "bpm_names": []}


def _track_table(board: Board, track: Track) -> dict[str, Any]:
    """One track's standings with F1 at some of its tempi, and for each division a plot of all."""
    by_scale = _by_scale(board.clip_scores(track.name))
    quantiles = np.linspace(0, 1, _TEMPI_SHOWN)
    bpms = np.unique(np.quantile(by_scale["bpm"].unique(), quantiles, method="nearest")).tolist()
    return _standings(board, [track]) | {
        "bpms": bpms,
        "bpm_names": [f"{bpm:.0f} BPM" for bpm in bpms],
        "by_bpm": by_scale.set_index(["division", "model", "bpm"])["f1"].to_dict(),
        "plots": {
            division: score_plots.plot_by_bpm(rows)
            for division, rows in by_scale.groupby("division", sort=False)
        },
    }


def _details(board: Board) -> dict[str, Any]:
    """The plots and tables that only the HTML page has, all of the track that sets the rank."""
    track = ranking_track().name
    ranked = board.table[board.table["track"] == track]
    scores = board.clip_scores(track)
    performances = scores.groupby("style")["performance"].nunique().sort_values(ascending=False)
    styles = _f1_by(scores, "style")[performances.index]
    styles.columns = [f"{style} ({count})" for style, count in performances.items()]
    return {
        "tempo_plots": {
            division: score_plots.plot_by_scale(rows)
            for division, rows in _by_scale(scores).groupby("division", sort=False)
        },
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


def _by_scale(scores: pd.DataFrame) -> pd.DataFrame:
    """Means alone: a bootstrap for every entry and scale would slow down each `bench`."""
    groups = scores.groupby(["division", "model", "scale"], sort=False, as_index=False)
    return groups[["bpm", "f1"]].mean()


def _f1_by(scores: pd.DataFrame, column: str) -> pd.DataFrame:
    return scores.pivot_table("f1", ["model", "division"], column, sort=False)


def _tempo_range(row: dict[str, Any]) -> str:
    """The tempi that a recipe was given: a range, one number, or a dash."""
    ends = [f"{row[end]:.0f}" for end in ("lowest_bpm", "highest_bpm") if row[end] is not None]
    return "\u2013".join(dict.fromkeys(ends)) or "\u2013"
