"""Examples of failures for the leaderboard, on the demo grooves, which are free to share."""

from itertools import product
from pathlib import Path

from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset.clips import DrumClip
from groovebench.dataset.features import compute_features
from groovebench.decoding.registry import find_decoder
from groovebench.decoding.states import BarSpace
from groovebench.evaluation.metrics import error_kind, f1
from groovebench.experiment.experiment import Experiment
from groovebench.io.audio import with_clicks, write_audio
from groovebench.io.files import write_json
from groovebench.music import Beats
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.networks.inference import recording_logits
from groovebench.report.board_page import FAILURES_INDEX, FAILURES_VERSION
from groovebench.report.model_plots import plot_clip
from groovebench.training.loop import CHECKPOINT

_MODELS_SHOWN = 4


def write_failures(experiment: Experiment, folder: Path) -> None:
    """Store a failure of each of the first models, of a new kind and groove where it can."""
    kit, failures = experiment.material.kits("test")[0], []
    clips = [
        DrumClip(
            groove.excerpt(groove.name, 336 / groove.bpm, 1584 / groove.bpm), kit, scale, "test"
        )
        for scale, groove in product((-13, 13, 0), demo_grooves())
    ]
    features = [compute_features(clip.audio()) for clip in clips]
    shown: set[str] = set()
    for listed, seeds in list(experiment.settings.runs.items())[:_MODELS_SHOWN]:
        entry, run = experiment.entry(listed), experiment.settings.runs_of(seeds[0])[0]
        model = entry.name
        checkpoint = experiment.scores(model, run) / CHECKPOINT
        network, info = load_checkpoint(checkpoint, entry.spec)
        decoder, wrong = find_decoder(info.decoder_name, info.decoder), []
        for clip, heard in zip(clips, features, strict=True):
            logits, truth = recording_logits(network, heard), clip.info().beats.downbeats
            beats = decoder.evidence(logits, [BarSpace()]).decode(decoder)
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
