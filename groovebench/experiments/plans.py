"""From an experiment's settings to its patterns, and from those to the clips of each part."""

from collections import Counter
from collections.abc import Sequence

from groovebench.base.digests import fraction_for
from groovebench.base.errors import GroovebenchError, suggest
from groovebench.base.files import write_json
from groovebench.base.paths import data_home
from groovebench.base.progress import say
from groovebench.dataset import unseen
from groovebench.dataset.clips import Clip, parse_scales
from groovebench.dataset.drift import drift_clips
from groovebench.dataset.paper import paper_clips, sample_bars
from groovebench.dataset.patterns import load_patterns, save_patterns
from groovebench.dataset.recordings import load_recording_clips, plan_recordings, save_recordings
from groovebench.dataset.songs import HELD_OUT, sample_song_excerpts, song_clips
from groovebench.experiments.entries import find_entry
from groovebench.experiments.experiment import Experiment
from groovebench.sources.groove import load_groove
from groovebench.sources.music import Pattern
from groovebench.sources.songs import load_songs
from groovebench.synthesis.kits import SPLITS

PATTERNS, RECORDINGS, LEFT_OUT = "patterns.parquet", "recordings.parquet", "left_out.json"
_SONGS = "songs"
_HELD_OUT_SONGS = 0.05


def make_patterns(experiment: Experiment, performances: Sequence[Pattern] | None = None) -> None:
    """Sample the music and store it. `performances` stand in for Groove's."""
    params, left_out = experiment.params, Counter[str]()
    if experiment.is_music:
        patterns = _music_patterns(experiment, left_out)
    elif experiment.name == "paper":
        performances = performances or load_groove(params.groove, evaluation_only=True)
        wanted = params.paper.patterns
        patterns = sample_bars(performances, bars=wanted.bars, seed=wanted.seed)
    else:
        performances = performances or load_groove(params.groove)
        counts = params.unseen.patterns
        left_out.update(
            f"{item.split} performances: {reason}"
            for item in performances
            if (reason := unseen.objection(item))
        )
        patterns = [
            excerpt
            for split in SPLITS
            for excerpt in unseen.sample_excerpts(
                performances, split, getattr(counts, split), seed=counts.seed
            )
        ]
    for reason, count in sorted(left_out.items()):
        say(f"Left out {count} {reason}")
    save_patterns(experiment.patterns / PATTERNS, patterns)
    write_json(experiment.patterns / LEFT_OUT, dict(sorted(left_out.items())))


def _music_patterns(experiment: Experiment, left_out: Counter[str]) -> list[Pattern]:
    wanted = experiment.params.music.patterns
    roles: dict[str, list[str]] = {}
    for split in SPLITS:
        for source in getattr(wanted, split):
            roles.setdefault(source, []).append(split)
    if roles.get(_SONGS, ["train"]) != ["train"]:
        raise GroovebenchError("Rendered songs only train. Validate and test on recordings.")
    recordings, dropped = plan_recordings({s: r for s, r in roles.items() if s != _SONGS})
    left_out.update({f"recordings: {reason}": count for reason, count in dropped.items()})
    save_recordings(experiment.patterns / RECORDINGS, recordings)
    if _SONGS not in roles:
        return []
    collection = load_songs([data_home() / folder for folder in wanted.song_folders])
    left_out.update({f"songs: {reason}": count for reason, count in collection.left_out.items()})
    grooves = [
        groove
        for groove in load_groove(experiment.params.groove)
        if groove.split == "train" and unseen.objection(groove) is None
    ]
    patterns = []
    for split, count in (("train", wanted.excerpts), (HELD_OUT, wanted.held_out_excerpts)):
        songs = [
            song
            for song in collection.songs
            if (fraction_for(song.performance) < _HELD_OUT_SONGS) == (split == HELD_OUT)
        ]
        if count:
            patterns += sample_song_excerpts(
                songs, grooves, split, wanted=count, length_s=wanted.excerpt_s, seed=wanted.seed
            )
    return patterns


def clips_of(experiment: Experiment, part: str) -> Sequence[Clip]:
    if part not in experiment.parts:
        raise GroovebenchError(
            f"{experiment.name} has no part '{part}'. {suggest(part, experiment.parts)}"
        )
    params, split = experiment.params, "test" if part == "drift" else part
    patterns = load_patterns(experiment.patterns / PATTERNS)
    if experiment.is_music:
        # Held-out songs are stored with the training clips, and never drawn for training.
        songs = song_clips(patterns, experiment.catalogue.fonts) if part == "train" else []
        recordings = load_recording_clips(experiment.patterns / RECORDINGS)
        return [*songs, *(clip for clip in recordings if clip.info().split == part)]
    kits = experiment.kits(split)
    if experiment.name == "paper":
        reach = max([1, *(find_entry(model, "paper").reach for model in params.paper.runs)])
        scales = {"train": list(range(-reach, reach + 1)), "validation": parse_scales("3")}
        chosen = scales.get(part) or parse_scales(params.paper.scales)
        return paper_clips(patterns, kits, chosen, seed=params.paper.silence_seed)
    excerpts = [pattern for pattern in patterns if pattern.split == split]
    if part == "drift":
        return drift_clips(excerpts, kits, seed=params.unseen.patterns.seed)
    if part == "test":
        return unseen.rotating_clips(excerpts, kits, parse_scales(params.unseen.scales), split)
    return unseen.learning_clips(excerpts, kits, split)
