"""The decoder settings to choose from."""

from pydantic import Field, PositiveFloat

from groovebench.decoding.states import BarSpace
from groovebench.io.schema import Schema


class Decoding(Schema):
    """A decoder's name, its bar lengths in an octave, and the values to try."""

    decoder: str = "bar_pointer"
    lengths_per_octave: float = Field(default=BarSpace.lengths_per_octave, ge=1, le=1000)
    sigmas: list[PositiveFloat] = Field(min_length=1)
    tempo_penalties: list[PositiveFloat] = Field(min_length=1)
