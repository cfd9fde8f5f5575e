"""Several models, each with several seeds, on the same windows: scores, breakdowns and paired intervals."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from torch import Tensor

from stlab.data import Windows
from stlab.errors import InvalidInput, check_choice, check_counts, check_share
from stlab.evaluation.metrics import score

FEWEST_DAYS = 5


class _Entry(NamedTuple):
    errors: np.ndarray  # absolute, (window, horizon, place), summed over the observed channels
    facts: dict[str, float]


class Comparison:
    """Forecasts of the same `windows`. Adding a name again adds another seed of that model.

    Every MAE is a mean over seeds of their errors, never the error of a mean forecast.
    """

    def __init__(self, windows: Windows) -> None:
        self.windows, self._targets = windows, windows.targets()
        self._counts = self._targets.mask.sum(dim=-1).numpy()
        self._entries: dict[str, list[_Entry]] = {}

    def add(self, name: str, forecast: Tensor, **facts: float) -> None:
        """forecast: as from `predict`. facts: further columns for `table`, such as seconds=12."""
        y, mask = self._targets
        scores = score(forecast, y, mask)
        errors = (forecast.detach().cpu() - y).abs().where(mask, 0).sum(dim=-1).numpy()
        self._entries.setdefault(name, []).append(_Entry(errors, {"MAE": scores.mae, "RMSE": scores.rmse} | facts))

    def table(self) -> pd.DataFrame:
        """A row per model, the lowest MAE first. "MAE sd" is the deviation over the seeds, and NaN for a single one."""
        rows = {}
        for name, entries in self._named().items():
            seeds = pd.DataFrame([entry.facts for entry in entries])
            rows[name] = {"MAE": 0.0, "MAE sd": seeds["MAE"].std(), "seeds": len(seeds)} | seeds.mean().to_dict()
        return pd.DataFrame.from_dict(rows, orient="index").sort_values("MAE")

    def by(self, what: str) -> pd.DataFrame:
        """The MAE of each model (columns) by "step" ahead, by the "hour" or "day" of the origin, or by "place"."""
        counts = self._totals(self._counts, what)
        errors = {
            name: self._totals(np.mean([e.errors for e in seeds], 0), what) for name, seeds in self._named().items()
        }
        return pd.DataFrame(errors).div(counts.where(counts > 0), axis=0).rename_axis(what)

    def against(self, reference: str, *, level: float = 0.95, draws: int = 2000, seed: int = 0) -> pd.DataFrame:
        """Each model's MAE less that of `reference`, with a percentile interval from a paired block bootstrap.

        A draw takes whole days with replacement, the same for all models, and each model's seeds with replacement.
        """
        check_choice("model", reference, self._named())
        check_counts(draws=draws)
        check_share(level=level)
        counts = self._totals(self._counts, "day")
        days, rng = counts.index[counts > 0], np.random.default_rng(seed)
        if len(days) < FEWEST_DAYS:
            raise InvalidInput(
                f"A bootstrap over days needs at least {FEWEST_DAYS}, and these windows have {len(days)}."
            )

        def picks(among: int) -> np.ndarray:
            """(draw, item): how often each item is picked. The first draw is the sample itself."""
            return np.vstack([np.ones(among), rng.multinomial(among, np.full(among, 1 / among), draws)])

        on_days, means = picks(len(days)), {}
        for name, entries in self._entries.items():
            errors = np.array([self._totals(entry.errors, "day")[days] for entry in entries])
            means[name] = (picks(len(errors)) @ errors * on_days).sum(1) / len(errors) / (on_days @ counts[days])
        gaps = pd.DataFrame(means).sub(means[reference], axis=0).drop(columns=reference)
        low, high = (gaps[1:].quantile(0.5 + side * level / 2) for side in (-1, 1))
        return pd.DataFrame({"difference": gaps.iloc[0], "low": low, "high": high}).sort_values("difference")

    def _named(self) -> dict[str, list[_Entry]]:
        if not self._entries:
            raise InvalidInput("This comparison is empty. Add a forecast first.")
        return self._entries

    def _totals(self, terms: np.ndarray, what: str) -> pd.Series:
        origins, steps = self.windows.origins, np.arange(1, self.windows.horizon + 1)
        groups = {"step": (1, steps), "hour": (0, origins.hour), "day": (0, origins.date)}
        groups["place"] = (2, np.array(self.windows.series.places))
        check_choice("breakdown", what, groups)
        axis, labels = groups[what]
        sums = terms.sum(axis=tuple({0, 1, 2} - {axis}), dtype=np.float64)
        return pd.Series(sums).groupby(np.asarray(labels), sort=what != "place").sum()
