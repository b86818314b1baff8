"""The built-in networks by name: each one's class, which is imported on first use, and its size."""

from typing import Any

Config = dict[str, Any]

_INV = "groovebench.networks.paper:Invariant"
_NOINV = "groovebench.networks.paper:Dilated"
_INV_PLUS = "groovebench.networks.inv_plus:InvariantPlus"
_INV_ONSETS = "groovebench.networks.inv_onsets:InvariantOnsets"
_TRACKER = "groovebench.networks.packaged"

_PLUS = {"width": 24, "narrow": 16, "spans": [4, 8, 8], "tempi": 25, "music": False, "dropout": 0.1}
_MUSIC = _PLUS | {"width": 28, "spans": [4, 8, 8, 8], "tempi": 20, "music": True, "dropout": 0.0}
_BEATS = _MUSIC | {"spans": [4, 8], "tempi": 25, "dropout": 0.1}
_BARS = {"width": 48, "chords": 12, "blocks": 2}
_NOTES = {"timbres": 48, "ear": 128, "trunk": 80}
_WITH_BARS = _BEATS | {"members": 1, "bars": _BARS}

# Each of these is an entry of the board, and another as NAME_all, which trains at all tempi.
ON_THE_BOARD: dict[str, tuple[str, Config]] = {
    "inv": (_INV, {"onset_channels": [32] * 3, "rhythm_channels": [16, 16]}),
    "noinv": (_NOINV, {"onset_channels": [32] * 3, "rhythm_channels": [64] * 3}),
    "tcn": (
        "groovebench.networks.tcn:TemporalConvNet",
        {"channels": 20, "layers": 8, "dropout": 0.1},
    ),
    "transformer": (
        "groovebench.networks.transformer:Transformer",
        {"width": 64, "layers": 3, "heads": 4, "dropout": 0.1},
    ),
    "inv_plus": (_INV_PLUS, _PLUS),
    "noinv_plus": (_INV_PLUS, _PLUS | {"invariant": False}),
    "inv_onsets": (_INV_ONSETS, {"channels": [12, 16, 16]}),
    "inv_dense": (_INV_ONSETS, {"channels": [12, 16, 16], "oversampling": 3}),
}
INVARIANT = {"inv", "inv_plus", "inv_onsets", "inv_dense"}  # the rest of them are ordinary

BUILT_IN: dict[str, tuple[str, Config]] = ON_THE_BOARD | {
    # The sizes for real music.
    "inv_large": (_INV, {"onset_channels": [64, 64, 32], "rhythm_channels": [28, 28, 17]}),
    "noinv_large": (
        _NOINV,
        {"onset_channels": [64, 64, 32], "rhythm_channels": [120, 120, 120, 96]},
    ),
    "inv_plus_music": (_INV_PLUS, _MUSIC),
    # The packaged tracker's three networks, the first two together, and all of them.
    "inv_plus_beats": (_INV_PLUS, _BEATS),
    "bar_network": (f"{_TRACKER}.bar_network:BarNetwork", _BARS),
    "note_network": (f"{_TRACKER}.note_network:NoteNetwork", _NOTES),
    "inv_plus_bars": (f"{_TRACKER}.bar_network:WithBars", _WITH_BARS),
    "inv_plus_notes": (f"{_TRACKER}.note_network:WithNotes", _WITH_BARS | {"notes": _NOTES}),
}


def config_of(spec: str) -> Config:
    return BUILT_IN[spec][1] if spec in BUILT_IN else {}
