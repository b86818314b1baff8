"""What each DVC stage is made from. The stage `inputs` writes it down, and the others depend on it.

A stage that starts still keeps whatever of its work has the same key, so naming too much here costs
seconds. Naming too little would leave old results under a new lock.
"""

from collections.abc import Collection, Mapping, Sequence

from groovebench.code.loading import code_of
from groovebench.corpora.groove import find_groove
from groovebench.dataset.shards import renderer_of
from groovebench.digests import file_sha256
from groovebench.experiment import keys
from groovebench.experiment.entries import Entry
from groovebench.experiment.evaluate import evaluate_entries, predictor_of, tuner_of
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.render import make_patterns, render_split
from groovebench.experiment.trackers import tracker_splits
from groovebench.experiment.train import job_of, train_entries
from groovebench.io.files import files_under
from groovebench.store.key import Key
from groovebench.synthesis.fluid import synthesiser
from groovebench.tracks.settings import DrumSettings, ExperimentSettings

_FOR_SCORING = {"decoding", "trackers"}


def write_stage_inputs(experiment: Experiment, stages: Mapping[str, Key]) -> None:
    for stage, key in stages.items():
        key.note_in(experiment.folder / "inputs" / stage, f"Starting {stage}")


def clip_stages(experiment: Experiment, not_for_clips: Collection[str] = ()) -> dict[str, Key]:
    """The keys of `patterns` and `render`.

    The settings that a track adds to the common ones choose its clips, but for `not_for_clips`.
    """
    settings = experiment.settings
    tracks = list(experiment.test_splits.values())
    left_out = {*ExperimentSettings.model_fields, *not_for_clips} - {"folds"}
    clips = Key(
        {
            "the tracks": code_of(Experiment, *map(type, tracks)),
            "its settings": settings.model_dump(exclude=left_out),
        }
    )
    kits = settings.kits_from(experiment.catalogue)
    rendering = {
        "its code": code_of(render_split),
        "the renderer": renderer_of(tracks),
        "FluidSynth": synthesiser(),
        "the kits": [(kit.name, kit.fingerprint) for kit in kits],
        "the scales to train at": experiment.material.max_scale,
    }
    return {
        "patterns": clips.plus({"its code": code_of(make_patterns), "Groove": _groove(experiment)}),
        "render": clips.plus(rendering),
    }


def model_stages(experiment: Experiment) -> dict[str, Key]:
    """The keys of `train` and `evaluate`."""
    settings = experiment.settings
    training = settings.model_dump(include=ExperimentSettings.model_fields.keys() - _FOR_SCORING)
    train: dict[str, object] = {
        "its code": code_of(train_entries, Experiment),
        "its settings": training,
    }
    evaluate: dict[str, object] = {
        "its code": code_of(evaluate_entries, Experiment, *map(type, experiment.splits.values())),
        "its settings": settings.model_dump(),
        "FluidSynth": synthesiser(),
    }
    for entry in experiment.entries:
        label = f"the entry {entry.name}"
        evaluate[label] = [key.digest for key in _scoring_keys(experiment, entry)]
        if not entry.is_tracker:
            train[label] = keys.training_key(job_of(experiment, entry, 0)).digest
    return {"train": Key(train), "evaluate": Key(evaluate)}


def _scoring_keys(experiment: Experiment, entry: Entry) -> list[Key]:
    if entry.is_tracker:
        tracks = [experiment.splits[split] for split in tracker_splits(experiment)]
        return [keys.tracker_key(entry.spec, track.metres, [track]) for track in tracks]
    decoder = experiment.settings.decoding.decoder
    predictors = [predictor_of(experiment, entry, 0, split) for split in experiment.splits]
    return [
        keys.tuning_key(entry.spec, tuner_of(experiment)),
        *(keys.prediction_key(predictor, decoder) for predictor in predictors),
    ]


def _groove(experiment: Experiment) -> list[str]:
    """Its content, where it is surely needed, and else its place."""
    given = experiment.groove
    if isinstance(given, Sequence) or not isinstance(experiment.settings, DrumSettings):
        return [str(given)]
    return [file_sha256(path) for path in files_under(find_groove(given), [".mid", ".csv"])]
