"""The leaderboard as CSV, Markdown and one HTML page that needs no network."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groovebench.board.board import Board
from groovebench.board.divisions import DIVISIONS
from groovebench.evaluation.metrics import ERROR_KINDS
from groovebench.io.files import write_bytes, write_text
from groovebench.io.tables import write_csv
from groovebench.report.board_plots import plot_cost, plot_transfer
from groovebench.report.templating import data_url, render_template
from groovebench.report.tempo_plots import plot_by_bpm, plot_by_scale
from groovebench.tracks.contract import Track
from groovebench.tracks.registry import all_tracks, ranking_track

_TEMPI_SHOWN = 7


def write_board(board: Board, results: Path) -> str:
    """Write `leaderboard.csv`, `.md` and `.html` into `results`, and return the Markdown."""
    editions = board.table.drop_duplicates("track").to_dict("records")
    tracks, floors = list(all_tracks().values()), board.floors
    columns = [track for track in tracks if track.shown_as == "column"]
    entered = [track for track in tracks if track.name in set(board.table["track"])]
    shared = {
        "headline": _standings(board, columns),
        "own_tables": [_own_table(board, t, results) for t in entered if t.shown_as == "table"],
        "floors": floors,
        "tempi": _tempi,
        "summaries": {t.name: _summary(board, t, floors.get(t.name)) for t in tracks},
        "about": DIVISIONS,
        "tracks": tracks,
        "editions": editions,
        "earlier": board.earlier,
        "unranked": board.unranked,
    }
    markdown = render_template("groovebench.report", "leaderboard.md", **shared)
    details = _details(board, results) if board.ranking else None
    transfer = _transfer_plots(board, results)
    page = render_template(
        "groovebench.report",
        "leaderboard.html",
        details=details,
        transfer=transfer,
        **shared,
    )
    write_csv(results / "leaderboard.csv", board.table)
    write_text(results / "leaderboard.md", markdown)
    write_text(results / "leaderboard.html", page)
    return markdown


def _standings(board: Board, tracks: list[Track]) -> dict[str, Any]:
    divisions = board.by_division([track.name for track in tracks])
    return {"tracks": tracks, "divisions": divisions, "bpms": [], "bpm_names": []}


def _own_table(board: Board, track: Track, results: Path) -> dict[str, Any]:
    """Its standings with F1 at some of the tempi, and for each division a plot of them all."""
    by_bpm, plots = board.by_bpm(track.name), {}
    for division, own in by_bpm.groupby("division", sort=False):
        plot_by_bpm(picture := io.BytesIO(), own)
        plots[division] = _stored_plot(results / f"{track.name}_{division}.png", picture)
    shares = np.linspace(0, 1, _TEMPI_SHOWN)
    bpms = np.unique(np.quantile(by_bpm["bpm"].unique(), shares, method="nearest")).tolist()
    return _standings(board, [track]) | {
        "bpms": bpms,
        "bpm_names": [f"{bpm:.0f} BPM" for bpm in bpms],
        "by_bpm": by_bpm.set_index(["division", "model", "bpm"])["f1"].to_dict(),
        "plots": plots,
    }


def _summary(board: Board, track: Track, floor: float | None) -> str:
    """What follows the note of a track that no table shows."""
    scores = board.table["f1"][board.table["track"] == track.name]
    if track.shown_as != "note" or scores.empty:
        return ""
    against = "" if floor is None else f", over a floor of {floor:.3f}"
    return f" Its best F1 is {scores.max():.3f}{against}; leaderboard.csv has its rows."


def _tempi(row: dict[str, Any]) -> str:
    ends = (f"{row[end]:.0f}" for end in ("lowest_bpm", "highest_bpm") if row[end] is not None)
    return "\u2013".join(dict.fromkeys(ends)) or "\u2013"


def _stored_plot(path: Path, picture: io.BytesIO) -> str:
    """Keep a plot as a file too, for papers and slides, and return it for the page."""
    write_bytes(path, picture.getvalue())
    return data_url(picture.getvalue(), "image/png")


def _details(board: Board, results: Path) -> dict[str, Any]:
    scores, entry, cost = board.clip_scores(), ["model", "division"], io.BytesIO()
    plot_cost(cost, board.table[board.table["track"] == ranking_track().name])
    tempo_plots = {}
    for division, own in scores.groupby("division", sort=False):
        means = own.groupby(["model", "scale"], sort=False, as_index=False)["f1"].mean()
        plot_by_scale(picture := io.BytesIO(), means)
        path = results / f"{ranking_track().name}_{division}.png"
        tempo_plots[division] = _stored_plot(path, picture)
    styles = scores.pivot_table("f1", entry, "style", sort=False)
    performances = scores.groupby("style")["performance"].nunique().sort_values(ascending=False)
    styles = styles[performances.index]
    styles.columns = [f"{style} ({count})" for style, count in performances.items()]
    kinds = pd.DataFrame({kind: scores["kind"] == kind for kind in ERROR_KINDS})
    families = scores.pivot_table("f1", entry, "family", sort=False) if "family" in scores else None
    return {
        "tempo_plots": tempo_plots,
        "cost_plot": data_url(cost.getvalue(), "image/png"),
        "families": families,
        "styles": styles,
        "errors": kinds.groupby([scores[key] for key in entry], sort=False).mean(),
    }


def _transfer_plots(board: Board, results: Path) -> dict[str, str]:
    """Store a plot for each track of recordings that shares models with the ranking track."""
    by_track, plots = dict(iter(board.table.groupby("track"))), {}
    ranking = by_track.get(ranking_track().name, board.table[:0])
    for name, rows in by_track.items():
        if all_tracks()[name].is_recorded and rows["model"].isin(ranking["model"]).any():
            plot_transfer(picture := io.BytesIO(), ranking, rows)
            path = results / f"{ranking_track().name}_against_{name}.png"
            plots[name] = _stored_plot(path, picture)
    return plots
