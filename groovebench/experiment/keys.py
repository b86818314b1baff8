"""What each DVC stage is made from. One quick stage writes it down, and the others depend on that.

A stage that starts still keeps whatever of its work has the same inputs, so naming too much here
costs seconds. Naming too little would leave old results under a new lock.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from groovebench.code.live import live_digest
from groovebench.code.loading import source_digest
from groovebench.corpora.groove import find_groove
from groovebench.decoding.registry import decoder_spec
from groovebench.digests import file_sha256
from groovebench.experiment.experiment import Experiment
from groovebench.io.files import files_under
from groovebench.networks.catalogue import identity_of
from groovebench.store.key import note_inputs
from groovebench.synthesis.fluid import synthesiser
from groovebench.tracks.settings import DrumSettings, ExperimentSettings


def write_stage_inputs(
    experiment: Experiment, stages: Mapping[str, Callable[..., Any]], networks: Iterable[str] = ()
) -> None:
    """`stages` holds the function that each one runs. `networks` are trained besides the listed."""
    inputs = _inputs(experiment, networks)
    for stage, function in stages.items():
        own = {"its code": live_digest(function), **inputs.get(stage, inputs["report"])}
        note_inputs(experiment.work / experiment.name / "inputs" / stage, f"Starting {stage}", own)


def _inputs(experiment: Experiment, unlisted: Iterable[str]) -> dict[str, Mapping[str, object]]:
    settings, entries = experiment.settings, list(experiment.entered)
    # Keys that a track adds to those of every experiment choose its music and its clips.
    shared = {*ExperimentSettings.model_fields, *getattr(settings, "training_keys", ())}
    tracks = {"the tracks": live_digest(*map(type, experiment.test_splits.values()))}
    clips = tracks | {"its settings": settings.model_dump(exclude=shared - {"folds"})}
    networks = {entry.name: identity_of(entry.spec) for entry in entries if not entry.is_tracker}
    networks |= {name: identity_of(name) for name in unlisted}
    trackers = {entry.name: source_digest(entry.spec) for entry in entries if entry.is_tracker}
    decoder = {"the decoder": source_digest(decoder_spec(settings.decoding.decoder))}
    everything = tracks | networks | trackers | decoder | {"its settings": settings.model_dump()}
    kits = [(kit.name, kit.fingerprint) for kit in settings.kits_from(experiment.catalogue)]
    sounds = {"FluidSynth": synthesiser(), "the kits": kits}
    training = settings.model_dump(include=shared - {"decoding", "trackers"})
    return {
        "patterns": clips | {"Groove": _groove(experiment)},
        "render": clips | sounds | {"the scales to train at": experiment.material.max_scale},
        "train": networks | {"its settings": training},
        "evaluate": everything,
        "report": everything,
    }


def _groove(experiment: Experiment) -> list[str]:
    """Its content, where it is surely needed, and else its place."""
    given = experiment.groove
    if isinstance(given, Sequence) or not isinstance(experiment.settings, DrumSettings):
        return [str(given)]
    folder = find_groove(given)
    return [file_sha256(path) for path in files_under(folder, [".mid", ".csv"])]
