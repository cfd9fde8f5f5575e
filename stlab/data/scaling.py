"""Standardising readings with statistics of the training period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from torch import Tensor

from stlab.data.covariates import gather
from stlab.data.series import Series
from stlab.errors import InvalidInput


def _observed(series: Series, channel: int) -> Iterator[np.ndarray]:
    return (values[..., channel][mask[..., channel]].astype(np.float64) for values, mask in series._blocks())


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
            if not (count := np.count_nonzero(series.mask[..., channel])):
                raise InvalidInput(f"{series.name}: {name!r} has no observed value in the training period.")
            means.append(float(sum(part.sum() for part in _observed(series, channel)) / count))
            squares = sum(np.square(part - means[-1]).sum() for part in _observed(series, channel))
            stds.append(float(np.sqrt(squares / count)) or 1.0)  # a constant channel is only shifted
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
