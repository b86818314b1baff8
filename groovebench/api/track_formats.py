"""The files that `groovebench track` can write."""

import json
from collections.abc import Sequence

from groovebench import __version__
from groovebench.errors import GroovebenchError, suggest
from groovebench.io.audio import encode_audio, with_clicks
from groovebench.music import Beats
from groovebench.tracking.tracker import Analysis, Tracking
from groovebench.units import SAMPLE_RATE, Array

FORMAT_VERSION = 1
ENDINGS = {
    "beats": ".beats",
    "json": ".json",
    "audacity": ".txt",
    "jams": ".jams",
    "midi": ".mid",
    "click": ".click.wav",
    "plot": ".png",
}
TEXT_FORMATS = ("beats", "json", "audacity", "jams")


def parse_formats(words: Sequence[str]) -> list[str]:
    formats = [name.strip().lower() for word in words for name in word.split(",")]
    for name in formats:
        if name not in ENDINGS:
            raise GroovebenchError(f"There is no format '{name}'. {suggest(name, ENDINGS)}")
    return list(dict.fromkeys(formats)) or ["beats"]


def summary_line(tracking: Tracking) -> str:
    """What a person wants to know of a recording that has a tempo."""
    metre = f", {tracking.metre} beats in a bar" if tracking.metre else ""
    line = f"{tracking.tempo:.1f} BPM{metre}, confidence {tracking.confidence:.2f}"
    return f"{line} (weights: {tracking.licence})" if tracking.licence else line


def _as_text(tracking: Tracking, form: str, duration_s: float) -> str:
    if form == "beats":
        return Beats(tracking.beats, tracking.numbers).as_text()
    if form == "audacity":
        pairs = zip(tracking.beats, tracking.numbers, strict=True)
        return "".join(f"{time:.6f}\t{time:.6f}\t{number}\n" for time, number in pairs)
    if form == "jams":
        return json.dumps(_jams(tracking, duration_s)) + "\n"
    document = {
        "version": FORMAT_VERSION,
        "tempo": tracking.tempo,
        "metre": tracking.metre,
        "steady": tracking.steady,
        "confidence": tracking.confidence,
        "weights": tracking.weights,
        "licence": tracking.licence,
        "beats": tracking.beats.tolist(),
        "numbers": tracking.numbers.tolist(),
        "downbeats": tracking.downbeats.tolist(),
    }
    return json.dumps(document) + "\n"


def _jams(tracking: Tracking, duration_s: float) -> dict[str, object]:
    def annotation(namespace: str, rows: list[tuple[float, float, float]]) -> dict[str, object]:
        data = [
            {"time": time, "duration": length, "value": value, "confidence": tracking.confidence}
            for time, length, value in rows
        ]
        tool = {"annotation_tools": f"groovebench {__version__}", "data_source": "program"}
        return {"namespace": namespace, "annotation_metadata": tool, "data": data}

    pairs = zip(tracking.beats.tolist(), tracking.numbers.tolist(), strict=True)
    annotations = [
        annotation("beat", [(time, 0.0, number) for time, number in pairs]),
        annotation("tempo", [(0.0, duration_s, tracking.tempo)] if tracking.tempo else []),
    ]
    return {"file_metadata": {"duration": duration_s}, "annotations": annotations, "sandbox": {}}


def as_bytes(analysis: Analysis, form: str, audio: Array) -> bytes:
    tracking = analysis.tracking
    beats = Beats(tracking.beats, tracking.numbers)
    if form == "click":
        return encode_audio(with_clicks(audio, beats), "wav")
    if form == "midi":
        from groovebench.io.midi_tempo_map import tempo_map

        return tempo_map(beats, tracking.metre or 4)
    if form == "plot":
        from groovebench.report.network_plots import plot_clip

        title = f"{tracking.tempo:.0f} BPM in {tracking.metre or '?'}" if tracking.tempo else ""
        return plot_clip(analysis.features, analysis.logits, tracking.downbeats, title=title)
    return _as_text(tracking, form, len(audio) / SAMPLE_RATE).encode()
