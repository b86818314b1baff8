"""The leaderboard as CSV, Markdown and one HTML page that needs no network."""

import base64
import io
import json
import re
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from groovebench.base.files import require_version, write_bytes, write_text
from groovebench.base.paths import bundled
from groovebench.base.tables import write_csv
from groovebench.board.leaderboard import Board
from groovebench.evaluation.metrics import ERROR_KINDS
from groovebench.pipeline.divisions import DIVISIONS
from groovebench.report.board_plots import plot_cost, plot_transfer
from groovebench.report.tempo_plots import plot_by_scale
from groovebench.tracks.registry import all_tracks, ranking_track

FAILURES_VERSION = 1
FAILURES_INDEX = "failures.json"


def markdown_text(text: object) -> str:
    """Keep a name from being read as Markdown or HTML. An underscore within a word is safe."""
    risky = r"[\\`*\[\]<>|&~$#!@]|(?<![^\W_])_|_(?![^\W_])|(?<=\w):(?=/)"
    return re.sub(risky, lambda match: f"&#{ord(match[0])};", " ".join(str(text).split()))


def _render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("groovebench.board"),
        autoescape=template.endswith(".html"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["text"] = markdown_text
    return environment.get_template(template).render(**values)


def write_board(board: Board, results: Path) -> str:
    """Write `leaderboard.csv`, `.md` and `.html` into `results`, and return the Markdown."""
    editions = board.table.drop_duplicates("track").to_dict("records")
    shared = {
        "divisions": board.by_division(),
        "about": DIVISIONS,
        "tracks": list(all_tracks().values()),
        "editions": editions,
        "earlier": board.earlier,
        "unranked": board.unranked,
    }
    failures = (results if (results / "failures").is_dir() else bundled("results")) / "failures"
    markdown = _render("leaderboard.md", **shared)
    details = _details(board, results) if board.ranking else None
    transfer = _transfer_plots(board, results)
    page = _render(
        "leaderboard.html",
        details=details,
        transfer=transfer,
        failures=_failures(failures),
        **shared,
    )
    write_csv(results / "leaderboard.csv", board.table)
    write_text(results / "leaderboard.md", markdown)
    write_text(results / "leaderboard.html", page)
    return markdown


def _data_url(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _stored_plot(path: Path, picture: io.BytesIO) -> str:
    """Keep a plot as a file too, for papers and slides, and return it for the page."""
    write_bytes(path, picture.getvalue())
    return _data_url(picture.getvalue(), "image/png")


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
        "cost_plot": _data_url(cost.getvalue(), "image/png"),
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


def _failures(folder: Path) -> list[dict[str, Any]]:
    index = folder / FAILURES_INDEX
    if not index.exists():
        return []
    document = json.loads(index.read_text())
    require_version(index, document["version"], FAILURES_VERSION)
    return [
        failure
        | {
            "picture": _data_url((folder / f"{number}.png").read_bytes(), "image/png"),
            "sound": _data_url((folder / f"{number}.mp3").read_bytes(), "audio/mpeg"),
        }
        for number, failure in enumerate(document["failures"], 1)
    ]
