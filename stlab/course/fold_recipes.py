"""The settings of STNN and of its rivals on every data set. docs/results.md says how they were chosen."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from stlab import datasets
from stlab.data import Past, RollingOrigin, Series
from stlab.data.folds import SCALINGS
from stlab.errors import InvalidInput, check_choice, check_counts
from stlab.models import STNN, Relations, STNNConfig
from stlab.training import DescentConfig

VARIANTS = {"stnn": "fixed", "stnn-r": "refine", "stnn-d": "discover"}


@dataclass(frozen=True, kw_only=True)
class FoldRecipe:
    """All the settings of an STNN run but its data.

    options: fields of `STNNConfig`. The variant follows from `model`, unless they name one.
    powers: the relations are so many powers of the series' graph, or with "compass" its eight directions.
    scaling: as in `Folds.past`.
    """

    model: str
    options: dict[str, Any] = field(default_factory=dict)
    training: DescentConfig
    protocol: RollingOrigin = RollingOrigin()
    powers: int | str = 1
    scaling: str = "centred"

    def __post_init__(self) -> None:
        check_choice("model", self.model, VARIANTS)
        check_choice("scaling", self.scaling, SCALINGS)
        if self.powers != "compass":
            check_counts(powers=self.powers)
        _ = self.config

    @property
    def config(self) -> STNNConfig:
        fields: dict[str, Any] = {"variant": VARIANTS[self.model], **self.options}
        try:
            return STNNConfig(**fields)
        except TypeError as error:
            raise InvalidInput(f"{self.model} cannot take the options {self.options}: {error}.") from error

    def with_options(self, **changes: Any) -> Self:
        """A copy with other fields of `STNNConfig`."""
        return replace(self, options=self.options | changes)

    def with_training(self, **changes: Any) -> Self:
        """A copy with other fields of `DescentConfig`."""
        return replace(self, training=replace(self.training, **changes))

    def for_tuning(self, folds: int) -> Self:
        """A copy that is scored on so many folds before the test folds."""
        return replace(self, protocol=self.protocol.earlier(folds))

    def relations(self, series: Series) -> Relations | None:
        """The prior that this recipe makes of the series' graph. STNN-D has none."""
        if self.config.variant == "discover":
            return None
        if series.adjacency is None:
            raise InvalidInput(f"{self.model} needs a graph, and {series.name} has none. stnn-d finds its own.")
        if isinstance(self.powers, int):
            return Relations.powers(series.adjacency, self.powers)
        if series.coordinates is None:
            raise InvalidInput(f"Compass directions need coordinates, and {series.name} has none.")
        return Relations.compass(series.adjacency, series.coordinates)

    def build(self, past: Past, relations: Relations | None) -> STNN:
        """The unfitted model, with a fit for each fold of `past`."""
        return STNN(past.x, past.mask, relations, self.config, self.training.seed)


def fold_recipe(model: str, data: str, profile: str) -> FoldRecipe:
    protocol = (datasets.card(data).rolling if data in datasets.CATALOG else None) or RollingOrigin()
    options = asdict(STNNConfig(variant=VARIANTS[model], warm_start=True))
    return FoldRecipe(model=model, options=options, training=DescentConfig(steps=300), protocol=protocol)
