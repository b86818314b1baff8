"""`demo`: a small experiment, on the demo grooves and whichever SoundFonts are here."""

import math
from importlib.resources import files
from pathlib import Path

import pandas as pd

from groovebench.api.demo_track import DemoTrack, demo_settings
from groovebench.api.experiments import run_experiment
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.digests import file_sha256
from groovebench.errors import GroovebenchError
from groovebench.evaluation.summaries import as_text
from groovebench.experiment.experiment import Experiment
from groovebench.progress import say
from groovebench.synthesis.fluid import library
from groovebench.synthesis.kits import SPLITS, Font, FontEntry, Kit, KitCatalogue, load_kits
from groovebench.system.paths import bundled
from groovebench.system.workers import Workers
from groovebench.tracks.octaves import TRAINING_BPM, bpm_at
from groovebench.units import MAX_SCALE

_KITS_IN_A_SPLIT = {"train": 6, "validation": 2, "test": 3}
_SPARE_PRESETS = {"train": (0, 16, 24, 32), "validation": (8,), "test": (25, 40)}
_ONLY_A_CHECK = "The install works. --tiny barely trains, so these scores mean nothing."
_NEXT = """Next, try one of these:
  groovebench bench tcn --quick    train a network, and test it on grooves that it has not heard
  groovebench track song.mp3       find the beats of a recording"""


def _spare_kits() -> list[Kit]:
    """The presets of the SoundFont that pretty_midi ships, shared out among the splits."""
    path = Path(str(files("pretty_midi") / "TimGM6mb.sf2"))
    entry = FontEntry(file=str(path), sha256=file_sha256(path), family="tim")
    font = Font("pretty-midi", entry, path.parent)
    return [
        Kit(f"pretty-midi-{preset}", font, 128, preset, split)
        for split, presets in _SPARE_PRESETS.items()
        for preset in presets
    ]


def _is_usable(kit: Kit) -> bool:
    try:
        kit.font.path()
    except GroovebenchError:
        return False
    return True


def choose_kits(*, most: int | None = None) -> list[Kit]:
    """Take a few kits of each split; a split with none installed takes pretty_midi's."""
    present = [kit for kit in load_kits(bundled("soundfonts.yaml")).pick([]) if _is_usable(kit)]
    chosen = []
    for split, wanted in _KITS_IN_A_SPLIT.items():
        kits = [kit for kit in present if kit.split == split]
        kits = kits or [kit for kit in _spare_kits() if kit.split == split]
        chosen += kits[:: math.ceil(len(kits) / (most or wanted))]
    return chosen


def describe_kits(kits: list[Kit]) -> str:
    lines = [f"{s} kits: {', '.join(kit.name for kit in kits if kit.split == s)}" for s in SPLITS]
    disjoint = len({(kit.family, kit.split) for kit in kits}) == len({kit.family for kit in kits})
    verdict = (
        "The splits are disjoint by SoundFont family."
        if disjoint
        else "The splits are NOT disjoint by SoundFont family, so the test kits are no surprise "
        "to the models. `groovebench doctor` names the SoundFonts to install."
    )
    return "\n".join([*lines, verdict])


def run_demo(
    out: Path, workers: Workers, device: str, *, seed: int, tiny: bool, force: bool
) -> str:
    """Write `summary.csv` and the plots into `out`, and return what to tell the user."""
    library()
    kits = choose_kits(most=1 if tiny else None)
    grooves = demo_grooves()[:2] if tiny else demo_grooves()
    say(f"The demo plays {len(grooves)} grooves.\n{describe_kits(kits)}")
    settings = demo_settings(seed, tiny=tiny)
    catalogue = KitCatalogue([], kits)
    experiment = Experiment(
        DemoTrack(), settings, catalogue, out / "work", out, workers, device, grooves
    )
    test = run_experiment(experiment, out, force=force).test_scores
    by_scale = test.pivot_table("f1", "scale", "model", sort=False)
    shown = {
        f"{bpm_at(scale):.0f} BPM": by_scale.loc[scale] for scale in (-MAX_SCALE, 0, MAX_SCALE)
    }
    table = pd.DataFrame(shown | {"worst": by_scale.min(), "mean": by_scale.mean()})
    heading = (
        f"Both networks learnt {len(grooves)} grooves at {TRAINING_BPM:.0f} BPM. inv_dense is "
        "tempo-invariant, and tcn is not.\n"
        f"Their downbeat F1 on the same grooves, on other kits and at {len(by_scale)} tempi:"
    )
    return (
        f"{_ONLY_A_CHECK if tiny else heading}\n\n"
        f"{as_text(table.reset_index())}\n\n"
        f"The plot: {out / 'f1_by_scale.png'}\n\n{_NEXT}"
    )
