"""The keys that every experiment has in `params.yaml`."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    field_validator,
)

from groovebench.dataset.clips import parse_scales
from groovebench.decoding.grid import Decoding
from groovebench.errors import GroovebenchError
from groovebench.io.schema import Schema
from groovebench.synthesis.kits import Kit, KitCatalogue
from groovebench.training.settings import Training

QUICK_KITS = ["fluid-standard", "fluid-808", "fluid-jazz", "opl3", "avl-black-pearl", "tim-room"]


def _as_text(scales: object) -> object:
    return ",".join(map(str, scales)) + "," if isinstance(scales, list) else scales


def _readable(scales: str) -> str:
    try:
        parse_scales(scales)
    except GroovebenchError:
        raise ValueError(
            "give an odd count up to 27, or a list of indices from -13 to 13"
        ) from None
    return scales


Scales = Annotated[str, BeforeValidator(_as_text), AfterValidator(_readable)]
Seed = Annotated[int, Field(ge=0, lt=2**30)]


class ExperimentSettings(Schema):
    """`models` are trained with each of `seeds`, and `once` with seed 0 alone.

    With `learning_rates`, each model that has no `learning_rate_for` takes the best of them.
    """

    folds: PositiveInt = 1

    models: list[str] = Field(default_factory=list)
    seeds: list[Seed] = Field(default=[0], min_length=1)
    once: list[str] = Field(default_factory=list)
    trackers: list[str] = Field(default_factory=list)
    training: Training
    epochs_for: dict[str, PositiveInt] = Field(default_factory=dict)
    learning_rate_for: dict[str, PositiveFloat] = Field(default_factory=dict)
    learning_rates: list[PositiveFloat] = Field(default_factory=list)
    vary_timbre_for: list[str] = Field(default_factory=list)
    decoding: Decoding

    @field_validator("epochs_for", "learning_rate_for", "vary_timbre_for")
    @classmethod
    def _by_name(cls, value: Any) -> Any:
        """A model that is listed as FILE.py:NAME may be written so here too."""
        names = [key.rpartition(":")[2] for key in value]
        return dict(zip(names, value.values(), strict=True)) if isinstance(value, dict) else names

    def training_of(self, model: str) -> Training:
        changes = {
            "epochs": self.epochs_for.get(model, self.training.epochs),
            "learning_rate": self.learning_rate_for.get(model, self.training.learning_rate),
            "vary_timbre": self.training.vary_timbre or model in self.vary_timbre_for,
        }
        return self.training.model_copy(update=changes)

    def kits_from(self, catalogue: KitCatalogue) -> list[Kit]:
        return catalogue.pick([])

    def plays(self, kit: Kit) -> bool:
        return True


class DrumSettings(ExperimentSettings):
    kits: list[str] = Field(default_factory=list)
    extra_kits: list[str] = Field(default_factory=list)
    scales: Scales

    def kits_from(self, catalogue: KitCatalogue) -> list[Kit]:
        extra = catalogue.pick(self.extra_kits) if self.extra_kits else []
        return list(dict.fromkeys([*catalogue.pick(self.kits), *extra]))
