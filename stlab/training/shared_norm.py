"""Batch norms that take their statistics from the batches of all processes. torch's SyncBatchNorm needs GPUs."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F
from torch.overrides import TorchFunctionMode

from stlab.training import team


class _Total(torch.autograd.Function):
    """Every process's loss depends on the sum, so the gradients are summed too."""

    @staticmethod
    def forward(ctx: Any, part: Tensor) -> Tensor:
        return team.total(part)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        return team.total(gradient)


class SharedNorms(TorchFunctionMode):
    """Inside this context, `F.batch_norm` sees the whole batch. `counts` is False where the input is only padding."""

    def __init__(self, counts: bool) -> None:
        super().__init__()
        self.counts = counts

    def __torch_function__(self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return (self._norm if func is F.batch_norm else func)(*args, **kwargs or {})

    def _norm(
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
        rows = x.movedim(1, -1).to(torch.promote_types(x.dtype, torch.float32))
        # In float64, the sums lose nothing when the squared mean is taken from the mean square.
        own_var, own_mean = (part.double() for part in torch.var_mean(rows.flatten(0, -2), dim=0, correction=0))
        moments = torch.stack([torch.ones_like(own_mean), own_mean, own_var + own_mean**2])
        count, first, second = _Total.apply(moments * (self.counts * x.numel() // x.shape[1]))
        mean, var = first / count, (second / count - (first / count) ** 2).clamp(min=0)
        if running_mean is not None and running_var is not None:
            running_mean.lerp_(mean.detach().to(running_mean), momentum)
            running_var.lerp_((var * count / (count - 1)).detach().to(running_var), momentum)
        y = (rows - mean.to(rows)) * ((var + eps).rsqrt().to(rows) * (1 if weight is None else weight))
        return (y if bias is None else y + bias).movedim(-1, 1).to(x.dtype)
