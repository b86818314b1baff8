"""The training budget and optimiser settings."""

from pydantic import Field, PositiveFloat, PositiveInt

from groovebench.io.schema import Schema


class Training(Schema):
    """An epoch is `steps_per_epoch` batches of random windows; `epochs` is the most allowed.

    With `anneal` the validation loss decides nothing: the rate falls evenly to zero over all
    `epochs`, and the last one is kept.
    """

    epochs: PositiveInt
    steps_per_epoch: PositiveInt
    batch_size: PositiveInt
    window_s: float = Field(ge=1)
    learning_rate: PositiveFloat
    plateau_epochs: PositiveInt
    stop_epochs: PositiveInt
    vary_timbre: bool = False
    anneal: bool = False
