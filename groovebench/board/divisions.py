"""Who is ranked, and in which division. Only entries that trained alike are ranked together."""

from typing import Any

from groovebench.tracks.contract import TrainingTrack
from groovebench.tracks.settings import ExperimentSettings
from groovebench.units import MAX_SCALE

ONE_TEMPO, ALL_TEMPI, OWN_RECIPE, OPEN = "one_tempo", "all_tempi", "own_recipe", "open"
QUICK_RUN = "quick run"  # why a run with --quick has no rank
DIVISIONS = {
    ONE_TEMPO: "Trained at scale 0 alone, with varied timbre. This is the paper's question.",
    ALL_TEMPI: "Trained for as many steps on all 27 scales, with varied timbre.",
    OWN_RECIPE: "Trained on each fold's own clips, with any front end, loss, decoder, budget and "
    "augmentation, and no outside data.",
    OPEN: "Finished trackers, outside data, or other augmentation.",
}


def names_any(outside_data: str) -> bool:
    return outside_data.strip().lower() != "none"


def division_of(
    trained_scales: int | None, outside_data: str, has_aid: bool, *, is_recipe: bool = False
) -> str:
    """`trained_scales` is None for whatever was not trained on the track's own clips."""
    if has_aid or trained_scales is None or names_any(outside_data):
        return OPEN
    if is_recipe:
        return OWN_RECIPE
    return {1: ONE_TEMPO, 2 * MAX_SCALE + 1: ALL_TEMPI}.get(trained_scales, OPEN)


def is_within_budget(track: TrainingTrack, training: Any, steps: float | None) -> bool:
    """Whether a record shows a training by our trainer, on no more audio than the track allows."""
    standard = track.standard
    budget = standard.training.model_dump(include={"steps_per_epoch", "batch_size", "window_s"})
    budget["epochs"] = max([standard.training.epochs, *standard.epochs_for.values()])
    try:
        used = {key: float(training[key]) for key in budget}
    except (KeyError, TypeError, ValueError):
        return False
    kept_to_them = 0 < (steps or 0) <= used["epochs"] * used["steps_per_epoch"]
    return kept_to_them and all(used[key] <= most for key, most in budget.items())


def broken_rule(
    track: TrainingTrack, settings: ExperimentSettings, network: str | None = None
) -> str | None:
    """Why an entry with these settings has no rank, if it has none.

    A network may choose its learning rate, and fewer epochs where some of ours have fewer. A
    recipe, which is no `network`, is bound only by the settings that make its clips.
    """
    standard = track.standard
    free = {"models", "seeds", "once", "trackers", "training"}
    free |= {"epochs_for", "learning_rate_for", "vary_timbre_for"}
    if network is None:
        free |= {"learning_rates", "decoding"}
    is_standard = settings.model_dump(exclude=free) == standard.model_dump(exclude=free)
    if network is not None:
        used, allowed = settings.training_of(network), standard.training_of(network)
        free = {"epochs", "learning_rate"}
        if not track.has_divisions:
            free.add("vary_timbre")
        most = max(standard.training.epochs, allowed.epochs)
        least = 1 if standard.epochs_for else most
        is_standard &= used.model_dump(exclude=free) == allowed.model_dump(exclude=free)
        is_standard &= least <= used.epochs <= most
    return None if is_standard else "own settings"
