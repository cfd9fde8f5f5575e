"""The two sums that fill a step, with their backward passes written out.

Autograd would allocate a state-sized tensor for every term, in both directions. These add each term in place.
"""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable


def _products(lefts: Sequence[Tensor], rights: Sequence[Tensor]) -> Tensor:
    """The sum of left @ right over the pairs."""
    total = lefts[0] @ rights[0]
    for left, right in zip(lefts[1:], rights[1:], strict=True):
        total.addmm_(left, right)
    return total


def _weight_gradient(inputs: Tensor, gradient: Tensor) -> Tensor:
    """inputs^T gradient, over all rows. The result is too small to share between cores, so the rows are shared out."""
    pieces = math.gcd(inputs.shape[:-1].numel(), 16)
    left, right = (v.reshape(pieces, -1, v.shape[-1]) for v in (inputs, gradient))
    return torch.bmm(left.mT, right).sum(dim=0)


def whole_graph_score(states: Tensor, scorer: Tensor) -> Tensor:
    """(place, n, hidden) and (place, hidden) -> (n, 1). Products with a single column would take thrice as long."""
    return (states * scorer.unsqueeze(1)).sum(dim=0).sum(dim=-1, keepdim=True)


class _Convolve(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, weight: Tensor, bias: Tensor, *operands: Tensor) -> Tensor:
        graphs, parts = operands[: len(weight) - 1], operands[len(weight) - 1 :]
        rows, widths, places = [part.flatten(0, 1) for part in parts], [part.shape[2] for part in parts], len(parts[0])
        total = bias.expand(*parts[0].shape[:2], -1).clone()
        for row, block in zip(rows, weight[0].split(widths), strict=True):
            total.flatten(0, 1).addmm_(row, block)
        sent = [_products(rows, block.split(widths)).view(places, -1) for block in weight[1:]]
        for graph, message in zip(graphs, sent, strict=True):
            total.flatten(1).addmm_(graph, message)
        kept = [message if graph.requires_grad else None for graph, message in zip(graphs, sent, strict=True)]
        ctx.save_for_backward(weight, *kept, *operands)
        return total

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        weight, *rest = ctx.saved_tensors
        n, g = len(weight) - 1, gradient.contiguous().flatten(1)
        sent, graphs, parts = rest[:n], rest[n : 2 * n], rest[2 * n :]
        d_blocks = [d.view(-1, weight.shape[2]) for d in (g, *(graph.t() @ g for graph in graphs))]
        d_weight = torch.stack([torch.cat([_weight_gradient(part, d) for part in parts]) for d in d_blocks])
        d_graphs = [None if message is None else g @ message.T for message in sent]
        by_part = weight.split([part.shape[2] for part in parts], dim=1)
        d_parts = [
            _products(d_blocks, list(blocks.mT)).view_as(part) if part.requires_grad else None
            for part, blocks in zip(parts, by_part, strict=True)
        ]
        return d_weight, d_blocks[0].sum(dim=0), *d_graphs, *d_parts


def convolve(parts: Sequence[Tensor], graphs: Sequence[Tensor], weight: Tensor, bias: Tensor) -> Tensor:
    """v W_0 + the sum of S_j (v W_j) + bias, where v is `parts` side by side: (place, batch, in).

    The weights go first, since they narrow what each graph must carry. A graph that is not learned may be sparse.
    """
    device = weight.device.type  # autocast leaves in-place operations alone, so the operands are converted here
    dtype = torch.get_autocast_dtype(device) if torch.is_autocast_enabled(device) else weight.dtype
    return _Convolve.apply(*(tensor.to(dtype) for tensor in (weight, bias, *graphs, *parts)))


class _Advance(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, weight: Tensor, u: Tensor, alpha: Tensor, offsets: Tensor, *queue: Tensor) -> Tensor:
        ctx.save_for_backward(weight, u, alpha, offsets, *queue)
        h = torch.bmm(alpha.expand(len(u), -1, -1), offsets)
        for share, state in zip(alpha.split(1, dim=-1), queue, strict=True):
            h.addcmul_(share, state)
        h.flatten(0, 1).addmm_(u.flatten(0, 1), weight)
        return h

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, ...]:
        weight, u, alpha, offsets, *queue = ctx.saved_tensors
        g = gradient.contiguous()
        d_alpha, d_queue = torch.bmm(g, offsets.mT), []
        for lag, state in enumerate(queue):
            scratch = g * state
            d_alpha[..., lag] += scratch.sum(dim=-1)
            d_queue.append(torch.mul(g, alpha[..., lag, None], out=scratch))
        d_offsets = torch.bmm(alpha.expand(len(u), -1, -1).mT, g)
        return _weight_gradient(u, g), g @ weight.T, d_alpha.sum_to_size(alpha.shape), d_offsets, *d_queue


def advance(u: Tensor, weight: Tensor, alpha: Tensor, queue: Sequence[Tensor], offsets: Tensor) -> Tensor:
    """u W + the sum over k of alpha_k (queue[k] + offsets[:, k]).

    alpha: (place or 1, batch, lag). offsets: (place, lag, hidden).
    """
    with torch.autocast(weight.device.type, enabled=False):  # a running sum would drift in half precision
        return _Advance.apply(*(tensor.to(weight.dtype) for tensor in (weight, u, alpha, offsets, *queue)))
