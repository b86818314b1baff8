"""Training the packaged tracker's networks, and joining them into its weight files."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from torch import nn

from groovebench.code.loading import code_of
from groovebench.dataset.reader import Dataset
from groovebench.decoding.decoder import Decodable
from groovebench.decoding.follower import evidence_for
from groovebench.evaluation.tuning import tune_decoder
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.keys import network_key, training_key
from groovebench.experiment.side_by_side import Run, train_side_by_side
from groovebench.experiment.train import network_workers
from groovebench.networks.checkpoint import CheckpointInfo, load_checkpoint, save_checkpoint
from groovebench.networks.contract import build_network
from groovebench.networks.packaged.bar_layers import bar_judge
from groovebench.networks.packaged.bar_network import bars_of
from groovebench.progress import say
from groovebench.store.key import Key
from groovebench.system.devices import pick_device, repeatable
from groovebench.training.loop import CHECKPOINT, Job
from groovebench.training.settings import Training
from groovebench.training.state import rmsprop
from groovebench.units import Array
from pipelines.tracker.beat_batches import BeatWindows
from pipelines.tracker.experiment import Settings
from pipelines.tracker.muon import Muon
from pipelines.tracker.note_batches import NoteWindows
from pipelines.tracker.song_windows import SongWindows

_BATCHES_AND_OPTIMISER = {
    "inv_plus_beats": (SongWindows, rmsprop),
    "note_network": (NoteWindows, Muon),
    "bar_network": (BeatWindows, rmsprop),
}
_JOINED = ("inv_plus_bars", "inv_plus_notes")


def job_for(network: str, budget: Training, seed: int, shares: Mapping[str, float]) -> Job:
    windows, optimiser = _BATCHES_AND_OPTIMISER[network]
    return Job(network, budget, seed, windows=partial(windows, shares=shares), optimiser=optimiser)


def package(experiment: Experiment) -> None:
    """Write `weights/EDITION.safetensors` for each edition."""
    folder = _folder(experiment)
    plans = _plans(experiment)
    # Each plan begins with its longest runs, so interleaving the plans starts those first.
    runs = [run for same_network in zip(*plans.values(), strict=True) for run in same_network]
    workers = network_workers(experiment)
    train_side_by_side(runs, workers, experiment.device)
    key = package_key(experiment)
    tasks = []
    for edition, planned in plans.items():
        trained = [run.folder for run in planned]
        tasks.append((experiment, trained, folder / "weights" / f"{edition}.safetensors", key))
    for path in workers.run(_write, tasks):
        say(f"Wrote {path}")


def package_key(experiment: Experiment) -> Key:
    runs = [run for planned in _plans(experiment).values() for run in planned]
    return Key(
        {
            "its code": code_of(package, Experiment),
            "its settings": experiment.settings.model_dump(),
            "the training": [training_key(run.job).digest for run in runs],
            "the joined networks": [network_key(name).digest for name in _JOINED],
        }
    )


def _folder(experiment: Experiment) -> Path:
    return (experiment.runs_folder or experiment.folder).resolve()


def _plans(experiment: Experiment) -> dict[str, list[Run]]:
    assert isinstance(experiment.settings, Settings)
    return {
        edition: plan(experiment, _folder(experiment) / "models" / edition, shares)
        for edition, shares in experiment.settings.editions.items()
    }


def plan(experiment: Experiment, folder: Path, shares: Mapping[str, float]) -> list[Run]:
    """The runs of the beat network and the note network, then a bar network's for each seed."""
    settings = experiment.settings
    assert isinstance(settings, Settings)
    jobs = {"beats": job_for("inv_plus_beats", settings.training, settings.seeds[0], shares)}
    if settings.note_training:
        jobs["notes"] = job_for("note_network", settings.note_training, settings.seeds[0], shares)
    for seed in settings.seeds:
        jobs[f"bars-{seed}"] = job_for("bar_network", settings.bar_training, seed, shares)
    sources = experiment.source("train", 0), experiment.source("validation", 0)
    return [Run(job, *sources, folder / name) for name, job in jobs.items()]


def joined(trained: Sequence[Path]) -> tuple[nn.Module, CheckpointInfo]:
    """One network, from the folders of a beat network, its bar networks and any note network."""
    beats, beats_info = load_checkpoint(trained[0] / CHECKPOINT)
    others = [load_checkpoint(folder / CHECKPOINT) for folder in trained[1:]]
    members = [(other, info) for other, info in others if info.network == "bar_network"]
    _, bars_info = members[0]
    name = "inv_plus_bars"
    config = beats_info.config | {"members": len(members), "bars": bars_info.config}
    weights = beats.state_dict()
    weights |= nn.ModuleList(member for member, _ in members).state_dict(prefix="bars.")
    for notes, info in others:
        if info.network == "note_network":
            name = "inv_plus_notes"
            config["notes"] = info.config
            weights |= notes.state_dict(prefix="notes.")
    network = build_network(name, config).eval()
    network.load_state_dict(weights)
    return network, CheckpointInfo(network=name, config=config)


def _write(experiment: Experiment, trained: Sequence[Path], path: Path, key: Key) -> Path:
    """Store the networks with the decoder settings that suit them."""
    key.require_same_code()
    network, info = joined(trained)
    track = experiment.trainer
    settings = experiment.settings
    assert isinstance(settings, Settings)
    costs = settings.decoder()
    spaces = costs.spaces(track.metres)
    members = bars_of(network)

    def evidence(logits: Array, features: Array) -> Decodable:
        return evidence_for(logits, spaces, costs, bar_judge(members, features))

    with repeatable(pick_device("cpu")):
        validation = Dataset(*experiment.source("validation", 0))
        decoder = tune_decoder(
            network, validation, settings.decoding, costs, evidence, track.trim_s
        )
    info = info.model_copy(update={"decoder_name": "follower", "decoder": decoder})
    save_checkpoint(path, network.state_dict(), info)
    return path
