"""A model beside the simple baselines, scored on the same windows or folds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import torch
from torch import Tensor

from stlab.data import Targets
from stlab.evaluation.metrics import Scores, score

# Two errors that differ by less than this share are equal but for rounding.
TIE = 1e-5


class Result(NamedTuple):
    """One forecaster's scores, and its MAE at each place: NaN where nothing was observed."""

    scores: Scores
    place_mae: Sequence[float]


def result_of(batches: Iterable[tuple[Tensor, Targets]], negligible: Tensor | float = 0) -> Result:
    """Pool the errors of forecasts that come batch by batch. `negligible` is as for `score`."""
    all_scores = []
    errors = torch.zeros((), dtype=torch.float64)
    counts = torch.zeros((), dtype=torch.float64)
    for forecast, (truth, mask) in batches:
        all_scores.append(score(forecast, truth, mask, negligible=negligible))
        absolute = torch.where(mask, forecast.cpu().double() - truth, 0).abs()
        errors = errors + absolute.sum(dim=(0, 1, 3))  # (place,)
        counts = counts + mask.sum(dim=(0, 1, 3))
    return Result(sum(all_scores[1:], all_scores[0]), (errors / counts).tolist())


@dataclass(frozen=True, eq=False, repr=False)
class Scorecard:
    """What a run's `compare` returns. Print it for the table and the verdict.

    model: the name of the run's model. It comes first in every table, and the baselines follow.
    """

    model: str
    places: tuple[str, ...]
    _results: dict[str, Result]

    def __repr__(self) -> str:
        table = self.table().round(self.scores[self.model].decimals)
        return f"{table.to_string()}\n\n{self.verdict}"

    @property
    def scores(self) -> dict[str, Scores]:
        """Those of the model and of each baseline, by name."""
        return {name: result.scores for name, result in self._results.items()}

    @property
    def baselines(self) -> list[str]:
        """The baselines' names, the one with the lowest MAE first."""
        names = [name for name in self._results if name != self.model]
        return sorted(names, key=lambda name: self.scores[name].mae)

    @property
    def beaten_by(self) -> list[str]:
        """The baselines whose MAE is lower than the model's, the lowest first."""
        bound = (1 - TIE) * self.scores[self.model].mae
        return [name for name in self.baselines if self.scores[name].mae < bound]

    def table(self) -> pd.DataFrame:
        """The metrics over all steps and places, with a row for each forecaster."""
        rows = {name: [each.mae, each.rmse, each.mape] for name, each in self.scores.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["MAE", "RMSE", "MAPE %"])

    def by_step(self) -> pd.DataFrame:
        """The MAE of each forecaster (columns) at each step ahead (rows)."""
        return pd.DataFrame({name: each.by_step()["mae"] for name, each in self.scores.items()})

    def by_place(self) -> pd.DataFrame:
        """The MAE of each forecaster (columns) at each place (rows). NaN if it has no target."""
        columns = {name: result.place_mae for name, result in self._results.items()}
        return pd.DataFrame(columns, index=pd.Index(self.places, name="place"))

    @property
    def verdict(self) -> str:
        """In plain words, how the model does against the best baseline."""
        own = self.scores[self.model]
        if own.count == 0:
            return "The test period has no observed value, so there is nothing to compare."
        best = self.baselines[0]
        rival = self.scores[best]
        errors = f"MAE {own.mae:.{own.decimals}f} against {rival.mae:.{own.decimals}f}"
        if self.beaten_by:
            outcome = f"{self.model} loses to the baseline {best}: {errors}."
        elif own.mae >= (1 - TIE) * rival.mae:
            return f"{self.model} is no better than the baseline {best}: {errors}."
        else:
            outcome = f"{self.model} beats the simple baselines. The nearest is {best}: {errors}."

        # Large places rule a pooled error, so we also count the places.
        places = self.by_place().dropna()
        better = (places[self.model] < (1 - TIE) * places[best]).sum()
        return f"{outcome} It is better than {best} at {better:,} of {len(places):,} places."
