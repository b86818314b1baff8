"""The decoder settings to choose from."""

from pydantic import Field, PositiveFloat

from groovebench.io.schema import Schema


class Decoding(Schema):
    """A decoder's name, and the values to try."""

    decoder: str = "bar_pointer"
    sigmas: list[PositiveFloat] = Field(min_length=1)
    tempo_penalties: list[PositiveFloat] = Field(min_length=1)
