"""The plan behind `groovebench render`."""

from collections.abc import Sequence
from pathlib import Path

from groovebench.base.digests import generator_for
from groovebench.dataset.clips import DrumClip
from groovebench.dataset.own_midi import own_patterns
from groovebench.sources.channels import DRUM_CHANNEL
from groovebench.sources.groove import is_groove, load_groove
from groovebench.synthesis.kits import Kit
from groovebench.tracks.paper import BARS, paper_clips, sample_bars


def plan_clips(
    kits: Sequence[Kit],
    scales: list[int],
    *,
    midi: Path | None = None,
    seed: int = 0,
    limit: int | None = None,
    drum_channel: int = DRUM_CHANNEL,
    roland: bool = False,
) -> list[DrumClip]:
    """Plan the paper's clips from Groove, or whole files if `midi` is anything else.

    `limit` takes a seeded sample, so that a small trial has every split and many scales.
    """
    if midi is None or is_groove(midi):
        bars = sample_bars(load_groove(midi, evaluation_only=True), bars=BARS, seed=seed)
        clips = paper_clips(bars, kits, scales, seed=seed)
    else:
        patterns = own_patterns(midi, drum_channel=drum_channel, roland=roland)
        clips = [
            DrumClip(pattern, kit, scale, kit.split)
            for kit in kits
            for pattern in patterns
            for scale in scales
        ]
    chosen = sorted(generator_for(seed, "limit").permutation(len(clips))[:limit])
    return [clips[index] for index in chosen]
