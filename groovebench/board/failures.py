"""Examples of failures for the leaderboard, on the packaged grooves, which are free to share."""

from itertools import product
from pathlib import Path

from groovebench.base.files import write_json
from groovebench.board.pages import FAILURES_INDEX, FAILURES_VERSION
from groovebench.dataset.clips import DrumClip
from groovebench.dataset.features import compute_features
from groovebench.decoding.decoder import DecoderSettings, Evidence
from groovebench.evaluation.metrics import error_kind, f1
from groovebench.models.checkpoint import load_checkpoint
from groovebench.models.inference import recording_logits
from groovebench.pipeline.experiment import Experiment
from groovebench.report.model_plots import plot_clip
from groovebench.sources.audio import with_clicks, write_audio
from groovebench.sources.music import Beats
from groovebench.sources.packaged import packaged_grooves
from groovebench.training.loop import CHECKPOINT

_MODELS_SHOWN = 4


def write_failures(experiment: Experiment, folder: Path) -> None:
    """Store a failure of each of the first models, of a new kind and groove where it can."""
    kit, failures = experiment.material.kits("test")[0], []
    clips = [
        DrumClip(
            groove.excerpt(groove.name, 336 / groove.bpm, 1584 / groove.bpm), kit, scale, "test"
        )
        for scale, groove in product((-13, 13, 0), packaged_grooves())
    ]
    features = [compute_features(clip.audio()) for clip in clips]
    shown: set[str] = set()
    for model in list(experiment.settings.runs)[:_MODELS_SHOWN]:
        run = experiment.settings.runs_of(experiment.settings.runs[model][0])[0]
        checkpoint = experiment.scores(model, run) / CHECKPOINT
        network, info = load_checkpoint(checkpoint, experiment.entry(model).spec)
        wrong = []
        for clip, heard in zip(clips, features, strict=True):
            logits, truth = recording_logits(network, heard), clip.info().beats.downbeats
            beats = Evidence(logits).decode(DecoderSettings(**info.decoder))
            kind = error_kind(truth, beats.downbeats, f1(truth, beats.downbeats))
            if kind not in ("right", "other"):
                wrong.append((kind, clip, heard, logits, beats.downbeats, truth))
        if not wrong:
            continue
        kind, clip, heard, logits, found, truth = min(
            wrong, key=lambda case: (case[0] in shown, case[1].pattern.name in shown)
        )
        shown |= {kind, clip.pattern.name}
        failures.append(
            {"model": model, "kind": kind, "groove": clip.pattern.name, "bpm": clip.info().bpm}
        )
        plot_clip(folder / f"{len(failures)}.png", heard, logits, found, truth)
        clicks = with_clicks(clip.audio(), Beats.of_downbeats(found))
        write_audio(folder / f"{len(failures)}.mp3", clicks)
    write_json(folder / FAILURES_INDEX, {"version": FAILURES_VERSION, "failures": failures})
