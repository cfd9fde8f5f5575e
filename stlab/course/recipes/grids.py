"""The recipe of AutoST and its fixed backbones."""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

from stlab.course import table
from stlab.course.recipes.base import BaseRecipe, given, seeded
from stlab.data import Periods, Series, Shape, Splits, split_frames
from stlab.data.frames import frame_lags, split_frame_periods
from stlab.errors import InvalidInput, check_positive
from stlab.models import Architecture, AutoST, AutoSTConfig
from stlab.training import TrainConfig
from stlab.training.config import MEMORY_SETTINGS


@dataclass(frozen=True, kw_only=True)
class GridRecipe(BaseRecipe):
    """All the settings of a grid model's run but its data.

    options: fields of `AutoSTConfig` but `backbone` and `trunk`, which follow from the name.
    search, gate_lr: the settings of the search, which comes before `training`. A model that is
        fixed, or that has an `architecture`, has no search.
    days: for validation and for the test, as in `split_frames`.
    """

    _KIND = "grid"

    training: TrainConfig
    search: TrainConfig | None = None
    gate_lr: float = 2e-4
    architecture: Architecture | None = None
    days: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.days:
            object.__setattr__(self, "days", tuple(self.days))
        check_positive(gate_lr=self.gate_lr)
        ways = given(search=self.search, architecture=self.architecture)
        if self.config.trunk == "fixed" and ways:
            raise InvalidInput(
                f"{self.model} is fixed, so it takes no search and no architecture. Use autost."
            )
        if self.config.trunk == "searched" and len(ways) != 1:
            raise InvalidInput(
                f"{self.model} needs either the settings of a search or an architecture, "
                "and not both."
            )

    @property
    def config(self) -> AutoSTConfig:
        with self._explaining_options():
            return AutoSTConfig(**table.find(self.model).fixed, **self.options)

    def with_training(self, **changes: Any) -> Self:
        """A copy with other fields of `TrainConfig`.

        The seed, the precision and the settings that save memory also reach the search.
        """
        changed = super().with_training(**changes)
        if self.search is None:
            return changed
        shared = ("seed", "precision", *MEMORY_SETTINGS)
        return changed.with_search(**{name: changes[name] for name in shared if name in changes})

    def with_window(self, *, history: int | None = None, horizon: int | None = None) -> Self:
        """A grid model's window is set by its options, so this refuses any change."""
        if given(history=history, horizon=horizon):
            raise InvalidInput(
                f"{self.model} forecasts one step from its frames, "
                "so it takes no --history or --horizon."
            )
        return self

    def with_search(self, **changes: Any) -> Self:
        """A copy with other fields of the search's `TrainConfig`."""
        if self.search is None:
            raise InvalidInput(
                f"This {self.model} has no search to change: its architecture is already settled."
            )
        return replace(self, search=replace(self.search, **changes))

    def with_architecture(self, architecture: Architecture) -> Self:
        """A copy that trains `architecture` from scratch, without a search."""
        return replace(self, architecture=architecture, search=None)

    def split(self, series: Series) -> Splits:
        """The training, validation and test windows of `series`."""
        if self.safeguards:
            return self.periods(series).splits
        config = self.config
        return split_frames(
            series, self.days, closeness=config.closeness, period=config.period, trend=config.trend
        )

    def periods(self, series: Series) -> Periods:
        """The four periods of a run with safeguards."""
        config = self.config
        lags = frame_lags(series.step, config.closeness, config.period, config.trend)
        return split_frame_periods(series, self.days, lags)

    def build(self, shape: Shape, grid: tuple[int, int] | None) -> AutoST:
        """The untrained model, or the search network if there is a search.

        It is ready after `prepare`.
        """
        first_stage = self.search or self.training
        with seeded(first_stage.seed):
            model = table.find(self.model).build(shape, self.config, grid, self.architecture)
        return cast(AutoST, model)
