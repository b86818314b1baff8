"""From a tracker's answers to scores, paired changes and its worst weaknesses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from groovebench.diagnosis.mistakes import KINDS, LAG, RIGHT, mistake
from groovebench.diagnosis.stretching import CONTROL, SPEED
from groovebench.diagnosis.variations import FACTORS, PLAIN, Variation
from groovebench.evaluation.bootstrap import bootstrap
from groovebench.evaluation.metrics import f1
from groovebench.evaluation.summaries import tempo_bins
from groovebench.evaluation.tracker_predictions import predict_with_tracker
from groovebench.io.tables import read_parquet, write_parquet
from groovebench.system.paths import bundled
from groovebench.system.workers import Workers
from groovebench.units import Array

FORMAT_VERSION = 1
_STORED = ["content", "f1", "kind", "lag_ms"]
_LEAST_DROP, _LEAST_SHARE = 0.05, 0.1  # less is no weakness
_FEWEST_CLIPS = 3
_MIDDLE_BPM = 110


def score_tracker(
    spec: str, variations: Sequence[Variation], folder: Path, workers: Workers
) -> pd.DataFrame:
    """A row for each variation, in their order, with the tracker's `downbeats` and their score."""
    answers: dict[str, Array] = {}
    for metres in dict.fromkeys(clip.metres for clip in variations):
        clips = [clip for clip in variations if clip.metres == metres]
        own = folder / f"told-{'-'.join(map(str, metres))}"
        found = predict_with_tracker(spec, clips, metres, own, workers)
        answers.update(zip(found["clip"], found["downbeats"], strict=True))
    rows = []
    for clip in variations:
        info = clip.info()
        downbeats = answers[info.clip]
        score = f1(info.beats.downbeats, downbeats)
        kind, lag_s = mistake(info.beats, downbeats, score)
        rows.append(
            {"factor": clip.factor, "level": clip.level, "performance": info.performance}
            | {"clip": info.clip, "bpm": info.bpm, "content": info.content, "downbeats": downbeats}
            | {"f1": score, "kind": kind, "lag_ms": round(1000 * lag_s, 1)}
        )
    return pd.DataFrame(rows)


def save_scores(path: Path, tracker: str, scores: pd.DataFrame) -> None:
    """In the form of the files in `results/diagnosis`. They hold no labels."""
    write_parquet(path, scores[["clip", *_STORED]], FORMAT_VERSION, tracker=tracker)


def stored_scores(scores: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The published scores of each tracker that has heard every one of these clips."""
    clips, found = scores.drop(columns=["downbeats", *_STORED[1:]]), {}
    for path in sorted((bundled("results") / "diagnosis").glob("*.parquet")):
        stored, header = read_parquet(path, FORMAT_VERSION, _STORED)
        if clips["content"].isin(stored["content"]).all():
            found[header["tracker"]] = clips.merge(stored.drop_duplicates("content"), how="left")
    return found


def paired_with_plain(scores: pd.DataFrame) -> pd.DataFrame:
    """Add each clip's `change` in F1. Stretched recordings are listed again by their tempo."""
    plain = scores[scores["factor"] == PLAIN].set_index("performance")["f1"]
    scores = scores.assign(change=scores["f1"] - scores["performance"].map(plain))
    if not (scores["factor"] == SPEED).any():
        return scores
    again = scores[scores["factor"].isin([PLAIN, SPEED])].sort_values("bpm")
    levels = tempo_bins(again["bpm"], 2).round().astype(int).astype(object)
    return pd.concat([scores, again.assign(factor="tempo", level=levels)])


def by_level(paired: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each tracker, factor and level, with the share of its clips of each kind."""
    rows = []
    for tracker, scores in paired.items():
        for _, clips in scores.groupby(["factor", scores["level"].map(str)], sort=False):
            own, change = (bootstrap(clips[key], clips["performance"]) for key in ("f1", "change"))
            rows.append(
                {"tracker": tracker, **clips[["factor", "level"]].iloc[0], "f1": own.mean}
                | {"ci_low": own.low, "ci_high": own.high, "change": change.mean}
                | {"change_low": change.low, "change_high": change.high, "clips": len(clips)}
                | {kind: (clips["kind"] == kind).mean() for kind in KINDS}
                | {"lag_ms": clips["lag_ms"].dropna().median()}
            )
    return pd.DataFrame(rows)


@dataclass(frozen=True)
class Weakness:
    """`size` is a share of the plain clips or a drop in F1, and `example` a variation's index."""

    text: str
    size: float
    example: int


def weaknesses(table: pd.DataFrame, paired: pd.DataFrame) -> list[Weakness]:
    """One tracker's, worst first: the errors of its plain clips, and the factors that harm it."""
    found = [*_on_plain_clips(paired[paired["factor"] == PLAIN]), *_by_factor(table, paired)]
    return sorted(found, key=lambda weakness: -weakness.size)


def _on_plain_clips(plain: pd.DataFrame) -> Iterator[Weakness]:
    for kind, clips in plain[plain["kind"] != RIGHT].groupby("kind"):
        if (share := len(clips) / len(plain)) >= _LEAST_SHARE:
            text = f"On {len(clips)} of {len(plain)} plain clips, it {_does(str(kind), clips)}."
            yield Weakness(text, share, clips["f1"].idxmin())


def _by_factor(table: pd.DataFrame, paired: pd.DataFrame) -> Iterator[Weakness]:
    clear = (table["change"] <= -_LEAST_DROP) & (table["change_high"] < 0)
    # A recording's speed is judged by the tempo that it leads to.
    harmful = table[clear & (table["clips"] >= _FEWEST_CLIPS) & table["factor"].isin(list(FACTORS))]
    titles = list(map(_title, harmful["factor"], harmful["level"]))
    for title, levels in harmful.assign(title=titles).dropna(subset="title").groupby("title"):
        worst, *others = levels.sort_values("change", kind="stable").itertuples()
        words = FACTORS[worst.factor].wording.format
        clips = paired[(paired["factor"] == worst.factor) & (paired["level"] == worst.level)]
        text = (
            f"{title}: at {words(worst.level)}, F1 falls from {worst.f1 - worst.change:.2f} to "
            f"{worst.f1:.2f} (by {-worst.change_high:.2f} to {-worst.change_low:.2f})."
        )
        wrong = clips[(clips["change"] < 0) & (clips["kind"] != RIGHT)]
        if len(wrong):
            kind = wrong["kind"].mode()[0]
            clips = wrong[wrong["kind"] == kind]
            text += f" Most often it {_does(kind, clips)}."
        if others:
            text += f" F1 also falls at {words(_listed([str(row.level) for row in others]))}."
        # Of two factors with one worst drop, the one that harms at more levels comes first.
        size = -worst.change + 1e-6 * len(others)
        yield Weakness(text, size, clips["change"].idxmin())


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _title(factor: str, level: float) -> str | None:
    if factor != "tempo":
        return FACTORS[factor].title
    if not 40 <= level <= 240:
        return None  # as for grooves, a tracker is not blamed for tempi outside this range
    return "Slow tempi" if level < _MIDDLE_BPM else "Fast tempi"


def _does(kind: str, clips: pd.DataFrame) -> str:
    if clips["downbeats"].map(len).median() == 0:
        return f"{KINDS[kind]}, and finds no downbeat at all"
    if kind != LAG:
        return KINDS[kind]
    lag_ms = clips["lag_ms"].median()
    return f"{KINDS[kind]}, {abs(lag_ms):.0f} ms {'late' if lag_ms > 0 else 'early'}"


def summary(table: pd.DataFrame) -> list[str]:
    """Each tracker's F1 on the plain clips, and for recordings what the stretcher itself costs."""
    own, *others = table[table["factor"] == PLAIN].itertuples()
    lines = [
        f"{own.tracker} on {own.clips} plain clips: F1 {own.f1:.2f} ({own.ci_low:.2f} to "
        f"{own.ci_high:.2f})." + "".join(f" {row.tracker}: {row.f1:.2f}." for row in others)
    ]
    control = table[(table["factor"] == CONTROL) & (table["tracker"] == own.tracker)]
    if len(control):
        lines.append(
            f"As a control, a stretch there and back changes F1 by {control['change'].min():+.2f} "
            f"to {control['change'].max():+.2f}."
        )
    return lines
