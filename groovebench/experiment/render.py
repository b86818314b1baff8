"""The steps before training: sampling the music, and rendering it."""

from collections import Counter

from groovebench.dataset.dataset_card import Origin
from groovebench.dataset.patterns import save_patterns
from groovebench.dataset.render import render
from groovebench.dataset.shards import Layout
from groovebench.experiment.experiment import Experiment
from groovebench.io.files import write_json
from groovebench.progress import say
from groovebench.tracks.contract import PATTERNS


def make_patterns(experiment: Experiment) -> None:
    left_out: Counter[str] = Counter()
    patterns = experiment.trainer.sample(experiment.material, left_out)
    for reason, count in sorted(left_out.items()):
        say(f"Left out {count} {reason}")
    save_patterns(experiment.patterns / PATTERNS, patterns)
    write_json(experiment.patterns / "left_out.json", dict(sorted(left_out.items())))


def render_split(experiment: Experiment, split: str) -> None:
    track = experiment.trainer
    layout = Layout(track.bands, shard_minutes=track.shard_minutes or Layout.shard_minutes)
    origin = Origin(f"groovebench stage render {experiment.name} {split}")
    size = render(
        experiment.clips(split), experiment.data(split), layout, experiment.workers, origin
    )
    say(f"{experiment.data(split)}: {size}")
