"""The recipe of a model that maps a window to a forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from torch import nn

from stlab.course import table
from stlab.course.recipes.base import BaseRecipe, given, seeded
from stlab.data import Periods, Series, Shape, Splits, split, split_periods
from stlab.errors import InvalidInput
from stlab.training import TrainConfig


@dataclass(frozen=True, kw_only=True)
class Recipe(BaseRecipe):
    """All the settings of a run but its data.

    options: the model's keyword arguments; the fields of `HimNetConfig` or `MSDRConfig`. For
        HyperST-Net, those of `HyperSTConfig` but `backbone` and `form`, which follow from the
        model's name.
    training: None for the baselines that need no gradient descent.
    """

    _KIND = "window"

    training: TrainConfig | None = None
    shares: tuple[float, float, float] = (0.6, 0.2, 0.2)
    history: int = 12
    horizon: int = 12

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "shares", tuple(self.shares))
        is_trained = table.find(self.model).is_trained
        if is_trained and self.training is None:
            raise InvalidInput(f"{self.model} needs training settings.")
        if not is_trained and self.training is not None:
            raise InvalidInput(f"{self.model} takes no training settings.")

    def with_window(self, *, history: int | None = None, horizon: int | None = None) -> Self:
        """A copy that reads, or forecasts, another number of steps."""
        return replace(self, **given(history=history, horizon=horizon))

    def split(self, series: Series, covariates: Sequence[str] = ()) -> Splits:
        """The training, validation and test windows of `series`."""
        if self.safeguards:
            return self.periods(series, covariates).splits
        return split(
            series, self.shares, history=self.history, horizon=self.horizon, covariates=covariates
        )

    def periods(self, series: Series, covariates: Sequence[str] = ()) -> Periods:
        """The four periods of a run with safeguards."""
        return split_periods(
            series, self.shares, history=self.history, horizon=self.horizon, covariates=covariates
        )

    def build(
        self,
        shape: Shape,
        adjacency: np.ndarray | None = None,
        *,
        attributes: ArrayLike | None = None,
        grid: tuple[int, int] | None = None,
    ) -> nn.Module:
        """The untrained model, which takes what it needs of these.

        Its first weights follow from the seed alone. MSDR is ready once `prepare` has shown it the
        training windows.
        """
        entry = table.find(self.model)
        on_offer = {"adjacency": adjacency, "attributes": attributes, "grid": grid}
        needs = entry.needs_with(self.options)
        facts = {name: fact for name, fact in on_offer.items() if name in needs}

        seed = self.training.seed if self.training else 0
        with seeded(seed), self._explaining_options():
            model = entry.build(shape, **facts, **entry.fixed, **self.options)

        if not isinstance(model, nn.Module):
            raise InvalidInput(f"{self.model} was built as {type(model).__name__}, not nn.Module.")
        can_learn = any(parameter.requires_grad for parameter in model.parameters())
        if can_learn and self.training is None:
            raise InvalidInput(
                f"{self.model} has weights to learn, but its row in the table of models has no "
                "training settings. Give it presets."
            )
        return model
