"""Standardising readings with statistics of the training period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from torch import Tensor

from stlab.data.covariates import gather
from stlab.data.series import Series
from stlab.errors import InvalidInput


@dataclass(frozen=True)
class Scaler:
    """One mean and one standard deviation per channel, shared by all places.

    covariates: the name, mean and deviation of each covariate that the model reads.
    """

    mean: tuple[float, ...]
    std: tuple[float, ...]
    covariates: tuple[tuple[str, float, float], ...] = ()

    @classmethod
    def fit(cls, series: Series, covariates: Sequence[str] = ()) -> Self:
        """Measure the observed values of `series`. Pass the training period only."""
        means, stds = [], []
        for channel, name in enumerate(series.channels):
            observed = series.values[..., channel][series.mask[..., channel]]
            if observed.size == 0:
                raise InvalidInput(f"{series.name}: {name!r} has no observed value in the training period.")
            means.append(float(observed.mean(dtype=np.float64)))
            stds.append(float(observed.std(dtype=np.float64)) or 1.0)  # a constant channel is only shifted
        outside = []
        for name in covariates:
            values = gather(series, [name], np.arange(len(series))).astype(float)
            if np.isnan(values).all():
                raise InvalidInput(f"{series.name}: the covariate {name!r} has no value in the training period.")
            outside.append((name, float(np.nanmean(values)), float(np.nanstd(values)) or 1.0))
        return cls(tuple(means), tuple(stds), tuple(outside))

    def transform(self, raw: Tensor) -> Tensor:
        """(..., channel) in the data's units, to standard units."""
        return (raw - raw.new_tensor(self.mean)) / raw.new_tensor(self.std)

    def inverse(self, scaled: Tensor) -> Tensor:
        """(..., channel) in standard units, back to the data's."""
        return scaled * scaled.new_tensor(self.std) + scaled.new_tensor(self.mean)
