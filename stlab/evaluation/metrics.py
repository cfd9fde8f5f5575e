"""Masked metrics that pool sums and counts, so that no score depends on the batch size."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from stlab.errors import InvalidInput, NotFinite

# A variance below this share of the mean square is only a rounding error.
ROUNDING_ERROR = 1e-14


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """The errors of a set of forecasts, kept as sums for each step ahead. Add two to pool them.

    `mae`, `rmse`, `mape` and `correlation` pool all steps. `at(k)` gives the scores of step k
    alone. A score with nothing to average is NaN, never 0.
    """

    # A row for each step ahead, and a column for each of the terms that `score` adds up.
    _sums: pd.DataFrame

    def __add__(self, other: "Scores") -> "Scores":
        return Scores(self._sums + other._sums)

    def __repr__(self) -> str:
        decimals = self.decimals
        return (
            f"MAE {self.mae:.{decimals}f}, RMSE {self.rmse:.{decimals}f}, "
            f"MAPE {self.mape:.2f}% over {self.count:,} observed values"
        )

    def _mean(self, term: str, over: str = "count") -> float:
        """The sum of `term` over all steps, divided by the number of values in it."""
        total = self._sums[term].sum()
        count = self._sums[over].sum()
        if count == 0:
            return np.nan
        return float(total / count)

    @property
    def count(self) -> int:
        """The number of observed values that were scored."""
        return int(self._sums["count"].sum())

    @property
    def mae(self) -> float:
        """The mean absolute error."""
        return self._mean("absolute_error")

    @property
    def rmse(self) -> float:
        """The root mean squared error."""
        return self._mean("squared_error") ** 0.5

    @property
    def mape(self) -> float:
        """The mean absolute percentage error, in percent.

        An observed 0 counts in the other metrics, but has no relative error.
        """
        return 100 * self._mean("relative_error", over="nonzero_count")

    @property
    def correlation(self) -> float:
        """Pearson's correlation of forecast and truth, over all observed values together.

        It is NaN if the forecast or the truth is constant.
        """
        forecast_mean = self._mean("forecast")
        truth_mean = self._mean("truth")
        forecast_mean_square = self._mean("forecast_squared")
        truth_mean_square = self._mean("truth_squared")

        # A variance is the mean of the squares minus the square of the mean.
        forecast_variance = forecast_mean_square - forecast_mean * forecast_mean
        truth_variance = truth_mean_square - truth_mean * truth_mean
        covariance = self._mean("forecast_times_truth") - forecast_mean * truth_mean

        forecast_varies = forecast_variance > ROUNDING_ERROR * forecast_mean_square
        truth_varies = truth_variance > ROUNDING_ERROR * truth_mean_square
        if not (forecast_varies and truth_varies):
            return np.nan
        return covariance / (forecast_variance * truth_variance) ** 0.5

    @property
    def decimals(self) -> int:
        """How many decimals to print: two, or enough for three digits of a small MAE."""
        if 1e-6 < self.mae < 1:
            exponent = int(np.floor(np.log10(self.mae)))  # -2 for an MAE of 0.0123
            return 2 - exponent
        return 2

    def at(self, step: int) -> "Scores":
        """The scores of one step ahead alone, counted from 1."""
        steps = self._sums.index
        if step not in steps:
            raise InvalidInput(f"There is no step {step}: these scores have steps {list(steps)}.")
        return Scores(self._sums.loc[[step]])

    def as_dict(self) -> dict[str, float]:
        """The four metrics by name."""
        return {
            "mae": self.mae,
            "rmse": self.rmse,
            "mape": self.mape,
            "correlation": self.correlation,
        }

    def by_step(self) -> pd.DataFrame:
        """A row of metrics for each step ahead."""
        steps = self._sums.index
        rows = [self.at(step).as_dict() for step in steps]
        return pd.DataFrame(rows, index=steps)


def score(
    forecast: Tensor, truth: Tensor, mask: Tensor, *, negligible: Tensor | float = 0
) -> Scores:
    """Score forecasts in the data's units where `mask` is True.

    forecast, truth, mask: (batch, horizon, place, channel).
    negligible: a true value no larger than this is 0 but for rounding, and stays out of the MAPE.
    """
    same_shape = forecast.shape == truth.shape == mask.shape
    if not same_shape or forecast.ndim != 4 or mask.dtype != torch.bool:
        raise InvalidInput(
            "forecast, truth and a boolean mask must share one shape "
            f"(batch, horizon, place, channel), not {tuple(forecast.shape)}, "
            f"{tuple(truth.shape)} and {tuple(mask.shape)} of {mask.dtype}."
        )
    if not forecast.isfinite().all():
        raise NotFinite(
            "The forecast holds NaN or infinity. "
            "Leaving those out would flatter it, so it has no score."
        )

    # Sums of millions of values need double precision.
    forecast = forecast.detach().cpu().double()
    truth = truth.detach().cpu().double()
    mask = mask.cpu()

    # Where the truth is missing, both become 0, and so they add nothing to any sum.
    forecast = torch.where(mask, forecast, 0)
    truth = torch.where(mask, truth, 0)
    if not truth.isfinite().all():
        raise NotFinite(
            "A true value marked as observed is NaN or infinite. Set the mask to False there."
        )

    error = (forecast - truth).abs()
    nonzero = truth.abs() > negligible
    terms = {
        # For the MAE and the RMSE:
        "count": mask,
        "absolute_error": error,
        "squared_error": error**2,
        # For the MAPE:
        "nonzero_count": nonzero,
        "relative_error": torch.where(nonzero, error / truth.abs(), 0),
        # For the correlation:
        "forecast": forecast,
        "truth": truth,
        "forecast_squared": forecast * forecast,
        "truth_squared": truth * truth,
        "forecast_times_truth": forecast * truth,
    }

    sums = {}
    for name, term in terms.items():
        sums[name] = term.sum(dim=(0, 2, 3)).numpy()  # (horizon,)
    horizon = forecast.shape[1]
    steps = pd.RangeIndex(1, horizon + 1, name="step")
    return Scores(pd.DataFrame(sums, index=steps))


def score_table(scores: Mapping[str, Scores], title: str = "") -> pd.DataFrame:
    """A row per model: metrics over all steps, and the MAE of the last step alone.

    `title` heads the table.
    """
    rows = {}
    for name, model_scores in scores.items():
        mae_by_step = model_scores.by_step()["mae"]
        rows[name] = {
            "MAE": model_scores.mae,
            "RMSE": model_scores.rmse,
            "MAPE %": model_scores.mape,
            "MAE at last step": mae_by_step.iloc[-1],
        }
    table = pd.DataFrame(rows).T
    return table.rename_axis(columns=title).round(2)
