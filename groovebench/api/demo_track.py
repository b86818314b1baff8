"""The demo's task: `octaves` in small. Its test has new kits and tempi, but the same grooves."""

from collections import Counter
from typing import Any

from groovebench.dataset.clips import DrumClip, parse_scales
from groovebench.music import Pattern
from groovebench.tracks import octaves
from groovebench.tracks.contract import Material
from groovebench.tracks.unseen import Settings, sample_excerpts

_EXCERPTS = {"train": 144, "validation": 24, "test": 3, "seed": 0}
_TINY_EXCERPTS = {"train": 2, "validation": 2, "test": 1, "seed": 0}
_BUDGET = {"epochs": 4, "steps_per_epoch": 100, "window_s": 9, "anneal": True}
_TINY_BUDGET = {"epochs": 1, "steps_per_epoch": 2}


class DemoSettings(Settings):
    folds: int = 1


class DemoTrack(octaves.Octaves):
    name = experiment = "demo"
    figures = ("by_scale", "network")

    def sample(self, material: Material, left_out: Counter[str]) -> list[Pattern]:
        grooves, counts = material.performances(), material.settings.patterns
        wanted = {
            "train": counts.train,
            "validation": counts.validation,
            "test": counts.test * len(grooves),
        }
        return [
            excerpt
            for split, count in wanted.items()
            for excerpt in sample_excerpts(grooves, split, count, seed=counts.seed)
        ]

    def learning_clips(self, material: Material, split: str) -> list[DrumClip]:
        clips = super().learning_clips(material, split)
        return [clip for clip in clips if split != "train" or clip.scale == 0]

    def test_clips(self, material: Material) -> list[DrumClip]:
        """Every tempo has the same excerpts on the same kits."""
        kits = material.kits("test")
        excerpts = sorted(material.patterns("test"), key=lambda excerpt: excerpt.performance)
        return octaves.at_absolute_tempi(
            DrumClip(excerpt, kit, scale, "test")
            for turn, kit in enumerate(kits)
            for excerpt in excerpts[turn :: len(kits)]
            for scale in parse_scales(material.settings.scales)
        )


def demo_settings(seed: int, *, tiny: bool) -> DemoSettings:
    standard: dict[str, Any] = octaves.STANDARD
    return DemoSettings.model_validate(
        {
            "patterns": _TINY_EXCERPTS if tiny else _EXCERPTS,
            "scales": 3 if tiny else 15,
            "models": ["inv_dense", "tcn"],
            "seeds": [seed],
            "training": standard["training"] | _BUDGET | (_TINY_BUDGET if tiny else {}),
            "decoding": standard["decoding"] | {"tempo_penalties": [3000]},
        }
    )
