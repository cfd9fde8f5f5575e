"""Rolling origin: folds for the models that are fitted anew before each forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from stlab.data import clock
from stlab.data.scaling import ROUNDING
from stlab.data.series import Series
from stlab.data.windows import Targets
from stlab.errors import InvalidInput, check_choice, check_counts

SCALINGS = ("centred", "unit", "none")
LONGEST_DEFAULT = 288
MOST_DEFAULT_FOLDS = 10


class Past(NamedTuple):
    """What the folds' models may see.

    x, mask: (fold, time, place, channel). x is scaled, and 0 where the mask is False.
    centre, spread: (fold, 1, place, channel), from each fold's own past. A constant series has
        spread 0.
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

    ends: where each stretch ends, counted in steps from the series' first timestamp. Steps for
        which the series has no row count as missing values.
    """

    series: Series
    ends: np.ndarray
    length: int
    horizon: int

    def __len__(self) -> int:
        return len(self.ends)

    def __repr__(self) -> str:
        origins = self.origins
        return (
            f"{len(self)} fold(s) of {self.series.label}, "
            f"{self.length} steps to fit and {self.horizon} to forecast, "
            f"with origins from {origins[0]:%Y-%m-%d} to {origins[-1]:%Y-%m-%d}"
        )

    def __getitem__(self, which: int | slice | Sequence[int] | np.ndarray) -> Self:
        return replace(self, ends=np.atleast_1d(self.ends[which]))

    @property
    def origins(self) -> pd.DatetimeIndex:
        """The time of each fold's last step to fit on: the moment at which its forecast is made."""
        return clock.from_start(self.series.times, self.series.step, self.ends - 1)

    def past(self, scaling: str = "centred") -> Past:
        """Gather the stretches, and scale every place of every fold by itself.

        scaling: "unit" maps the lowest value to 0 and the highest to 1. "centred" has that spread
            around the mean.
        """
        check_choice("scaling", scaling, SCALINGS)
        raw, mask = self._gather(-self.length, 0)  # (fold, time, place, channel)

        # The extremes of the observed values, (fold, 1, place, channel). Without any, both are 0.
        count = mask.sum(dim=1, keepdim=True)
        lowest = raw.where(mask, torch.inf).amin(dim=1, keepdim=True)
        highest = raw.where(mask, -torch.inf).amax(dim=1, keepdim=True)
        lowest = lowest.where(count > 0, 0)
        highest = highest.where(count > 0, 0)

        if scaling == "centred":
            # Measured from the lowest value, the mean of a constant series has no rounding error.
            excess = (raw - lowest) * mask
            centre = lowest + excess.sum(dim=1, keepdim=True) / count.clamp(min=1)
            spread = highest - lowest
        elif scaling == "unit":
            centre = lowest
            spread = highest - lowest
        else:
            centre = torch.zeros_like(lowest)
            spread = torch.ones_like(lowest)

        scaled = (raw - centre) / spread.where(spread > 0, 1)
        return Past(scaled * mask, mask, centre, spread)

    def targets(self) -> Targets:
        """What came true. A place with no reading in a fold's past is not scored in that fold."""
        y, mask = self._gather(0, self.horizon)
        _, past_mask = self._gather(-self.length, 0)
        has_past = past_mask.any(dim=1, keepdim=True)
        return Targets(y, mask & has_past)

    def negligible(self) -> Tensor:
        """What is 0 but for rounding, given each place's past: (fold, 1, place, channel)."""
        raw, mask = self._gather(-self.length, 0)
        count = mask.sum(dim=1, keepdim=True).clamp(min=1)
        return ROUNDING * raw.abs().sum(dim=1, keepdim=True) / count

    def bounded(self, forecasts: Tensor) -> Tensor:
        """`forecasts`, stopped at 0 for a place that is never negative in its fold's past."""
        raw, _ = self._gather(-self.length, 0)
        has_been_negative = (raw < -self.negligible()).any(dim=1, keepdim=True)
        return torch.where(has_been_negative, forecasts, forecasts.clamp(min=0))

    def _gather(self, first: int, last: int) -> tuple[Tensor, Tensor]:
        """The values and the mask from step `first` up to `last`, counted from each fold's end."""
        ticks = clock.ticks(self.series.times, self.series.step)
        wanted = self.ends[:, None] + np.arange(first, last)  # (fold, time)
        rows = ticks.searchsorted(wanted).clip(max=len(ticks) - 1)
        has_row = ticks[rows] == wanted

        mask = self.series.mask[rows] & has_row[..., None, None]
        values = np.where(mask, self.series.values[rows], 0)
        return torch.tensor(values, dtype=torch.float32), torch.tensor(mask)


@dataclass(frozen=True, kw_only=True)
class RollingOrigin:
    """A protocol: `folds` forecasts of `horizon` steps.

    Together they cover the end of a series, without overlap.

    length: the steps that each fit sees. None: all that precede the first forecast, up to 288.
    folds: None covers the last fifth of the series, with up to ten.
    held_back: so many steps at the end are left out. See `earlier`.
    """

    length: int | None = None
    horizon: int = 5
    folds: int | None = None
    held_back: int = 0

    def __post_init__(self) -> None:
        check_counts(horizon=self.horizon)
        if self.folds is not None:
            check_counts(folds=self.folds)
        if self.length is not None:
            check_counts(length=self.length, least=2)
        check_counts(held_back=self.held_back, least=0)

    def earlier(self, folds: int) -> Self:
        """The protocol for tuning: `folds` folds that end where these forecasts begin."""
        if self.folds is None:
            raise InvalidInput(
                "Give this protocol a number of folds first, so that it is clear where they begin."
            )
        return replace(self, folds=folds, held_back=self.held_back + self.folds * self.horizon)

    def cut(self, series: Series) -> Folds:
        """The folds of `series`, oldest first."""
        ticks = clock.ticks(series.times, series.step)
        num_steps = int(ticks[-1]) + 1

        num_folds = self.folds
        if num_folds is None:
            folds_in_a_fifth = max(num_steps // (5 * self.horizon), 1)
            num_folds = min(folds_in_a_fifth, MOST_DEFAULT_FOLDS)
        ends = num_steps - self.held_back - self.horizon * np.arange(num_folds, 0, -1)
        first_end = int(ends[0])

        length = self.length
        if length is None:
            length = max(min(first_end, LONGEST_DEFAULT), 2)
        if first_end < length:
            needed = num_steps + length - first_end
            raise InvalidInput(
                f"{series.name} is too short: it spans {num_steps} steps, and {num_folds} fold(s) "
                f"of {length} + {self.horizon} need {needed}. "
                "Give more data, or fewer or shorter folds."
            )
        return Folds(series, ends, length, self.horizon)


def newest(series: Series, length: int, horizon: int) -> Folds:
    """The one fold whose past ends with the series, and whose future is still unknown."""
    ticks = clock.ticks(series.times, series.step)
    ends = ticks[-1:] + 1
    return Folds(series, ends, length, horizon)
