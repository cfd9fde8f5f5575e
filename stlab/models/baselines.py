"""Baselines that need no gradient descent. They are modules, so the same evaluator scores them."""

from typing import Self

import torch
from einops import einsum, rearrange
from torch import Tensor, nn

from stlab.data import Inputs, Shape, Windows
from stlab.data.calendar import slot_and_day
from stlab.errors import InvalidInput, check_positive
from stlab.models.layers import check_inputs, last_observed


class LastValue(nn.Module):
    """Repeat the last input, even if it is a sensor's 0 for 'missing', as the benchmarks do.

    With `observed`, look back past missing values. That is the fairer baseline where many are
    missing.
    """

    def __init__(self, shape: Shape, *, observed: bool = False) -> None:
        super().__init__()
        self.horizon = shape.horizon
        self.observed = observed

    def forward(self, inputs: Inputs) -> Tensor:
        last = last_observed(inputs) if self.observed else inputs.x[:, -1:]
        return last.expand(-1, self.horizon, -1, -1)


class HistoricalAverage(nn.Module):
    """Repeat the mean of the window's observed inputs; if there is none, the training mean."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.horizon = shape.horizon

    def forward(self, inputs: Inputs) -> Tensor:
        total = (inputs.mask * inputs.x).sum(dim=1, keepdim=True)  # (batch, 1, place, channel)
        count = inputs.mask.sum(dim=1, keepdim=True)
        mean = total / count.clamp(min=1)
        return mean.expand(-1, self.horizon, -1, -1)


class HistoricalInertia(nn.Module):
    """Replay the last `horizon` inputs in order (Cui et al., CIKM 2021)."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        if shape.horizon > shape.history:
            raise InvalidInput(
                f"Historical inertia cannot replay {shape.horizon} steps "
                f"from {shape.history} inputs."
            )
        self.horizon = shape.horizon

    def forward(self, inputs: Inputs) -> Tensor:
        return inputs.x[:, -self.horizon :]


class SeasonalMean(nn.Module):
    """Each place's training mean for that time of the week.

    With steps of a week or more, it is the mean for that time of the year. A time of the week that
    was never observed gets the mean for that time of day, and failing that the place's.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        table = torch.zeros(7, shape.slots_per_day, shape.places, shape.channels)
        self.table = nn.Parameter(table, requires_grad=False)

    def fit(self, windows: Windows) -> Self:
        period = windows.period
        slot, day = slot_and_day(period.times, period.step, windows.calendar)
        time_of_week = (torch.from_numpy(day), torch.from_numpy(slot))

        mask = torch.tensor(period.mask)
        readings = torch.tensor(period.values, dtype=torch.float64)
        values = torch.where(mask, windows.scaler.transform(readings), 0)

        # Both are (day, slot, place, channel).
        total = torch.zeros(self.table.shape, dtype=torch.float64)
        count = torch.zeros(self.table.shape, dtype=torch.float64)
        total.index_put_(time_of_week, values, accumulate=True)
        count.index_put_(time_of_week, mask.double(), accumulate=True)

        # A mean of no readings is NaN, and gives way to a coarser one.
        mean = total / count
        time_of_day_mean = total.sum(dim=0) / count.sum(dim=0)
        place_mean = total.sum(dim=(0, 1)) / count.sum(dim=(0, 1))
        mean = torch.where(mean.isnan(), time_of_day_mean, mean)
        mean = torch.where(mean.isnan(), place_mean, mean)
        self.table.copy_(mean.nan_to_num(0.0))
        return self

    def forward(self, inputs: Inputs) -> Tensor:
        check_inputs(inputs, self.shape)
        day = inputs.day[:, self.shape.history :]  # (batch, horizon)
        slot = inputs.slot[:, self.shape.history :]
        return self.table[day, slot]


class Ridge(nn.Module):
    """Ridge autoregression: one linear map from a place's own history to its future.

    All places share the map. With `per_place`, each place has its own.
    It is solved exactly from sums gathered batch by batch, so the windows are never all in memory.
    Missing targets are left out, and the intercept is not penalised.
    """

    def __init__(self, shape: Shape, penalty: float = 1.0, *, per_place: bool = False) -> None:
        super().__init__()
        check_positive(penalty=penalty)
        self.shape = shape
        self.penalty = penalty
        self.maps = shape.places if per_place else 1
        inputs = shape.history * shape.channels + 1  # the last is for the intercept
        outputs = shape.horizon * shape.channels
        self.weight = nn.Parameter(torch.zeros(self.maps * outputs, inputs), requires_grad=False)

    def _rows(self, x: Tensor) -> Tensor:
        """For each map, a row per window and place that it serves."""
        return rearrange(x, "b t (map n) c -> map (b n) (t c)", map=self.maps)

    def _features(self, x: Tensor) -> Tensor:
        """The rows, with a column of ones for the intercept."""
        return nn.functional.pad(self._rows(x), (0, 1), value=1.0)

    def fit(self, windows: Windows) -> Self:
        outputs, inputs = self.weight.shape
        # The intercept's tiny penalty only keeps the system solvable when an output was never
        # observed.
        penalties = torch.tensor([self.penalty] * (inputs - 1) + [1e-12]).double()

        # Each output misses other targets, so each has its own X^T X (gram) and X^T y (moment).
        gram = torch.diag(penalties).repeat(outputs, 1, 1)
        moment = torch.zeros(outputs, inputs, dtype=torch.float64)
        for batch in windows.batches(64):
            features = self._features(batch.inputs().x).double()  # (map, row, input)
            y, mask = batch.targets()
            y = torch.where(mask, windows.scaler.transform(y), 0)
            targets = self._rows(y).mT.double()  # (map, output, row)
            observed = self._rows(mask).mT.double()

            masked = features.mT[:, None] * observed[:, :, None]  # (map, output, input, row)
            gram += (masked @ features[:, None]).flatten(0, 1)
            moment += (targets @ features).flatten(0, 1)
        self.weight.copy_(torch.linalg.solve(gram, moment))
        return self

    def forward(self, inputs: Inputs) -> Tensor:
        features = self._features(inputs.x)  # (map, row, input)
        weight = self.weight.unflatten(0, (self.maps, -1))  # (map, output, input)
        forecast = features @ weight.mT
        return rearrange(
            forecast, "map (b n) (t c) -> b t (map n) c", b=len(inputs.x), c=self.shape.channels
        )


class SeasonalAutoregression(nn.Module):
    """The seasonal mean, plus an autoregression on what it leaves over, as built in chapter 0.

    A reading minus its seasonal mean is a seasonal residual, and a missing one counts as 0. All
    places and channels share one least-squares map from the past residuals to the future ones.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.seasonal_mean = SeasonalMean(shape)
        self.weight = nn.Parameter(torch.zeros(shape.history, shape.horizon), requires_grad=False)

    def _past_residuals(self, inputs: Inputs) -> Tensor:
        history = len(self.weight)
        usual = self.seasonal_mean.table[inputs.day[:, :history], inputs.slot[:, :history]]
        return torch.where(inputs.mask, inputs.x - usual, 0)

    def fit(self, windows: Windows) -> Self:
        self.seasonal_mean.fit(windows)
        history, horizon = self.weight.shape
        gram = torch.zeros(history, history, dtype=torch.float64)
        moment = torch.zeros(history, horizon, dtype=torch.float64)
        for batch in windows.batches(256):
            inputs = batch.inputs()
            y, mask = batch.targets()
            future = windows.scaler.transform(y) - self.seasonal_mean(inputs)
            future = torch.where(mask, future, 0)

            # Each place and channel of each window is one example.
            past = rearrange(self._past_residuals(inputs), "b t n c -> (b n c) t").double()
            future = rearrange(future, "b t n c -> (b n c) t").double()
            gram += past.T @ past
            moment += past.T @ future

        # A series that repeats exactly has no residuals, and the pseudo-inverse then gives 0.
        self.weight.copy_(torch.linalg.pinv(gram) @ moment)
        return self

    def forward(self, inputs: Inputs) -> Tensor:
        usual = self.seasonal_mean(inputs)
        past = self._past_residuals(inputs)
        return usual + einsum(past, self.weight, "b past n c, past future -> b future n c")
