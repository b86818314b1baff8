"""The code and settings that each step's work is stored under.

A step adds the content of its input files when it runs, and DVC's stage `inputs` writes down the
same keys without them. Rendering, which needs no experiment, has `dataset.shards.renderer_of`.

No key is part of a clip's identity, a track's fingerprint or an exported name.
"""

from collections.abc import Iterable

from groovebench.code.loading import code_of, code_of_spec
from groovebench.dataset.reader import Dataset
from groovebench.decoding.registry import decoder_spec
from groovebench.digests import file_sha256
from groovebench.evaluation.network_predictions import Predictor
from groovebench.evaluation.tracker_predictions import track_clips
from groovebench.evaluation.tuning import Tuner
from groovebench.experiment.entries import BUILT_IN as BUILT_IN_ENTRIES
from groovebench.networks.catalogue import BUILT_IN
from groovebench.store.key import Key
from groovebench.tracking.loading import PACKAGED_MODEL
from groovebench.training.loop import Job, train


def network_key(spec: str) -> Key:
    place, size = BUILT_IN.get(spec, (spec, {}))
    name = place.rpartition(":")[2]
    return Key({"the network": code_of_spec(place), "its size": (name, size)})


def training_key(job: Job) -> Key:
    # More epochs only continue a run, unless the rate falls evenly over all of them.
    settings = job.settings.model_dump(exclude=None if job.settings.anneal else {"epochs"})
    return network_key(job.spec).plus(
        {
            "the trainer": code_of(train, Job, Dataset, job.windows, job.optimiser),
            "its settings": (job.seed, job.max_scale, settings),
        }
    )


def tuning_key(spec: str, tuner: Tuner) -> Key:
    return network_key(spec).plus(
        {
            "the decoder": code_of_spec(decoder_spec(tuner.grid.decoder)),
            "the tuning": code_of(Tuner, Dataset),
            "its settings": (tuner.grid.model_dump(), tuner.metres, tuner.trim_s),
        }
    )


def prediction_key(predictor: Predictor, decoder: str) -> Key:
    return network_key(predictor.spec).plus(
        {
            "the decoder": code_of_spec(decoder_spec(decoder)),
            "the predicting": code_of(Predictor),
            "the metres": predictor.metres,
        }
    )


def tracker_key(spec: str, metres: tuple[int, ...], clips: Iterable[object]) -> Key:
    """`clips` are those that it hears, or the tracks that make them."""
    is_packaged = spec == BUILT_IN_ENTRIES["packaged"].spec
    return Key(
        {
            "the tracker": code_of_spec(spec),
            "its name": spec.rpartition(":")[2],
            "its weights": file_sha256(PACKAGED_MODEL) if is_packaged else None,
            "the rendering": code_of(track_clips, *dict.fromkeys(map(type, clips))),
            "the metres": metres,
        }
    )
