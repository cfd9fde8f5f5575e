"""Rolling origin: folds for the models that are fitted anew before each forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from stlab.data import clock
from stlab.data.series import Series
from stlab.data.windows import Targets
from stlab.errors import InvalidInput, check_choice, check_counts

SCALINGS = ("centred", "unit", "none")
LONGEST_DEFAULT, MOST_DEFAULT_FOLDS = 288, 10


class Past(NamedTuple):
    """What the folds' models may see.

    x, mask: (fold, time, place, channel). x is scaled, and 0 where the mask is False.
    centre, spread: (fold, 1, place, channel), from each fold's own past. A constant series has spread 0.
    """

    x: Tensor
    mask: Tensor
    centre: Tensor
    spread: Tensor

    def inverse(self, scaled: Tensor) -> Tensor:
        """(fold, steps, place, channel), back in the data's units and on the CPU."""
        return scaled.detach().cpu() * self.spread + self.centre


@dataclass(frozen=True, eq=False, repr=False)
class Folds:
    """Stretches of `length` steps to fit on, each followed by `horizon` steps to forecast.

    ends: where each stretch ends, counted in steps from the series' first timestamp. Steps for which the series has
    no row count as missing values.
    """

    series: Series
    ends: np.ndarray
    length: int
    horizon: int

    def __len__(self) -> int:
        return len(self.ends)

    def __repr__(self) -> str:
        first, last = self.origins[[0, -1]]
        return (
            f"{len(self)} fold(s) of {self.series.label}, {self.length} steps to fit and {self.horizon} to forecast, "
            f"with origins from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        )

    def __getitem__(self, which: int | slice | Sequence[int] | np.ndarray) -> Self:
        return replace(self, ends=np.atleast_1d(self.ends[which]))

    @property
    def origins(self) -> pd.DatetimeIndex:
        """The time of each fold's last step to fit on: the moment at which its forecast is made."""
        return clock.advance(self.series.times[:1].repeat(len(self)), self.series.step, self.ends - 1)

    def past(self, scaling: str = "centred") -> Past:
        """Gather the stretches, and scale every place of every fold by itself.

        scaling: "unit" maps the lowest value to 0 and the highest to 1. "centred" has that spread around the mean.
        """
        check_choice("scaling", scaling, SCALINGS)
        raw, mask = self._gather(-self.length, 0)
        seen = mask.any(dim=1, keepdim=True)
        low = raw.where(mask, torch.inf).amin(dim=1, keepdim=True).where(seen, 0)
        spread = raw.where(mask, -torch.inf).amax(dim=1, keepdim=True).where(seen, 0) - low
        centre = low
        if scaling == "centred":
            centre = low + ((raw - low) * mask).sum(dim=1, keepdim=True) / mask.sum(dim=1, keepdim=True).clamp(min=1)
        elif scaling == "none":
            centre, spread = torch.zeros_like(low), torch.ones_like(low)
        return Past((raw - centre) / spread.where(spread > 0, 1) * mask, mask, centre, spread)

    def targets(self) -> Targets:
        """What came true. A place with no reading in a fold's past is not scored in that fold."""
        y, mask = self._gather(0, self.horizon)
        return Targets(y, mask & self._gather(-self.length, 0)[1].any(dim=1, keepdim=True))

    def _gather(self, first: int, last: int) -> tuple[Tensor, Tensor]:
        ticks, wanted = clock.ticks(self.series.times, self.series.step), self.ends[:, None] + np.arange(first, last)
        rows = ticks.searchsorted(wanted).clip(max=len(ticks) - 1)
        mask = self.series.mask[rows] & (ticks[rows] == wanted)[..., None, None]
        return torch.tensor(np.where(mask, self.series.values[rows], 0), dtype=torch.float32), torch.tensor(mask)


@dataclass(frozen=True, kw_only=True)
class RollingOrigin:
    """A protocol: `folds` forecasts of `horizon` steps, which cover the end of a series without overlap.

    length: the steps that each fit sees. None: all that precede the first forecast, up to 288.
    folds: None covers the last fifth of the series, with up to ten.
    held_back: so many steps at the end are left out. See `earlier`.
    """

    length: int | None = None
    horizon: int = 5
    folds: int | None = None
    held_back: int = 0

    def __post_init__(self) -> None:
        check_counts(horizon=self.horizon, folds=1 if self.folds is None else self.folds)
        check_counts(length=2 if self.length is None else self.length, least=2)
        check_counts(held_back=self.held_back, least=0)

    def earlier(self, folds: int) -> Self:
        """The protocol for tuning: `folds` folds that end where these forecasts begin."""
        if self.folds is None:
            raise InvalidInput("Give this protocol a number of folds first, so that it is clear where they begin.")
        return replace(self, folds=folds, held_back=self.held_back + self.folds * self.horizon)

    def cut(self, series: Series) -> Folds:
        """The folds of `series`, oldest first."""
        steps = int(clock.ticks(series.times, series.step)[-1]) + 1
        count = self.folds or min(max(steps // (5 * self.horizon), 1), MOST_DEFAULT_FOLDS)
        ends = steps - self.held_back - self.horizon * np.arange(count, 0, -1)
        length = self.length or max(min(int(ends[0]), LONGEST_DEFAULT), 2)
        if ends[0] < length:
            raise InvalidInput(
                f"{series.name} is too short: it spans {steps} steps, and {count} fold(s) of {length} + {self.horizon} "
                f"need {steps + length - ends[0]}. Give more data, or fewer or shorter folds."
            )
        return Folds(series, ends, length, self.horizon)


def newest(series: Series, length: int, horizon: int) -> Folds:
    """The one fold whose past ends with the series, and whose future is still unknown."""
    return Folds(series, clock.ticks(series.times, series.step)[-1:] + 1, length, horizon)
