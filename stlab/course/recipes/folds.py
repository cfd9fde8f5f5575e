"""The recipe of STNN, which is fitted anew on every fold."""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from stlab.course import table
from stlab.course.recipes.base import BaseRecipe, given
from stlab.data import Past, RollingOrigin, Series, graphs
from stlab.data.folds import SCALINGS
from stlab.errors import InvalidInput, check_choice, check_counts
from stlab.models import STNN, Relations, STNNConfig
from stlab.training import DescentConfig
from stlab.training.config import MEMORY_SETTINGS


@dataclass(frozen=True, kw_only=True)
class FoldRecipe(BaseRecipe):
    """All the settings of an STNN run but its data.

    options: fields of `STNNConfig`. The variant follows from `model`, unless they name one.
    powers: the relations are so many powers of the series' graph, or with "compass" its eight
        directions.
    scaling: as in `Folds.past`.
    """

    _KIND = "folds"

    training: DescentConfig
    protocol: RollingOrigin = RollingOrigin()
    powers: int | str = 1
    scaling: str = "centred"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("scaling", self.scaling, SCALINGS)
        if self.powers != "compass":
            check_counts(powers=self.powers)
        _ = self.config  # refuses bad options now, and not at the first use

    @property
    def config(self) -> STNNConfig:
        fields = {**table.find(self.model).fixed, **self.options}
        with self._explaining_options():
            return STNNConfig(**fields)

    def with_training(self, **changes: Any) -> Self:
        """A copy with other fields of `DescentConfig`."""
        for name in MEMORY_SETTINGS:
            if name in changes:
                raise InvalidInput(
                    f"{self.model} is not trained in batches, so --{name} does not apply to it."
                )
        if changes.pop("precision", "float32") != "float32":
            raise InvalidInput(
                f"{self.model} fits its states in float32 only: "
                "half precision would round them away."
            )
        return super().with_training(**changes)

    def with_window(self, *, history: int | None = None, horizon: int | None = None) -> Self:
        """A copy whose fits see `history` steps, or forecast `horizon` steps."""
        protocol = replace(self.protocol, **given(length=history, horizon=horizon))
        return replace(self, protocol=protocol)

    def for_tuning(self, folds: int) -> Self:
        """A copy that is scored on so many folds before the test folds."""
        return replace(self, protocol=self.protocol.earlier(folds))

    def relations(self, series: Series, known: Series | None = None) -> Relations | None:
        """The prior that this recipe makes of the series' graph. STNN-D has none.

        Without a graph, one is made from the correlations in `known`. By default, that is all the
        readings before the first forecast.
        """
        if self.config.variant == "discover":
            return None
        adjacency = series.adjacency
        if adjacency is None:
            adjacency = self._graph_from_correlations(series, known)
        if isinstance(self.powers, int):
            return Relations.powers(adjacency, self.powers)
        if series.coordinates is None:
            raise InvalidInput(f"Compass directions need coordinates, and {series.name} has none.")
        return Relations.compass(adjacency, series.coordinates)

    def _graph_from_correlations(self, series: Series, known: Series | None) -> np.ndarray:
        if known is None:
            first_origin = self.protocol.cut(series).origins[0]
            known = series[: series.times.searchsorted(first_origin, side="right")]
        return graphs.from_correlations(known.values, known.mask)

    def build(self, past: Past, relations: Relations | None) -> STNN:
        """The unfitted model, with a fit for each fold of `past`."""
        build = table.find(self.model).build
        return cast(STNN, build(past.x, past.mask, relations, self.config, self.training.seed))
