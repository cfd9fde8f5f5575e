"""Masked metrics that pool sums and counts, so that no score depends on the batch size."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from stlab.errors import InvalidInput, NotFinite


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """The errors of a set of forecasts, kept as sums for each step ahead. Add two to pool them.

    `mae`, `rmse`, `mape` and `correlation` pool all steps. `at(k)` gives the scores of step k alone.
    A score with nothing to average is NaN, never 0.
    """

    _sums: pd.DataFrame

    def __add__(self, other: "Scores") -> "Scores":
        return Scores(self._sums + other._sums)

    def __repr__(self) -> str:
        errors = f"MAE {self.mae:.{self.decimals}f}, RMSE {self.rmse:.{self.decimals}f}"
        return f"{errors}, MAPE {self.mape:.2f}% over {self.count:,} observed values"

    @property
    def decimals(self) -> int:
        """How many to print: two, or enough for three digits of a small MAE."""
        return 2 - int(np.floor(np.log10(self.mae))) if 1e-6 < self.mae < 1 else 2

    def _mean(self, of: str, over: str = "count") -> float:
        count = self._sums[over].sum()
        return float(self._sums[of].sum() / count) if count else np.nan

    @property
    def count(self) -> int:
        return int(self._sums["count"].sum())

    @property
    def mae(self) -> float:
        return self._mean("absolute")

    @property
    def rmse(self) -> float:
        return self._mean("squared") ** 0.5

    @property
    def mape(self) -> float:
        """In percent. An observed 0 counts in the other metrics, but has no relative error."""
        return 100 * self._mean("relative", over="nonzero")

    @property
    def correlation(self) -> float:
        """Pearson's, over all observed values together. NaN if the forecast or the truth is constant."""
        f, y, ff, yy, fy = map(self._mean, ("f", "y", "ff", "yy", "fy"))
        varies = ff - f * f > 1e-14 * ff and yy - y * y > 1e-14 * yy
        return (fy - f * y) / ((ff - f * f) * (yy - y * y)) ** 0.5 if varies else np.nan

    def at(self, step: int) -> "Scores":
        """The scores of one step ahead alone, counted from 1."""
        if step not in self._sums.index:
            raise InvalidInput(f"There is no step {step}: these scores have steps {list(self._sums.index)}.")
        return Scores(self._sums.loc[[step]])

    def as_dict(self) -> dict[str, float]:
        return {"mae": self.mae, "rmse": self.rmse, "mape": self.mape, "correlation": self.correlation}

    def by_step(self) -> pd.DataFrame:
        """A row of metrics for each step ahead."""
        return pd.DataFrame([self.at(step).as_dict() for step in self._sums.index], index=self._sums.index)


def score(forecast: Tensor, truth: Tensor, mask: Tensor) -> Scores:
    """Score forecasts in the data's units where `mask` is True. All are (batch, horizon, place, channel)."""
    if not (forecast.shape == truth.shape == mask.shape and forecast.ndim == 4 and mask.dtype == torch.bool):
        raise InvalidInput(
            "forecast, truth and a boolean mask must share one shape (batch, horizon, place, channel), not "
            f"{tuple(forecast.shape)}, {tuple(truth.shape)} and {tuple(mask.shape)} of {mask.dtype}."
        )
    if not forecast.isfinite().all():
        raise NotFinite("The forecast holds NaN or infinity. Leaving those out would flatter it, so it has no score.")
    mask = mask.cpu()
    f, y = (torch.where(mask, values.detach().cpu().double(), 0) for values in (forecast, truth))
    if not y.isfinite().all():
        raise NotFinite("A true value marked as observed is NaN or infinite. Set the mask to False there.")
    error = (f - y).abs()
    terms = {"count": mask, "absolute": error, "squared": error**2}
    terms |= {"nonzero": y != 0, "relative": torch.where(y != 0, error / y.abs(), 0)}
    terms |= {"f": f, "y": y, "ff": f * f, "yy": y * y, "fy": f * y}
    steps = pd.RangeIndex(1, forecast.shape[1] + 1, name="step")
    return Scores(pd.DataFrame({name: term.sum(dim=(0, 2, 3)).numpy() for name, term in terms.items()}, steps))


def score_table(scores: Mapping[str, Scores], title: str = "") -> pd.DataFrame:
    """A row per model: metrics over all steps, and the MAE of the last step alone. `title` heads the table."""
    rows = {
        name: {"MAE": s.mae, "RMSE": s.rmse, "MAPE %": s.mape, "MAE at last step": s.by_step()["mae"].iloc[-1]}
        for name, s in scores.items()
    }
    return pd.DataFrame(rows).T.rename_axis(columns=title).round(2)
