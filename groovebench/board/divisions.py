"""The divisions of the board. Only entries that had the same help are ranked together."""

from groovebench.units import MAX_SCALE

ONE_TEMPO, ALL_TEMPI, OWN_RECIPE, OPEN = "one_tempo", "all_tempi", "own_recipe", "open"
DIVISIONS = {
    ONE_TEMPO: "Trained at the played tempo alone, with varied timbre. The paper's question.",
    ALL_TEMPI: "Trained for as many steps on all 27 scales, with varied timbre.",
    OWN_RECIPE: "Trained on each fold's own clips, with any front end, loss, decoder, budget and "
    "augmentation, and no outside data.",
    OPEN: "Finished trackers, outside data, or other augmentation.",
}


def division_of(
    trained_scales: int | None, outside_data: str, has_aid: bool, *, is_recipe: bool = False
) -> str:
    """`trained_scales` is None for whatever was not trained on the track's own clips."""
    if has_aid or trained_scales is None or outside_data.strip().lower() != "none":
        return OPEN
    if is_recipe:
        return OWN_RECIPE
    return {1: ONE_TEMPO, 2 * MAX_SCALE + 1: ALL_TEMPI}.get(trained_scales, OPEN)
