"""Beat annotations in JSON and XML. Each reader gives the times, their labels and a heading."""

import json
from typing import Any
from xml.etree import ElementTree

from groovebench.io.annotation_labels import NULLABLE, Cell


def from_json(text: str) -> tuple[list[Cell], list[Cell], str]:
    """JAMS, or the JSON that `groovebench track` or allin1 writes."""
    try:
        document = json.loads(text)
        if "annotations" in document:
            pairs = _jams_beats(document["annotations"])
        else:
            numbers = document["numbers" if "numbers" in document else "beat_positions"]
            pairs = list(zip(document["beats"], numbers, strict=True))
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}: the JSON is cut off or broken. Export it again."
        ) from None
    except (KeyError, TypeError, ValueError, RecursionError, StopIteration):
        raise ValueError(
            "line 1: this JSON holds no beat annotation. Give a JAMS file with one."
        ) from None
    return _cells(pairs)


def _jams_beats(annotations: list[dict[str, Any]]) -> list[tuple[Any, Any]]:
    """The first beat annotation that has positions, or else the first one."""
    found = []
    for annotation in annotations:
        if annotation["namespace"] in ("beat", "beat_position"):
            data = annotation["data"]
            if isinstance(data, dict):  # JAMS also has a column-wise form
                pairs = list(zip(data["time"], data["value"], strict=True))
            else:
                pairs = [(item["time"], item["value"]) for item in data]
            found.append([(t, v["position"] if isinstance(v, dict) else v) for t, v in pairs])
    return next(iter(sorted(found, key=lambda pairs: all(value is None for _, value in pairs))))


def from_layer(text: str) -> tuple[list[Cell], list[Cell], str]:
    """A layer that Sonic Visualiser exported, whose points are timed in samples."""
    try:
        if "<!entity" in text.lower():
            raise ValueError
        root = ElementTree.fromstring(text.lstrip())
        (model,) = root.iterfind("data/model[@type='sparse']")
        pairs = [
            (int(point.attrib["frame"]) / float(model.attrib["sampleRate"]), point.get("label"))
            for point in root.iterfind("data/dataset/point")
        ]
    except ElementTree.ParseError as error:
        raise ValueError(
            f"line {error.position[0]}: the XML is cut off or broken. Export it again."
        ) from None
    except (KeyError, ValueError, ArithmeticError):
        raise ValueError(
            "line 1: this XML is not one layer of time instants. Export that from Sonic Visualiser."
        ) from None
    return _cells(pairs)


def _cells(pairs: list[tuple[Any, Any]]) -> tuple[list[Cell], list[Cell], str]:
    cells = [
        [Cell(f"beat {index}", "" if value is None else str(value)) for value in pair]
        for index, pair in enumerate(pairs, 1)
    ]
    return [pair[0] for pair in cells], [pair[1] for pair in cells], NULLABLE
