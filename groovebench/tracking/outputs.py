"""The files that `groovebench track` can write."""

import json
from pathlib import Path

from groovebench.base.arrays import Array
from groovebench.base.errors import GroovebenchError, suggest
from groovebench.base.files import write_text
from groovebench.sources.audio import with_clicks, write_audio
from groovebench.sources.music import Beats
from groovebench.tracking.tracker import Analysis, Tracking

FORMAT_VERSION = 1
ENDINGS = {
    "beats": ".beats",
    "json": ".json",
    "audacity": ".txt",
    "click": ".click.wav",
    "plot": ".png",
}
TEXT_FORMATS = ("beats", "json", "audacity")


def parse_formats(words: list[str]) -> list[str]:
    formats = [name.strip().lower() for word in words for name in word.split(",")]
    for name in formats:
        if name not in ENDINGS:
            raise GroovebenchError(f"There is no format '{name}'. {suggest(name, ENDINGS)}")
    return list(dict.fromkeys(formats)) or ["beats"]


def as_text(tracking: Tracking, form: str) -> str:
    if form == "beats":
        return Beats(tracking.beats, tracking.numbers).as_text()
    if form == "audacity":
        pairs = zip(tracking.beats, tracking.numbers, strict=True)
        return "".join(f"{time:.6f}\t{time:.6f}\t{number}\n" for time, number in pairs)
    lists = {name: getattr(tracking, name).tolist() for name in ("beats", "numbers", "downbeats")}
    facts = {"version": FORMAT_VERSION, "tempo": tracking.tempo, "metre": tracking.metre}
    return json.dumps(facts | lists) + "\n"


def write_output(path: Path, form: str, audio: Array, analysis: Analysis) -> None:
    tracking = analysis.tracking
    if form == "click":
        write_audio(path, with_clicks(audio, Beats(tracking.beats, tracking.numbers)))
    elif form == "plot":
        from groovebench.report.model_plots import plot_clip

        title = f"{tracking.tempo:.0f} BPM in {tracking.metre or '?'}" if tracking.tempo else ""
        plot_clip(path, analysis.features, analysis.logits, tracking.downbeats, title=title)
    else:
        write_text(path, as_text(tracking, form))
