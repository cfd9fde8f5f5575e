"""Baselines that need no gradient descent. They are modules, so the same evaluator scores them."""

from typing import Self

import torch
from einops import rearrange
from torch import Tensor, nn

from stlab.data import Inputs, Shape, Windows
from stlab.data.calendar import slot_and_day
from stlab.errors import InvalidInput, check_positive
from stlab.models.layers import check_inputs, last_observed


class LastValue(nn.Module):
    """Repeat the last input, even if it is a sensor's 0 for 'missing', as the benchmarks do.

    With `observed`, look back past missing values. That is the fairer baseline where many are missing.
    """

    def __init__(self, shape: Shape, *, observed: bool = False) -> None:
        super().__init__()
        self.horizon, self.observed = shape.horizon, observed

    def forward(self, inputs: Inputs) -> Tensor:
        return (last_observed(inputs) if self.observed else inputs.x[:, -1:]).expand(-1, self.horizon, -1, -1)


class HistoricalAverage(nn.Module):
    """Repeat the mean of the window's observed inputs; if there is none, the training mean."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.horizon = shape.horizon

    def forward(self, inputs: Inputs) -> Tensor:
        total, count = ((inputs.mask * term).sum(dim=1, keepdim=True) for term in (inputs.x, 1))
        return (total / count.clamp(min=1)).expand(-1, self.horizon, -1, -1)


class HistoricalInertia(nn.Module):
    """Replay the last `horizon` inputs in order (Cui et al., CIKM 2021)."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        if shape.horizon > shape.history:
            raise InvalidInput(f"Historical inertia cannot replay {shape.horizon} steps from {shape.history} inputs.")
        self.horizon = shape.horizon

    def forward(self, inputs: Inputs) -> Tensor:
        return inputs.x[:, -self.horizon :]


class SeasonalMean(nn.Module):
    """Each place's training mean for that time of the week, or with steps of a week or more, of the year.

    A time of the week that was never observed gets the mean for that time of day, and failing that the place's.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        self.table = nn.Parameter(torch.zeros(7, shape.slots_per_day, shape.places, shape.channels), False)

    def fit(self, windows: Windows) -> Self:
        period = windows.period
        slot, day = map(torch.from_numpy, slot_and_day(period.times, period.step, windows._calendar))
        mask = torch.tensor(period.mask)
        values = torch.where(mask, windows.scaler.transform(torch.tensor(period.values, dtype=torch.float64)), 0)
        total, count = (
            torch.zeros(self.table.shape, dtype=torch.float64).index_put_((day, slot), term, accumulate=True)
            for term in (values, mask.double())
        )
        mean = total / count
        for axes in ((0,), (0, 1)):
            mean = torch.where(mean.isnan(), total.sum(axes) / count.sum(axes), mean)
        self.table.copy_(mean.nan_to_num(0.0))
        return self

    def forward(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        return self.table[inputs.day[:, self.shape.history :], inputs.slot[:, self.shape.history :]]


class Ridge(nn.Module):
    """Ridge autoregression: one linear map from a place's own history to its future, shared by all places.

    It is solved exactly from sums gathered batch by batch, so the windows are never all in memory.
    Missing targets are left out, and the intercept is not penalised. With `per_place`, each place has its own map.
    """

    def __init__(self, shape: Shape, penalty: float = 1.0, *, per_place: bool = False) -> None:
        super().__init__()
        check_positive(penalty=penalty)
        self.shape, self.penalty, self.maps = shape, penalty, shape.places if per_place else 1
        inputs, outputs = shape.history * shape.channels + 1, shape.horizon * shape.channels
        self.weight = nn.Parameter(torch.zeros(self.maps * outputs, inputs), False)

    def _rows(self, x: Tensor) -> Tensor:
        return rearrange(x, "b t (map n) c -> map (b n) (t c)", map=self.maps)

    def _features(self, x: Tensor) -> Tensor:
        return nn.functional.pad(self._rows(x), (0, 1), value=1.0)

    def fit(self, windows: Windows) -> Self:
        outputs, inputs = self.weight.shape
        # The intercept's tiny penalty only keeps the system solvable when an output was never observed.
        gram = torch.diag(torch.tensor([self.penalty] * (inputs - 1) + [1e-12]).double()).repeat(outputs, 1, 1)
        moment = torch.zeros(outputs, inputs, dtype=torch.float64)
        for batch in windows.batches(64):
            x, (y, mask) = self._features(batch.inputs().x).double(), batch.targets()
            y = torch.where(mask, windows.scaler.transform(y), 0)
            y, mask = (self._rows(part).mT.double() for part in (y, mask))
            gram += ((x.mT[:, None] * mask[:, :, None]) @ x[:, None]).flatten(0, 1)
            moment += (y @ x).flatten(0, 1)
        self.weight.copy_(torch.linalg.solve(gram, moment))
        return self

    def forward(self, inputs: Inputs) -> Tensor:
        forecast = self._features(inputs.x) @ self.weight.unflatten(0, (self.maps, -1)).mT
        return rearrange(forecast, "map (b n) (t c) -> b t (map n) c", b=len(inputs.x), c=self.shape.channels)
