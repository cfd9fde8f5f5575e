"""The product with a matrix per place that every time step of a generated LSTM repeats.

The gradient of such a weight is a sum over the steps. Autograd would write each term to fresh
memory and then add it, and at the paper's size one term has 109 MB. Here each step hands the weight
on to the next. So the sum travels back along the same chain, and each step adds to it in place.

In the backward pass, `d_name` is the gradient of the loss with respect to `name`.
"""

from typing import Any

import torch
from torch import Tensor


class _ChainedProduct(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, inputs: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
        ctx.set_materialize_grads(False)  # an unused result has the gradient None, not zeros
        ctx.save_for_backward(inputs, weight)
        return torch.bmm(inputs, weight), weight

    @staticmethod
    def backward(
        ctx: Any, d_product: Tensor | None, d_weight: Tensor | None
    ) -> tuple[Tensor | None, Tensor | None]:
        """`d_weight` arrives as the sum over all later steps."""
        if d_product is None:
            return None, d_weight
        inputs, weight = ctx.saved_tensors

        d_inputs = None
        if ctx.needs_input_grad[0]:
            d_inputs = torch.bmm(d_product, weight.mT)

        if d_weight is None:  # the last step starts the sum
            d_weight = torch.bmm(inputs.mT, d_product)
        else:
            d_weight.baddbmm_(inputs.mT, d_product)  # d_weight += inputs^T d_product
        return d_inputs, d_weight


def chained_product(inputs: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
    """`inputs @ weight`, and the weight to give to the next call. Use that for nothing else.

    inputs: (place, batch, in); weight: (place, in, out), or (in, out) if all places share it.
    """
    per_place = weight.ndim == 3
    learning = weight.requires_grad and torch.is_grad_enabled()
    # Under autocast the terms have half precision, and their sum should not.
    autocast = torch.is_autocast_enabled(weight.device.type)
    if per_place and learning and not autocast:
        return _ChainedProduct.apply(inputs, weight)
    return inputs @ weight, weight
