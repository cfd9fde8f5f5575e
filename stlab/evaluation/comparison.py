"""Several models, each with several seeds, on the same windows.

A comparison gives their scores, breakdowns of their errors, and paired intervals.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from stlab.data import Windows
from stlab.errors import InvalidInput, check_choice, check_counts, check_share
from stlab.evaluation.metrics import score

FEWEST_DAYS = 5


class _Entry(NamedTuple):
    """What is kept of one seed of one model."""

    errors: np.ndarray  # absolute, (window, horizon, place), summed over the observed channels
    facts: dict[str, float]


class Comparison:
    """Forecasts of the same `windows`. Adding a name again adds another seed of that model.

    Every MAE is a mean over seeds of their errors, never the error of a mean forecast.
    """

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        self._targets = windows.targets()
        # The number of observed channels: (window, horizon, place)
        self._counts = self._targets.mask.sum(dim=-1).numpy()
        self._entries: dict[str, list[_Entry]] = {}

    def add(self, name: str, forecast: Tensor, **facts: float) -> None:
        """forecast: as from `predict`. facts: further columns for `table`, such as seconds=12."""
        truth, mask = self._targets
        scores = score(forecast, truth, mask)
        errors = (forecast.detach().cpu() - truth).abs()
        errors = torch.where(mask, errors, 0)
        entry = _Entry(
            errors=errors.sum(dim=-1).numpy(),
            facts={"MAE": scores.mae, "RMSE": scores.rmse, **facts},
        )
        self._entries.setdefault(name, []).append(entry)

    def table(self) -> pd.DataFrame:
        """A row per model, the lowest MAE first.

        "MAE sd" is the standard deviation over the seeds, and NaN for a single one.
        """
        self._check_not_empty()
        rows = {}
        for name, entries in self._entries.items():
            seeds = pd.DataFrame([entry.facts for entry in entries])
            means = seeds.mean().to_dict()
            row = {"MAE": means["MAE"], "MAE sd": seeds["MAE"].std(), "seeds": len(seeds)}
            row.update(means)
            rows[name] = row
        table = pd.DataFrame.from_dict(rows, orient="index")
        return table.sort_values("MAE")

    def by(self, what: str) -> pd.DataFrame:
        """The MAE of each model (columns), broken down into groups (rows).

        what: the "step" ahead, the "hour" or the "day" of the origin, or the "place".
        """
        counts = self._sum_by(self._counts, what)
        self._check_not_empty()
        error_sums = {}
        for name, entries in self._entries.items():
            mean_over_seeds = np.mean([entry.errors for entry in entries], axis=0)
            error_sums[name] = self._sum_by(mean_over_seeds, what)

        counts = counts.where(counts > 0)  # a group with nothing observed gets NaN
        mae = pd.DataFrame(error_sums).div(counts, axis=0)
        return mae.rename_axis(what)

    def against(
        self, reference: str, *, level: float = 0.95, draws: int = 2000, seed: int = 0
    ) -> pd.DataFrame:
        """Each model's MAE less that of `reference`, with a percentile interval.

        The interval comes from a paired block bootstrap. A draw takes whole days with replacement,
        the same for all models, and each model's seeds with replacement.
        """
        self._check_not_empty()
        check_choice("model", reference, self._entries)
        check_counts(draws=draws)
        check_share(level=level)
        daily_counts = self._sum_by(self._counts, "day")
        days = daily_counts.index[daily_counts > 0]
        rng = np.random.default_rng(seed)
        if len(days) < FEWEST_DAYS:
            raise InvalidInput(
                f"A bootstrap over days needs at least {FEWEST_DAYS}, "
                f"and these windows have {len(days)}."
            )

        day_picks = _resample(len(days), draws, rng)  # (draw, day)
        counts = day_picks @ daily_counts[days]  # (draw,)
        mae = {}
        for name, entries in self._entries.items():
            daily_errors = [self._sum_by(entry.errors, "day")[days] for entry in entries]
            seed_picks = _resample(len(entries), draws, rng)  # (draw, seed)
            picked_errors = seed_picks @ np.array(daily_errors)  # (draw, day)
            error_sums = (picked_errors * day_picks).sum(axis=1)  # (draw,)
            mae[name] = error_sums / len(entries) / counts

        differences = pd.DataFrame(mae).sub(mae[reference], axis=0)  # (draw, model)
        differences = differences.drop(columns=reference)
        measured = differences.iloc[0]
        resampled = differences.iloc[1:]
        low = resampled.quantile(0.5 - level / 2)
        high = resampled.quantile(0.5 + level / 2)
        table = pd.DataFrame({"difference": measured, "low": low, "high": high})
        return table.sort_values("difference")

    def _check_not_empty(self) -> None:
        if not self._entries:
            raise InvalidInput("This comparison is empty. Add a forecast first.")

    def _sum_by(self, terms: np.ndarray, what: str) -> pd.Series:
        """Add up (window, horizon, place) terms for each "step", "hour", "day" or "place"."""
        origins = self.windows.origins
        # For each breakdown: the axes that it sums over, and the labels along the one that is left.
        breakdowns = {
            "step": ((0, 2), np.arange(1, self.windows.horizon + 1)),
            "hour": ((1, 2), origins.hour),
            "day": ((1, 2), origins.date),
            "place": ((0, 1), np.array(self.windows.series.places)),
        }
        check_choice("breakdown", what, breakdowns)
        axes, labels = breakdowns[what]
        sums = pd.Series(terms.sum(axis=axes, dtype=np.float64))
        # Places keep the order that they have in the series.
        groups = sums.groupby(np.asarray(labels), sort=what != "place")
        return groups.sum()


def _resample(items: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """How often each item is picked, with replacement: (1 + draws, items).

    The first row is the sample itself, in which every item is picked once.
    """
    probabilities = np.full(items, 1 / items)
    picks = rng.multinomial(items, probabilities, size=draws)
    return np.vstack([np.ones(items), picks])
