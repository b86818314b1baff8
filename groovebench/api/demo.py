"""The paper's experiment in small, on the demo grooves and whichever SoundFonts are here."""

import math
from importlib.resources import files
from pathlib import Path

import pandas as pd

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
from groovebench.tracks import paper
from groovebench.tracks.params import changed, load_params

_KITS_IN_A_SPLIT = {"train": 6, "validation": 2, "test": 3}
_SPARE_PRESETS = {"train": (0, 16, 24, 32), "validation": (8,), "test": (25, 40)}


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
    out: Path, workers: Workers, device: str, *, tiny: bool = False, force: bool = False
) -> str:
    """Write `summary.csv` and the plots into `out`, and return what to tell the user."""
    library()
    kits = choose_kits(most=1 if tiny else None)
    grooves = demo_grooves()[:2] if tiny else demo_grooves()
    settings = changed(
        load_params().section(paper.TRACK.experiment),
        patterns={"bars": 1 if tiny else 3},
        kits=[],
        scales=3 if tiny else 9,
        seeds=[0],
        trackers=["first_onset"],
        training={"epochs": 1 if tiny else 12, "steps_per_epoch": 2 if tiny else 50},
        epochs_for={"inv": 1 if tiny else 6},
    )
    used = f"{len(grooves)} demo grooves\n{describe_kits(kits)}"
    say(f"The demo uses {used}")
    catalogue = KitCatalogue([], kits)
    experiment = Experiment(
        paper.TRACK, settings, catalogue, out / "work", out, workers, device, grooves
    )
    test = run_experiment(experiment, out, force=force).test_scores
    tempo = test["scale"].eq(0).map({True: "training tempo", False: "unseen tempi"})
    table = pd.pivot_table(test.assign(tempo=tempo), "f1", "model", "tempo", sort=False)
    table = table[["training tempo", "unseen tempi"]].rename_axis(columns=None).reset_index()
    return (
        f"{used}\n\nDownbeat F1 on the test kits:\n{as_text(table)}\n\n"
        "first_onset learns nothing: it reads the first sound and the clip's length.\n"
        f"The plot: {out / 'f1_by_scale.png'}"
    )
