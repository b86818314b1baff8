"""Training the packaged tracker's networks, and joining them into its weight files."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from torch import nn

from groovebench.base.progress import say
from groovebench.dataset.store import Dataset
from groovebench.decoding.follower import stored_settings
from groovebench.decoding.states import BarSpace
from groovebench.evaluation.tuning import tune_decoder
from groovebench.models.checkpoint import CheckpointInfo, load_checkpoint, save_checkpoint
from groovebench.models.devices import pick_device, repeatable
from groovebench.models.networks import build_network
from groovebench.pipeline.experiment import Experiment
from groovebench.pipeline.train import network_workers
from groovebench.tracks.packaged_songs import Settings
from groovebench.training.loop import CHECKPOINT, Job
from groovebench.training.side_by_side import Run, train_side_by_side


def package(experiment: Experiment) -> None:
    """Write `weights/EDITION.safetensors` for each edition."""
    settings, folder = experiment.settings, (experiment.work / experiment.name).resolve()
    assert isinstance(settings, Settings)
    plans = {
        edition: plan(experiment, folder / "models" / edition, shares)
        for edition, shares in settings.editions.items()
    }
    # The long runs start first.
    runs = [run for same in zip(*plans.values(), strict=True) for run in same]
    workers = network_workers(experiment)
    train_side_by_side(runs, workers, experiment.device)
    tasks = [
        (experiment, [run.folder for run in own], folder / "weights" / f"{edition}.safetensors")
        for edition, own in plans.items()
    ]
    for path in workers.run(_write, tasks):
        say(f"Wrote {path.relative_to(folder.parents[1])}")


def plan(experiment: Experiment, folder: Path, shares: Mapping[str, float]) -> list[Run]:
    """The runs of the beat network and the note network, then a bar network's for each seed."""
    settings = experiment.settings
    assert isinstance(settings, Settings)
    jobs = {"beats": Job("inv_plus_beats", settings.training, settings.seeds[0], shares=shares)}
    if settings.note_training:
        jobs["notes"] = Job(
            "note_network", settings.note_training, settings.seeds[0], shares=shares
        )
    for seed in settings.seeds:
        jobs[f"bars-{seed}"] = Job("bar_network", settings.bar_training, seed, shares=shares)
    sources = experiment.source("train", 0), experiment.source("validation", 0)
    return [Run(job, *sources, folder / name) for name, job in jobs.items()]


def joined(trained: Sequence[Path]) -> tuple[nn.Module, CheckpointInfo]:
    """One network, from the folders of a beat network, its bar networks and any note network."""
    (beats, about), *others = (load_checkpoint(folder / CHECKPOINT) for folder in trained)
    members = [other for other in others if other[1].network == "bar_network"]
    name, weights = "inv_plus_bars", beats.state_dict()
    config = about.config | {"members": len(members), "bars": members[0][1].config}
    weights |= nn.ModuleList(member for member, _ in members).state_dict(prefix="bars.")
    for notes, own in others:
        if own.network == "note_network":
            name, config["notes"] = "inv_plus_notes", own.config
            weights |= notes.state_dict(prefix="notes.")
    network = build_network(name, config).eval()
    network.load_state_dict(weights)
    return network, CheckpointInfo(network=name, config=config)


def _write(experiment: Experiment, trained: Sequence[Path], path: Path) -> Path:
    """Store the networks with the decoder settings that suit them."""
    (network, info), settings, track = joined(trained), experiment.settings, experiment.trainer
    spaces, costs = [BarSpace(metre) for metre in track.metres], stored_settings(settings.decoder())
    with repeatable(pick_device("cpu")):
        validation = Dataset(*experiment.source("validation", 0))
        tuned = tune_decoder(network, validation, settings.decoding, spaces, track.trim_s, costs)
    decoder = {name: value for name, value in asdict(tuned).items() if value}  # 0 is the default
    save_checkpoint(path, network.state_dict(), info.model_copy(update={"decoder": decoder}))
    return path
