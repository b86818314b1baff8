"""The divisions of the board. Only entries that had the same help are ranked together."""

from groovebench.dataset.clips import MAX_SCALE

ONE_TEMPO, ALL_TEMPI, OPEN = "one_tempo", "all_tempi", "open"
DIVISIONS = {
    ONE_TEMPO: "Trained at the played tempo alone, with varied timbre. The paper's question.",
    ALL_TEMPI: "Trained for as many steps on all 27 scales, with varied timbre.",
    OPEN: "Finished trackers, outside data, or other augmentation.",
}


def division_of(trained_scales: int | None, outside_data: str, own_randomness: bool) -> str:
    """`trained_scales` is None for whatever our trainer did not train."""
    if own_randomness or outside_data.strip().lower() != "none":
        return OPEN
    return {1: ONE_TEMPO, 2 * MAX_SCALE + 1: ALL_TEMPI}.get(trained_scales or 0, OPEN)
