"""The decoders by name. Each is a subclass of `DecoderSettings`, imported on first use."""

from collections.abc import Mapping
from dataclasses import fields

from groovebench.code.loading import load_object, registered
from groovebench.decoding.decoder import DecoderSettings
from groovebench.errors import GroovebenchError, suggest

ENTRY_POINTS = "groovebench.decoders"
_BUILT_IN = {
    "bar_pointer": "groovebench.decoding.decoder:DecoderSettings",
    "follower": "groovebench.decoding.follower:FollowerSettings",
}


def decoder_spec(name: str) -> str:
    """Only installed code has a name, so a checkpoint that holds one cannot bring code."""
    known = _BUILT_IN if name in _BUILT_IN else registered(ENTRY_POINTS) | _BUILT_IN
    if name not in known:
        raise GroovebenchError(f"There is no decoder '{name}'. {suggest(name, known)}")
    return known[name]


def find_decoder(name: str, values: Mapping[str, float]) -> DecoderSettings:
    settings_class = load_object(decoder_spec(name))
    known = [field.name for field in fields(settings_class)]
    if unknown := values.keys() - set(known):
        key = min(unknown)
        raise GroovebenchError(f"decoder.{key} is no setting of {name}. {suggest(key, known)}")
    settings: DecoderSettings = settings_class(**values)
    return settings
