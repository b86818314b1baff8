"""`diagnose`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from groovebench.api.check import resolve, target_of
from groovebench.baselines.trained import NetworkTracker
from groovebench.board.weights import find_trained, records_with_weights
from groovebench.code.loading import UserSpec, is_live
from groovebench.corpora.groove import load_groove
from groovebench.diagnosis import findings
from groovebench.diagnosis.stretching import vary_recordings
from groovebench.diagnosis.variations import USUAL_COUNT, vary_grooves
from groovebench.errors import GroovebenchError
from groovebench.experiment.entries import BUILT_IN, Entry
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

_WEAKNESSES_PRINTED = 3
_UNHEARD = (
    "This is the network's first fold. It has heard some of these kits, but none of the grooves."
)


def diagnose(
    tracker: str | Callable[..., Any],
    *,
    recordings: AnyPath | None = None,
    out: AnyPath = "diagnosis",
    name: str | None = None,
    limit: int | None = None,
    resume: bool = False,
    force: bool = False,
    results: AnyPath = "results",
    work: AnyPath = "work",
    groove: AnyPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Find where a finished tracker fails. Print its worst weaknesses, and write a page to `out`.

    `tracker` is a function from (audio, sample_rate) to downbeat times, "FILE.py:NAME", a built-in
    name, or a trained network as `load` takes it. It hears `limit` grooves with one factor varied
    at a time, or else that many annotated `recordings` at other speeds. A network gets grooves that
    its fold has not heard. The result has a row for each `tracker`, `factor` and `level`: first its
    own, then the stored ones of other trackers on the same clips.

    Every call runs the tracker anew. A stopped run goes on by itself if the tracker comes from a
    file, and with `resume` if it comes from a notebook.

    >>> diagnose("madmom").query("factor == 'tempo'")[["tracker", "level", "f1"]]
    """
    entry, unheard = _as_tracker(target_of(tracker), Path(results), Path(work))
    limit = USUAL_COUNT if limit is None else limit
    if limit < 1:
        raise GroovebenchError(f"`limit` is {limit}. Give how many pieces to vary, at least 1.")
    name = name or entry.name
    if name in BUILT_IN and BUILT_IN[name].is_tracker and BUILT_IN[name].spec != entry.spec:
        name += " (own)"
    if recordings is None:
        performances = load_groove(None if groove is None else Path(groove))
        if unheard is not None:
            performances = [item for item in performances if item.name in unheard]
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
        if unheard is not None and recordings is None:
            diagnosis.notes.append(_UNHEARD)
        files = diagnosis_files(stem, diagnosis, variations)
        outputs.write({Path(out, file): content for file, content in files.items()})
    worst = [
        f"{n}. {weakness.text}"
        for n, weakness in enumerate(diagnosis.weaknesses[:_WEAKNESSES_PRINTED], 1)
    ]
    print(*diagnosis.notes, *(worst or ["No weakness is clear on these clips."]), sep="\n")
    say(f"The page: {Path(out, stem + '.html')}")
    return diagnosis.table


def _as_tracker(target: str, results: Path, work: Path) -> tuple[Entry, set[str] | None]:
    """A finished tracker and, for a fold of a network, the performances that it has not heard."""
    if not records_with_weights(target, results):
        entry = resolve(target)
        if entry.is_tracker:
            return entry, None
    trained = find_trained(target, results=results, work=work)
    say(f"The weights: {trained.result.weights}")
    spec = UserSpec.holding(NetworkTracker(trained.result.weights, trained.spec))
    unheard = trained.unheard_performances
    entry = Entry(trained.result.model, spec, is_tracker=True, heard_test_clips=unheard is None)
    return entry, unheard
