"""The baselines of the STNN paper, and the last value. Like STNN, each is fitted to one stretch and continues it.

As an input, a missing value is replaced by the newest observed one. As a target, it is left out.
"""

import torch
from einops import einsum, rearrange
from torch import Tensor, nn

from stlab.errors import InvalidInput, check_choice, check_counts, check_not_negative, check_positive
from stlab.models.continuation import Continuer, Seeds, fill_forward

__all__ = ["Autoregression", "Last", "Mean", "VectorMLP", "VectorRNN"]


class Mean(Continuer):
    """Each place's mean over the stretch."""

    def _continue(self, steps: int) -> Tensor:
        return (self.x.sum(dim=1, keepdim=True) / self.mask.sum(dim=1, keepdim=True).clamp(min=1)).repeat(
            1, steps, 1, 1
        )


class Last(Continuer):
    """Each place's newest observed value."""

    def _continue(self, steps: int) -> Tensor:
        return fill_forward(self.x, self.mask)[:, -1:].repeat(1, steps, 1, 1)


class _Lagged(Continuer):
    """Forecasts one step from the `lags` before it, and feeds on its own forecasts."""

    filled: Tensor

    def __init__(self, x: Tensor, mask: Tensor, lags: int) -> None:
        super().__init__(x, mask)
        check_counts(lags=lags)
        if lags >= x.shape[1]:
            raise InvalidInput(f"{lags} lags need more than the {x.shape[1]} steps that there are to fit on.")
        self.lags = lags
        self.register_buffer("filled", fill_forward(self.x, mask).flatten(2), persistent=False)  # (fit, time, series)

    def _next(self, recent: Tensor) -> Tensor:
        """(fit, lags, series) -> (fit, 1, series)."""
        raise NotImplementedError

    def _continue(self, steps: int) -> Tensor:
        known = self.filled[:, -self.lags :]
        for _ in range(steps):
            known = torch.cat([known, self._next(known[:, -self.lags :])], dim=1)
        return known[:, self.lags :].unflatten(2, self.x.shape[2:])


class Autoregression(_Lagged):
    """A linear function of a series' own last values, solved exactly at once, with a ridge penalty on the slopes.

    pooled: all series of a fit share one set of coefficients. The paper gives each its own.
    """

    coefficients: Tensor

    def __init__(self, x: Tensor, mask: Tensor, lags: int = 2, *, pooled: bool = False, penalty: float = 1e-3) -> None:
        super().__init__(x, mask, lags)
        check_positive(penalty=penalty)
        solved = []
        for series, counted in zip(self.filled.double(), mask.flatten(2)[:, lags:, :, None], strict=True):
            features = nn.functional.pad(series[:-1].unfold(0, lags, 1), (0, 1), value=1.0) * counted
            gram = einsum(features, features, "t s i, t s j -> s i j")
            moment = einsum(features, series[lags:], "t s i, t s -> s i")
            if pooled:
                gram, moment = gram.sum(dim=0, keepdim=True), moment.sum(dim=0, keepdim=True)
            # The intercept's tiny penalty only keeps the system solvable for a series that was never observed.
            solved.append(torch.linalg.solve(gram + gram.new_tensor([penalty] * lags + [1e-12]).diag(), moment))
        self.register_buffer("coefficients", torch.stack(solved).to(x))  # (fit, series or 1, lags + 1)

    def _next(self, recent: Tensor) -> Tensor:
        return ((recent.mT * self.coefficients[..., :-1]).sum(dim=-1) + self.coefficients[..., -1])[:, None]


class _Network(_Lagged):
    """The part that the two networks share.

    Ours, not the paper's: the forecast is the network's output plus a learned share of the newest value. So they start
    at 'no change' as a warm STNN does, and a narrow layer need not carry every series through.
    """

    def __init__(self, x: Tensor, mask: Tensor, lags: int, hidden: int, decay: float) -> None:
        super().__init__(x, mask, lags)
        check_counts(hidden=hidden)
        check_not_negative(decay=decay)
        self.decay, series = decay, self.filled.shape[2]
        self.keep = nn.Parameter(x.new_ones(len(x), 1, 1))
        self.weight_out = nn.Parameter(x.new_zeros(len(x), hidden, series))
        self.bias_out = nn.Parameter(x.new_zeros(len(x), 1, series))

    def _read_out(self, newest: Tensor, hidden: Tensor) -> Tensor:
        return self.keep * newest + torch.baddbmm(self.bias_out, hidden, self.weight_out)

    def _loss(self, forecast: Tensor, truth: Tensor, counted: Tensor) -> Tensor:
        error = ((forecast - truth).square() * counted).sum(dim=(1, 2)) / counted.sum(dim=(1, 2)).clamp(min=1)
        weights = (weight for name, weight in self.named_parameters() if name.startswith("weight"))
        return error + self.decay * sum(weight.square().sum(dim=(1, 2)) for weight in weights)


class VectorMLP(_Network):
    """One hidden layer, from the last `lags` values of all series to the next of all."""

    def __init__(
        self, x: Tensor, mask: Tensor, lags: int = 2, *, hidden: int = 20, decay: float = 0.0, seeds: Seeds = 0
    ) -> None:
        super().__init__(x, mask, lags, hidden, decay)
        uniform, inputs = self._sampler(seeds), lags * self.filled.shape[2]
        self.weight_in = nn.Parameter(uniform(inputs**-0.5, inputs, hidden))
        self.bias_in = nn.Parameter(uniform(inputs**-0.5, 1, hidden))

    def _next(self, recent: Tensor) -> Tensor:
        """For every run of `lags` steps in `recent`."""
        features = rearrange(recent.unfold(1, self.lags, 1), "f t s lag -> f t (lag s)")
        hidden = torch.baddbmm(self.bias_in, features, self.weight_in).tanh()
        return self._read_out(recent[:, self.lags - 1 :], hidden)

    def objective(self) -> Tensor:
        truth, counted = self.filled[:, self.lags :], self.mask.flatten(2)[:, self.lags :]
        return self._loss(self._next(self.filled[:, :-1]), truth, counted)


class VectorRNN(_Network):
    """One recurrent layer on the vector of all series: torch's "tanh" or "gru" cell, with an axis of fits.

    It trains on pieces of `lags` steps side by side, each from a zero state, which bounds its memory and its cost.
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
        uniform, series, width = self._sampler(seeds), self.filled.shape[2], hidden * (3 if cell == "gru" else 1)
        self.cell = cell
        self.weight_in = nn.Parameter(uniform(series**-0.5, series, width))
        self.weight_state = nn.Parameter(uniform(hidden**-0.5, hidden, width))
        self.bias_in, self.bias_state = (nn.Parameter(uniform(hidden**-0.5, 1, width)) for _ in range(2))

    def _read(self, recent: Tensor) -> Tensor:
        """(fit, whole pieces of time, series) -> after each step, the forecast of the next."""
        news = torch.baddbmm(self.bias_in, recent, self.weight_in).unflatten(1, (-1, self.lags))
        states = [news.new_zeros(*news.shape[:2], self.weight_state.shape[1])]
        for new in news.unbind(dim=2):
            old = torch.baddbmm(self.bias_state, states[-1], self.weight_state)
            if self.cell == "tanh":
                states.append((new + old).tanh())
            else:
                (r_new, u_new, p_new), (r_old, u_old, p_old) = new.chunk(3, dim=-1), old.chunk(3, dim=-1)
                proposal = (p_new + (r_new + r_old).sigmoid() * p_old).tanh()
                states.append(proposal.lerp(states[-1], (u_new + u_old).sigmoid()))
        return self._read_out(recent, torch.stack(states[1:], dim=2).flatten(1, 2))

    def _next(self, recent: Tensor) -> Tensor:
        return self._read(recent)[:, -1:]

    def objective(self) -> Tensor:
        first = (self.filled.shape[1] - 1) % self.lags  # the oldest steps that do not fill a piece are dropped
        truth, counted = self.filled[:, first + 1 :], self.mask.flatten(2)[:, first + 1 :]
        return self._loss(self._read(self.filled[:, first:-1]), truth, counted)
