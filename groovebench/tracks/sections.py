"""The keys that every experiment has in `params.yaml`."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PositiveInt

from groovebench.base.errors import GroovebenchError
from groovebench.base.schema import Schema
from groovebench.dataset.clips import parse_scales
from groovebench.decoding.grid import Decoding
from groovebench.synthesis.kits import Kit, KitCatalogue
from groovebench.training.budget import Training

QUICK_DRUMS = {
    "kits": ["fluid-standard", "fluid-808", "fluid-jazz", "opl3", "avl-black-pearl", "tim-room"],
    "scales": 5,
}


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


class Section(Schema):
    """`models` are trained with each of `seeds`, and `once` with seed 0 alone."""

    models: list[str]
    seeds: list[Seed] = Field(min_length=1)
    once: list[str] = Field(default_factory=list)
    trackers: list[str] = Field(default_factory=list)
    training: Training
    epochs_for: dict[str, PositiveInt] = Field(default_factory=dict)
    learning_rate_for: dict[str, PositiveFloat] = Field(default_factory=dict)
    decoding: Decoding

    def training_of(self, model: str) -> Training:
        own = {
            "epochs": self.epochs_for.get(model, self.training.epochs),
            "learning_rate": self.learning_rate_for.get(model, self.training.learning_rate),
        }
        return self.training.model_copy(update=own)

    @property
    def runs(self) -> dict[str, list[int]]:
        return dict.fromkeys(self.models, self.seeds) | {model: [0] for model in self.once}

    @property
    def entered(self) -> dict[str, list[Any]]:
        """The seeds of every model and tracker. A tracker's one seed is None."""
        return {**self.runs, **{tracker: [None] for tracker in self.trackers}}

    def kits_from(self, catalogue: KitCatalogue) -> list[Kit]:
        return catalogue.pick([])


class DrumSection(Section):
    kits: list[str] = Field(default_factory=list)
    scales: Scales

    def kits_from(self, catalogue: KitCatalogue) -> list[Kit]:
        return catalogue.pick(self.kits)
