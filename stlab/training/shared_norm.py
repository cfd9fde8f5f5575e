"""Batch norms that take their statistics from the batches of all processes.

torch has SyncBatchNorm for this, but it needs GPUs.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F
from torch.overrides import TorchFunctionMode

from stlab.training import distributed


class _SumOverProcesses(torch.autograd.Function):
    """Every process's loss depends on the sum, so the gradients are summed too."""

    @staticmethod
    def forward(ctx: Any, part: Tensor) -> Tensor:
        return distributed.sum_over_processes(part)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        return distributed.sum_over_processes(gradient)


class SharedNorms(TorchFunctionMode):
    """Inside this context, `F.batch_norm` sees the whole batch.

    counts: False in a process whose input is only padding.
    """

    def __init__(self, counts: bool) -> None:
        super().__init__()
        self.counts = counts

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if func is F.batch_norm:
            func = self._batch_norm
        return func(*args, **(kwargs or {}))

    def _batch_norm(
        self,
        x: Tensor,
        running_mean: Tensor | None,
        running_var: Tensor | None,
        weight: Tensor | None = None,
        bias: Tensor | None = None,
        training: bool = False,
        momentum: float = 0.1,
        eps: float = 1e-5,
    ) -> Tensor:
        if not training:
            return F.batch_norm(x, running_mean, running_var, weight, bias, False, momentum, eps)

        channels_last = x.movedim(1, -1).to(torch.promote_types(x.dtype, torch.float32))
        count, mean, variance = self._statistics(channels_last.flatten(0, -2))
        if running_mean is not None and running_var is not None:
            unbiased_variance = variance * count / (count - 1)
            running_mean.lerp_(mean.detach().to(running_mean), momentum)
            running_var.lerp_(unbiased_variance.detach().to(running_var), momentum)

        factor = (variance + eps).rsqrt().to(channels_last)
        if weight is not None:
            factor = factor * weight
        result = (channels_last - mean.to(channels_last)) * factor
        if bias is not None:
            result = result + bias
        return result.movedim(-1, 1).to(x.dtype)

    def _statistics(self, rows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The count, mean and variance of each column, over the rows of all processes."""
        own_variance, own_mean = torch.var_mean(rows, dim=0, correction=0)
        # In float64, nothing is lost when the squared mean is taken from the mean square.
        own_mean = own_mean.double()
        own_mean_square = own_variance.double() + own_mean**2
        own_count = len(rows) if self.counts else 0
        own_sums = own_count * torch.stack([torch.ones_like(own_mean), own_mean, own_mean_square])

        count, total, total_of_squares = _SumOverProcesses.apply(own_sums)
        mean = total / count
        variance = (total_of_squares / count - mean**2).clamp(min=0)
        return count, mean, variance
