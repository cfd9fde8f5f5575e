"""The baselines of the STNN paper, and the last value.

Like STNN, each is fitted to one stretch and continues it. As an input, a missing value is replaced
by the newest observed one. As a target, it is left out.
"""

import torch
from einops import einsum, rearrange
from torch import Tensor, nn

from stlab.errors import (
    InvalidInput,
    check_choice,
    check_counts,
    check_not_negative,
    check_positive,
)
from stlab.models.continuation import Continuer, Seeds, fill_forward, uniform_sampler

__all__ = ["Autoregression", "Last", "Mean", "VectorMLP", "VectorRNN"]


class Mean(Continuer):
    """Each place's mean over the stretch."""

    def extrapolate(self, steps: int) -> Tensor:
        total = self.x.sum(dim=1, keepdim=True)
        count = self.mask.sum(dim=1, keepdim=True)
        mean = total / count.clamp(min=1)
        return mean.repeat(1, steps, 1, 1)


class Last(Continuer):
    """Each place's newest observed value."""

    def extrapolate(self, steps: int) -> Tensor:
        newest = fill_forward(self.x, self.mask)[:, -1:]
        return newest.repeat(1, steps, 1, 1)


class _Autoregressive(Continuer):
    """Forecasts one step from the `lags` before it, and feeds on its own forecasts."""

    filled: Tensor

    def __init__(self, x: Tensor, mask: Tensor, lags: int) -> None:
        super().__init__(x, mask)
        check_counts(lags=lags)
        if lags >= x.shape[1]:
            raise InvalidInput(
                f"{lags} lags need more than the {x.shape[1]} steps that there are to fit on."
            )
        self.lags = lags
        filled = fill_forward(self.x, mask).flatten(2)  # (fit, time, series)
        self.register_buffer("filled", filled, persistent=False)

    def _predict_next(self, recent: Tensor) -> Tensor:
        """(fit, lags, series) -> (fit, 1, series)."""
        raise NotImplementedError

    def extrapolate(self, steps: int) -> Tensor:
        known = self.filled[:, -self.lags :]
        for _ in range(steps):
            forecast = self._predict_next(known[:, -self.lags :])
            known = torch.cat([known, forecast], dim=1)
        future = known[:, self.lags :]  # (fit, steps, series)
        return future.unflatten(2, self.x.shape[2:])


class Autoregression(_Autoregressive):
    """A linear function of a series' own last values, with a ridge penalty on the slopes.

    It is solved exactly, as soon as it is built.
    pooled: all series of a fit share one set of coefficients. The paper gives each its own.
    """

    coefficients: Tensor

    def __init__(
        self, x: Tensor, mask: Tensor, lags: int = 2, *, pooled: bool = False, penalty: float = 1e-3
    ) -> None:
        super().__init__(x, mask, lags)
        check_positive(penalty=penalty)
        target_masks = mask.flatten(2)[:, lags:, :, None]  # (fit, time, series, 1)
        solutions = []
        for series, observed in zip(self.filled.double(), target_masks, strict=True):
            lagged = series[:-1].unfold(0, lags, 1)  # (time, series, lag)
            with_intercept = nn.functional.pad(lagged, (0, 1), value=1.0)
            features = with_intercept * observed

            gram = einsum(features, features, "t s i, t s j -> s i j")
            moment = einsum(features, series[lags:], "t s i, t s -> s i")
            if pooled:
                gram = gram.sum(dim=0, keepdim=True)
                moment = moment.sum(dim=0, keepdim=True)

            # The intercept's tiny penalty only keeps the system solvable for a series that was
            # never observed.
            penalties = gram.new_tensor([penalty] * lags + [1e-12])
            solutions.append(torch.linalg.solve(gram + penalties.diag(), moment))
        coefficients = torch.stack(solutions).to(x)  # (fit, series or 1, lags + 1)
        self.register_buffer("coefficients", coefficients)

    def _predict_next(self, recent: Tensor) -> Tensor:
        slopes = self.coefficients[..., :-1]
        intercept = self.coefficients[..., -1]
        forecast = (recent.mT * slopes).sum(dim=-1) + intercept  # (fit, series)
        return forecast[:, None]


class _Network(_Autoregressive):
    """The part that the two networks share.

    Ours, not the paper's: the forecast is the network's output plus a learned share of the newest
    value. So they start at 'no change' as a warm STNN does, and a narrow layer need not carry every
    series through.
    """

    def __init__(self, x: Tensor, mask: Tensor, lags: int, hidden: int, decay: float) -> None:
        super().__init__(x, mask, lags)
        check_counts(hidden=hidden)
        check_not_negative(decay=decay)
        self.decay = decay
        fits, _, series = self.filled.shape
        self.keep = nn.Parameter(x.new_ones(fits, 1, 1))
        self.weight_out = nn.Parameter(x.new_zeros(fits, hidden, series))
        self.bias_out = nn.Parameter(x.new_zeros(fits, 1, series))

    def _read_out(self, newest: Tensor, hidden: Tensor) -> Tensor:
        return self.keep * newest + torch.baddbmm(self.bias_out, hidden, self.weight_out)

    def _loss(self, forecast: Tensor, truth: Tensor, observed: Tensor) -> Tensor:
        """Per fit: the mean squared error on the observed values, plus the weight decay."""
        squared_errors = (forecast - truth).square() * observed
        count = observed.sum(dim=(1, 2)).clamp(min=1)
        error = squared_errors.sum(dim=(1, 2)) / count

        squared_norms = []
        for name, parameter in self.named_parameters():
            if name.startswith("weight"):
                squared_norms.append(parameter.square().sum(dim=(1, 2)))
        return error + self.decay * sum(squared_norms)


class VectorMLP(_Network):
    """One hidden layer, from the last `lags` values of all series to the next of all."""

    def __init__(
        self,
        x: Tensor,
        mask: Tensor,
        lags: int = 2,
        *,
        hidden: int = 20,
        decay: float = 0.0,
        seeds: Seeds = 0,
    ) -> None:
        super().__init__(x, mask, lags, hidden, decay)
        uniform = uniform_sampler(seeds, self.x)
        inputs = lags * self.filled.shape[2]
        self.weight_in = nn.Parameter(uniform(inputs**-0.5, inputs, hidden))
        self.bias_in = nn.Parameter(uniform(inputs**-0.5, 1, hidden))

    def _predict_next(self, recent: Tensor) -> Tensor:
        """A forecast for every run of `lags` steps in `recent`."""
        lagged = recent.unfold(1, self.lags, 1)
        features = rearrange(lagged, "f t s lag -> f t (lag s)")
        hidden = torch.baddbmm(self.bias_in, features, self.weight_in).tanh()
        return self._read_out(recent[:, self.lags - 1 :], hidden)

    def objective(self) -> Tensor:
        truth = self.filled[:, self.lags :]
        observed = self.mask.flatten(2)[:, self.lags :]
        forecast = self._predict_next(self.filled[:, :-1])
        return self._loss(forecast, truth, observed)


class VectorRNN(_Network):
    """One recurrent layer on the vector of all series.

    The cell is torch's "tanh" or "gru", with an axis of fits. It trains on pieces of `lags` steps
    side by side, each from a zero state, which bounds its memory and its cost.
    """

    def __init__(
        self,
        x: Tensor,
        mask: Tensor,
        lags: int = 10,
        *,
        cell: str = "gru",
        hidden: int = 20,
        decay: float = 0.0,
        seeds: Seeds = 0,
    ) -> None:
        super().__init__(x, mask, lags, hidden, decay)
        check_choice("cell", cell, ("tanh", "gru"))
        uniform = uniform_sampler(seeds, self.x)
        series = self.filled.shape[2]
        width = 3 * hidden if cell == "gru" else hidden  # a GRU has two gates and a candidate
        self.cell = cell
        self.weight_in = nn.Parameter(uniform(series**-0.5, series, width))
        self.weight_state = nn.Parameter(uniform(hidden**-0.5, hidden, width))
        self.bias_in = nn.Parameter(uniform(hidden**-0.5, 1, width))
        self.bias_state = nn.Parameter(uniform(hidden**-0.5, 1, width))

    def _step(self, from_input: Tensor, state: Tensor) -> Tensor:
        """The next hidden state, (fit, piece, hidden). The input is already through its map."""
        from_state = torch.baddbmm(self.bias_state, state, self.weight_state)
        if self.cell == "tanh":
            return (from_input + from_state).tanh()

        input_reset, input_update, input_candidate = from_input.chunk(3, dim=-1)
        state_reset, state_update, state_candidate = from_state.chunk(3, dim=-1)
        reset = (input_reset + state_reset).sigmoid()
        candidate = (input_candidate + reset * state_candidate).tanh()
        update = (input_update + state_update).sigmoid()
        return candidate.lerp(state, update)  # (1 - update) * candidate + update * state

    def _unroll(self, recent: Tensor) -> Tensor:
        """(fit, whole pieces of time, series) -> after each step, the forecast of the next."""
        projected = torch.baddbmm(self.bias_in, recent, self.weight_in)
        projected = projected.unflatten(1, (-1, self.lags))  # (fit, piece, lag, width)
        fits, pieces = projected.shape[:2]

        state = projected.new_zeros(fits, pieces, self.weight_state.shape[1])
        states = []
        for from_input in projected.unbind(dim=2):
            state = self._step(from_input, state)
            states.append(state)
        hidden = torch.stack(states, dim=2).flatten(1, 2)  # (fit, time, hidden)
        return self._read_out(recent, hidden)

    def _predict_next(self, recent: Tensor) -> Tensor:
        return self._unroll(recent)[:, -1:]

    def objective(self) -> Tensor:
        # The oldest steps that do not fill a piece are dropped.
        first = (self.filled.shape[1] - 1) % self.lags
        truth = self.filled[:, first + 1 :]
        observed = self.mask.flatten(2)[:, first + 1 :]
        forecast = self._unroll(self.filled[:, first:-1])
        return self._loss(forecast, truth, observed)
