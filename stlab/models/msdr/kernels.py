"""The two sums that fill a step, with their backward passes written out.

Autograd would allocate a state-sized tensor for every term, in both directions. These add each term
in place. In a backward pass, `d_name` is the gradient of the loss with respect to `name`.
"""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from stlab.models.layers import product_dtype


def _sum_of_products(lefts: Sequence[Tensor], rights: Sequence[Tensor]) -> Tensor:
    """The sum of left @ right over the pairs."""
    total = lefts[0] @ rights[0]
    for left, right in zip(lefts[1:], rights[1:], strict=True):
        total.addmm_(left, right)
    return total


def _weight_gradient(inputs: Tensor, gradient: Tensor) -> Tensor:
    """inputs^T gradient, over all rows.

    The result is too small to share between cores, so the rows are shared out.
    """
    rows = inputs.shape[:-1].numel()
    pieces = math.gcd(rows, 16)
    input_pieces = inputs.reshape(pieces, -1, inputs.shape[-1])
    gradient_pieces = gradient.reshape(pieces, -1, gradient.shape[-1])
    return torch.bmm(input_pieces.mT, gradient_pieces).sum(dim=0)


def whole_graph_score(states: Tensor, scorer: Tensor) -> Tensor:
    """(place, n, hidden) and (place, hidden) -> (n, 1).

    Matrix products with a single column would take three times as long.
    """
    weighted = states * scorer.unsqueeze(1)
    return weighted.sum(dim=0).sum(dim=-1, keepdim=True)


class _Convolve(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, weight: Tensor, bias: Tensor, *operands: Tensor) -> Tensor:
        # weight: (1 + graph, in, out). The operands are the graphs, and then the parts.
        graph_count = len(weight) - 1
        graphs = operands[:graph_count]
        parts = operands[graph_count:]
        places, batch, _ = parts[0].shape
        flat_parts = [part.flatten(0, 1) for part in parts]  # each (place * batch, width)
        widths = [part.shape[2] for part in parts]

        # bias + v W_0
        total = bias.expand(places, batch, -1).clone()
        for part, part_weight in zip(flat_parts, weight[0].split(widths), strict=True):
            total.flatten(0, 1).addmm_(part, part_weight)

        # The messages v W_j, each (place, batch * out).
        messages = []
        for block in weight[1:]:
            message = _sum_of_products(flat_parts, block.split(widths))
            messages.append(message.view(places, -1))

        # Add S_j (v W_j). Only the gradient of a learned graph needs its message again.
        saved_messages = []
        for graph, message in zip(graphs, messages, strict=True):
            total.flatten(1).addmm_(graph, message)
            saved_messages.append(message if graph.requires_grad else None)
        ctx.save_for_backward(weight, *saved_messages, *operands)
        return total

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        weight, *saved = ctx.saved_tensors
        graph_count = len(weight) - 1
        messages = saved[:graph_count]
        graphs = saved[graph_count : 2 * graph_count]
        parts = saved[2 * graph_count :]
        outputs = weight.shape[2]
        d_total = gradient.contiguous().flatten(1)  # (place, batch * out)

        # The gradients of v W_0, v W_1, ..., each (place * batch, out).
        d_products = [d_total.view(-1, outputs)]
        for graph in graphs:
            d_message = graph.t() @ d_total
            d_products.append(d_message.view(-1, outputs))

        d_blocks = []
        for d_product in d_products:
            d_part_weights = [_weight_gradient(part, d_product) for part in parts]
            d_blocks.append(torch.cat(d_part_weights))
        d_weight = torch.stack(d_blocks)

        d_graphs = []
        for message in messages:
            d_graphs.append(None if message is None else d_total @ message.T)

        widths = [part.shape[2] for part in parts]
        d_parts: list[Tensor | None] = []
        for part, part_weights in zip(parts, weight.split(widths, dim=1), strict=True):
            if part.requires_grad:
                d_part = _sum_of_products(d_products, list(part_weights.mT))
                d_parts.append(d_part.view_as(part))
            else:
                d_parts.append(None)

        d_bias = d_products[0].sum(dim=0)
        return d_weight, d_bias, *d_graphs, *d_parts


def convolve(
    parts: Sequence[Tensor], graphs: Sequence[Tensor], weight: Tensor, bias: Tensor
) -> Tensor:
    """v W_0 + the sum of S_j (v W_j) + bias, where v is `parts` side by side: (place, batch, in).

    The weights go first, since they narrow what each graph S_j must carry. A graph that is not
    learned may be sparse.
    """
    # Autocast leaves in-place operations alone, so the operands are converted here.
    dtype = product_dtype(weight)
    operands = [weight, bias, *graphs, *parts]
    converted = [operand.to(dtype) for operand in operands]
    return _Convolve.apply(*converted)


class _Advance(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        weight: Tensor,
        features: Tensor,
        attention: Tensor,
        offsets: Tensor,
        *queue: Tensor,
    ) -> Tensor:
        ctx.save_for_backward(weight, features, attention, offsets, *queue)
        places = len(features)
        state = torch.bmm(attention.expand(places, -1, -1), offsets)
        for lag_attention, past_state in zip(attention.split(1, dim=-1), queue, strict=True):
            state.addcmul_(lag_attention, past_state)
        state.flatten(0, 1).addmm_(features.flatten(0, 1), weight)
        return state

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, ...]:
        weight, features, attention, offsets, *queue = ctx.saved_tensors
        places = len(features)
        d_state = gradient.contiguous()

        d_attention = torch.bmm(d_state, offsets.mT)  # (place, batch, lag)
        d_queue = []
        for lag, past_state in enumerate(queue):
            product = d_state * past_state
            d_attention[..., lag] += product.sum(dim=-1)
            # The product is no longer needed, so its memory takes the next result.
            d_past_state = torch.mul(d_state, attention[..., lag, None], out=product)
            d_queue.append(d_past_state)

        d_offsets = torch.bmm(attention.expand(places, -1, -1).mT, d_state)
        d_weight = _weight_gradient(features, d_state)
        d_features = d_state @ weight.T
        d_attention = d_attention.sum_to_size(attention.shape)
        return d_weight, d_features, d_attention, d_offsets, *d_queue


def advance(
    features: Tensor, weight: Tensor, attention: Tensor, queue: Sequence[Tensor], offsets: Tensor
) -> Tensor:
    """The next state: u W + the sum over k of alpha_k (queue[k] + offsets[:, k]).

    features: u, (place, batch, in).
    attention: alpha, (place or 1, batch, lag).
    offsets: (place, lag, hidden).
    """
    operands = [weight, features, attention, offsets, *queue]
    # A running sum would drift in half precision.
    with torch.autocast(weight.device.type, enabled=False):
        converted = [operand.to(weight.dtype) for operand in operands]
        return _Advance.apply(*converted)
