"""A table and figures to put into a paper, each with the CSV behind it."""

from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from groovebench.evaluation.summaries import summarise, tempo_bins
from groovebench.io.files import claim, write_text
from groovebench.io.tables import write_csv
from groovebench.report.tempo_plots import plot_for_print
from groovebench.units import tempo_factor

_FIGURES = {"bpm": "f1_by_tempo", "relative_tempo": "f1_by_scale"}
_FILES = [
    *("table.tex", "table.csv"),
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


def latex_text(text: str) -> str:
    """The braces keep a leading "[" or "*" from being read as part of the row's end before it."""
    return "{" + "".join(_LATEX.get(sign, sign) for sign in " ".join(text.split())) + "}"


def write_material(
    folder: Path, summary: pd.DataFrame, scores: pd.DataFrame, about: str
) -> list[Path]:
    """`summary` has a row for each model, and `scores` one for each model and clip."""
    scores = scores.assign(performance=scores["group"])
    tempi = scores["bpm"].round()
    if tempi.nunique() > scores["scale"].nunique():  # else each scale is one tempo
        factors = scores["scale"].map(tempo_factor)
        axes = {"bpm": tempo_bins(tempi, _BINS_PER_OCTAVE), "relative_tempo": factors}
    else:
        axes = {"bpm": tempi}
    with claim(folder, _FILES):
        written = ["table.tex", "table.csv"]
        write_text(folder / "table.tex", latex_table(summary, about))
        write_csv(folder / "table.csv", summary)
        for axis, values in axes.items():
            if axis == "bpm" or values.nunique() > 1:
                curves = _curves(scores.assign(**{axis: values}), axis)
                pdf, svg, csv = (f"{_FIGURES[axis]}.{ending}" for ending in ("pdf", "svg", "csv"))
                plot_for_print(folder / pdf, curves, axis)
                plot_for_print(folder / svg, curves, axis)
                write_csv(folder / csv, curves)
                written += [pdf, svg, csv]
        for name in set(_FILES) - set(written):  # an earlier report's would pass for this one's
            (folder / name).unlink(missing_ok=True)
    return [folder / name for name in written]


def _curves(scores: pd.DataFrame, axis: str) -> pd.DataFrame:
    groups = scores.groupby(axis)["group"].transform("nunique")
    return summarise(scores[groups >= min(_FEWEST_GROUPS, groups.max())], [axis])


def latex_table(summary: pd.DataFrame, about: str) -> str:
    """A `tabular` for booktabs, under a comment that says what a caption needs."""
    cells = {
        "Model": summary["model"].map(latex_text),
        r"F1 (95\% CI)": _with_interval(summary[["f1", "ci_low", "ci_high"]], ".3f", ".2f"),
    }
    if summary["cmlt"].notna().all():
        cells["CMLt"] = summary["cmlt"].map("{:.3f}".format)
    if len(summary) > 1:
        gaps = summary.filter(like="difference")
        cells[r"$\Delta$F1 (95\% CI)"] = _with_interval(gaps, "+z.3f", "z.3f")
    lines = [
        f"% {about}",
        r"% Needs \usepackage{booktabs}. Differences are paired, against the first row.",
        r"\begingroup\small\setlength{\tabcolsep}{3pt}",
        rf"\begin{{tabular}}{{@{{}}l{'c' * (len(cells) - 1)}@{{}}}}",
        r"\toprule",
        " & ".join(cells) + r" \\",
    ]
    rows = zip(summary["division"], *cells.values(), strict=True)
    for division, own in groupby(rows, lambda row: row[0]):
        heading = rf"\emph{{Division: {division.replace('_', ' ')}}}"
        lines += [r"\midrule", rf"\multicolumn{{{len(cells)}}}{{@{{}}l}}{{{heading}}} \\"]
        lines += [" & ".join(row[1:]) + r" \\" for row in own]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}\endgroup", ""])


def _with_interval(table: pd.DataFrame, form: str, bounds: str) -> list[str]:
    return [
        "--"
        if np.isnan(mean)
        else rf"${mean:{form}}$ {{\scriptsize$({low:{bounds}}, {high:{bounds}})$}}"
        for mean, low, high in table.to_numpy()
    ]
