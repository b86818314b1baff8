"""`diagnose`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from groovebench.api.check import resolve, target_of
from groovebench.code.loading import is_live
from groovebench.corpora.groove import load_groove
from groovebench.diagnosis import findings
from groovebench.diagnosis.stretching import vary_recordings
from groovebench.diagnosis.variations import vary_grooves
from groovebench.errors import GroovebenchError
from groovebench.experiment.entries import BUILT_IN
from groovebench.experiment.trackers import first_answers
from groovebench.io.files import AnyPath, file_stem
from groovebench.io.locks import locked
from groovebench.io.overwriting import Outputs
from groovebench.progress import say
from groovebench.report.diagnosis_page import diagnosis_files
from groovebench.store.attempt import attempt
from groovebench.synthesis.kits import load_kits
from groovebench.system.paths import bundled
from groovebench.system.workers import Workers

_LIMIT = 24
_WEAKNESSES_PRINTED = 3


def diagnose(
    tracker: str | Callable[..., Any],
    *,
    recordings: AnyPath | None = None,
    out: AnyPath = "diagnosis",
    name: str | None = None,
    limit: int | None = None,
    resume: bool = False,
    force: bool = False,
    work: AnyPath = "work",
    groove: AnyPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Find where a finished tracker fails. Print its worst weaknesses, and write a page to `out`.

    `tracker` is a function from (audio, sample_rate) to downbeat times, "FILE.py:NAME", or a
    built-in name. It hears `limit` grooves with one factor varied at a time, or else that many
    annotated `recordings` at other speeds. The result has a row for each `tracker`, `factor` and
    `level`: first its own, then the stored ones of other trackers on the same clips.

    Every call runs the tracker anew. A stopped run goes on by itself if the tracker comes from a
    file, and with `resume` if it comes from a notebook.

    >>> diagnose("madmom").query("factor == 'tempo'")[["tracker", "level", "f1"]]
    """
    entry = resolve(target_of(tracker))
    limit = _LIMIT if limit is None else limit
    if not entry.is_tracker:
        raise GroovebenchError(
            f"{entry.name} is not a finished tracker. Give a function of (audio, sample_rate), or "
            f"one of {', '.join(key for key, known in BUILT_IN.items() if known.is_tracker)}."
        )
    if limit < 1:
        raise GroovebenchError(f"`limit` is {limit}. Give how many pieces to vary, at least 1.")
    name = name or entry.name
    if name in BUILT_IN and BUILT_IN[name].spec != entry.spec:
        name += " (own)"
    if recordings is None:
        performances = load_groove(None if groove is None else Path(groove))
        variations = vary_grooves(performances, load_kits(bundled("soundfonts.yaml")), limit)
    else:
        variations = vary_recordings(os.fspath(recordings), limit)
    stem = file_stem(name) if recordings is None else f"{file_stem(name)}.recordings"
    outputs = Outputs(force=force)
    outputs.require_replaceable(Path(out, f"{stem}.{end}") for end in ("html", "csv", "parquet"))
    folder = Path(work, "diagnosis", stem)
    workers = Workers(jobs, scheduler)
    answer = first_answers(entry.spec, variations, variations[0].metres, workers)
    may_resume = resume or not is_live(entry.spec)
    with locked(folder), attempt(folder / "unfinished", answer, may_resume=may_resume):
        scores = findings.score_tracker(entry.spec, variations, folder / "unfinished", workers)
        diagnosis = findings.analyse(name, entry, scores, variations)
        files = diagnosis_files(stem, diagnosis, variations)
        outputs.write({Path(out, file): content for file, content in files.items()})
    worst = [
        f"{n}. {weakness.text}"
        for n, weakness in enumerate(diagnosis.weaknesses[:_WEAKNESSES_PRINTED], 1)
    ]
    print(*diagnosis.notes, *(worst or ["No weakness is clear on these clips."]), sep="\n")
    say(f"The page: {Path(out, stem + '.html')}")
    return diagnosis.table
