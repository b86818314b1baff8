"""A LaTeX table and figures to put into a paper, each with the CSV behind it."""

from itertools import groupby

import numpy as np
import pandas as pd

from groovebench.board.comparison import Comparison
from groovebench.evaluation.summaries import summarise, tempo_bins
from groovebench.io.tables import csv_text
from groovebench.report.score_plots import plot_for_print
from groovebench.units import tempo_factor

_FIGURES = {"bpm": "f1_by_tempo", "relative_tempo": "f1_by_scale"}  # by their x axis
# All that a report can have. Some tracks have no second figure.
REPORT_FILES = [
    "table.tex",
    "table.csv",
    *(f"{stem}.{ending}" for stem in _FIGURES.values() for ending in ("pdf", "svg", "csv")),
]
_BINS_PER_OCTAVE = 4
_FEWEST_GROUPS = 5  # with fewer, a tempo has no interval worth showing
_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "-": "{-}",  # or two would become a dash
}


def report_files(comparison: Comparison) -> dict[str, bytes]:
    """The table and figures by name. Each of them marks the entries that are not ranked."""
    summary = comparison.summary
    files = {
        "table.tex": latex_table(summary, caption(comparison)).encode(),
        "table.csv": csv_text(summary).encode(),
    }
    reasons = summary.set_index("model")["unranked"].dropna()
    names = {
        model: f"{model} (not ranked)" if model in reasons else model for model in summary["model"]
    }
    for axis, values in _tempo_axes(comparison.scores).items():
        curves = _curves(comparison.scores.assign(**{axis: values}), axis)
        curves["unranked"] = curves["model"].map(reasons)
        files[f"{_FIGURES[axis]}.pdf"] = plot_for_print(curves, axis, names, "pdf")
        files[f"{_FIGURES[axis]}.svg"] = plot_for_print(curves, axis, names, "svg")
        files[f"{_FIGURES[axis]}.csv"] = csv_text(curves).encode()
    return files


def caption(comparison: Comparison) -> str:
    clips = comparison.clips
    return (
        f"Downbeat F1 at 70 ms on {len(clips.clips)} clips of groovebench's track "
        f"{clips.track.name} (version {clips.version}, fingerprint {clips.fingerprint})."
    )


def _tempo_axes(scores: pd.DataFrame) -> dict[str, pd.Series]:
    """Each row's place on the x axis of each figure that the track has."""
    bpm = scores["bpm"].round()
    scales = scores["scale"].nunique()
    if bpm.nunique() <= scales:  # each scale is one tempo
        return {"bpm": bpm}
    axes = {"bpm": tempo_bins(bpm, _BINS_PER_OCTAVE)}
    if scales > 1:
        axes["relative_tempo"] = scores["scale"].map(tempo_factor)
    return axes


def _curves(scores: pd.DataFrame, axis: str) -> pd.DataFrame:
    groups = scores.groupby(axis)["group"].transform("nunique")
    shown = scores[groups >= min(_FEWEST_GROUPS, groups.max())]
    return summarise(shown, axis, resample="group")


def latex_table(summary: pd.DataFrame, comment: str) -> str:
    """A `tabular` for booktabs. Headings give the rows' division, or why they have no rank."""
    f1 = summary[["f1", "ci_low", "ci_high"]]
    columns = {
        "Model": summary["model"].map(_latex_text),
        "Seeds": _counts(summary["seeds"]),
        "Steps": _counts(summary["training_steps"]),
        "Params": _counts(summary["parameters"]),
        r"F1 (95\% CI)": _with_interval(f1, ".3f", ".2f"),
    }
    if summary["cmlt"].notna().all():
        columns["CMLt"] = summary["cmlt"].map("{:.3f}".format)
    if len(summary) > 1:
        differences = summary[["difference", "difference_low", "difference_high"]]
        columns[r"$\Delta$F1 (95\% CI)"] = _with_interval(differences, "+z.3f", "z.3f")
    lines = [
        f"% {comment}",
        r"% Needs \usepackage{booktabs}. Differences are paired, against the first row.",
        "% Intervals cover the choice of grooves and the luck of training.",
        r"\begingroup\small\setlength{\tabcolsep}{3pt}",
        rf"\begin{{tabular}}{{@{{}}l{'c' * (len(columns) - 1)}@{{}}}}",
        r"\toprule",
        " & ".join(columns) + r" \\",
    ]
    headings = map(_heading, summary["division"], summary["unranked"])
    rows = zip(headings, *columns.values(), strict=True)
    for heading, section in groupby(rows, lambda row: row[0]):
        lines.append(r"\midrule")
        lines.append(rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\emph{{{heading}}}}} \\")
        lines += [" & ".join(cells) + r" \\" for _, *cells in section]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}\endgroup", ""])


def _heading(division: str, unranked: str | None) -> str:
    if pd.isna(unranked):
        return f"Division: {division.replace('_', ' ')}"
    return f"Not ranked: {_latex_text(str(unranked))}"


def _latex_text(text: str) -> str:
    """The braces keep a leading "[" or "*" from being read as part of the row's end before it."""
    return "{" + "".join(_LATEX.get(sign, sign) for sign in " ".join(text.split())) + "}"


def _counts(column: pd.Series) -> list[str]:
    return ["--" if pd.isna(count) else f"{count:,}" for count in column]


def _with_interval(table: pd.DataFrame, mean_format: str, bound_format: str) -> list[str]:
    cells = []
    for mean, low, high in table.to_numpy():
        interval = rf"{{\scriptsize$({low:{bound_format}}, {high:{bound_format}})$}}"
        cells.append("--" if np.isnan(mean) else f"${mean:{mean_format}}$ {interval}")
    return cells
