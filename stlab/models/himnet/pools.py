"""Linear layers whose weights are blended from a pool once and then used at every time step.

Autograd would build a weight gradient at each step and add them up. In the decoder, which has a matrix
per sample and place, each of those is hundreds of megabytes. So the steps only put their input u_t and
output gradient g_t on a tape, and sum_t u_t^T g_t is formed once, when the last step has reported.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

Tape = list[tuple[Tensor, Tensor]]

# On a CPU, weight gradients are formed this many values at a time, so that they never leave the cache.
CPU_CHUNK = 2**21


def _blend(query: Tensor, pool: Tensor) -> Tensor:
    """(group, k) and (k, in, out) -> (group, in, out)."""
    flat, shape = pool.flatten(1), (len(query), *pool.shape[1:])
    if not pool.is_cpu or pool.dtype != torch.float32 or torch.is_autocast_enabled("cpu"):
        return (query @ flat).view(shape)
    # NumPy asks Linux for huge pages. In torch's own memory, page faults take longer than this product.
    return torch.mm(query, flat, out=torch.from_numpy(np.empty((len(query), flat.shape[1]), "f"))).view(shape)


class _Blend(torch.autograd.Function):
    """W = QP. Also returns a token: every step depends on it, so this backward pass runs after theirs."""

    @staticmethod
    def forward(ctx: Any, query: Tensor, pool: Tensor, tape: Tape) -> tuple[Tensor, Tensor]:
        weight = _blend(query, pool)
        ctx.save_for_backward(query, pool)
        ctx.tape = tape
        ctx.mark_non_differentiable(weight)
        ctx.set_materialize_grads(False)
        return weight, query.new_zeros((), dtype=torch.float32)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, _: None, reported: Tensor) -> tuple[Tensor, Tensor, None]:
        query, pool = ctx.saved_tensors
        # Each step sends the token a 1. Older entries are from an earlier backward pass that never came this far.
        steps = ctx.tape[-int(reported) :]
        flat = pool.flatten(1)
        d_query, d_pool = torch.empty_like(query), torch.zeros_like(flat)
        chunk = max(CPU_CHUNK // flat.shape[1], 1) if query.is_cpu else len(query)
        for first in range(0, len(query), chunk):
            groups = slice(first, first + chunk)
            inputs, gradients = (torch.cat([t[groups] for t in side], dim=1) for side in zip(*steps, strict=True))
            d_weight = (inputs.mT @ gradients).flatten(1).to(pool.dtype)
            d_query[groups] = d_weight @ flat.T
            d_pool.addmm_(query[groups].T.to(pool.dtype), d_weight)
        ctx.tape.clear()
        return d_query, d_pool.view_as(pool), None


class _Step(torch.autograd.Function):
    """u W for one time step. Its backward pass leaves the weight gradient to `_Blend`."""

    @staticmethod
    def forward(ctx: Any, u: Tensor, weight: Tensor, token: Tensor, tape: Tape) -> Tensor:
        ctx.save_for_backward(u, weight, token)
        ctx.tape = tape
        return u @ weight

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, Tensor, None]:
        u, weight, token = ctx.saved_tensors
        ctx.tape.append((u, gradient))
        return gradient @ weight.mT, None, torch.ones_like(token), None


class PooledLinear(nn.Module):
    """A pool of `size` weight matrices and biases. With size None: one ordinary matrix and bias."""

    def __init__(self, size: int | None, inputs: int, outputs: int) -> None:
        super().__init__()
        self.pooled = size is not None
        leading = () if size is None else (size,)
        self.weight = nn.Parameter(nn.init.xavier_normal_(torch.empty(*leading, inputs, outputs)))
        self.bias = nn.Parameter(torch.zeros(*leading, outputs))
        if self.pooled:
            nn.init.xavier_normal_(self.bias)

    def bind(self, query: Tensor) -> Callable[[Tensor], Tensor]:
        """Blend a matrix per row of query (group, k); return the map (group, row, in) -> (group, row, out)."""
        if not self.pooled:
            return lambda u: u @ self.weight + self.bias
        tape: Tape = []
        weight, token = _Blend.apply(query, self.weight, tape)
        bias = (query @ self.bias).unsqueeze(1)
        return lambda u: _Step.apply(u.to(weight.dtype), weight, token, tape) + bias
