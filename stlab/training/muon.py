"""Muon (Jordan et al., 2024): momentum for weight matrices, made orthogonal before it is applied.

A gradient matrix is dominated by a few directions. Setting all its singular values to about 1 lets the
faint directions learn as fast as the strong ones, which matters most when there are only a few hundred steps.
torch.optim.Muon takes no pools (three axes) and works in bfloat16, which many CPUs only emulate.
"""

from typing import Any

import torch
from torch import Tensor

MOMENTUM = 0.9


def orthogonalise(matrix: Tensor) -> Tensor:
    """Push all singular values towards 1 with five Newton-Schulz steps, keeping the singular vectors."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalise(matrix.T).T
    x = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x


class MuonWithAdam(torch.optim.Adam):
    """Muon for the parameter groups marked `"matrix": True`, and Adam for the others.

    A group's `"shrink"` is decoupled weight decay. Muon's steps have one size however faint the gradient, so in a long
    run the weights wander ever further from 0 unless something draws them back.
    """

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weight in group["params"]:
                if not group["matrix"] or weight.grad is None:
                    continue
                if not self.state[weight]:  # Adam's loader insists on a step count
                    self.state[weight].update(momentum=torch.zeros_like(weight), step=torch.zeros(()))
                gradient = weight.grad + group["weight_decay"] * weight
                momentum = self.state[weight]["momentum"].lerp_(gradient, 1 - MOMENTUM)
                update = gradient.lerp(momentum, MOMENTUM)
                # The kernels of torch's convolutions are (out, in, ...), and all else is (..., in, out).
                update = orthogonalise(update.flatten(1) if group.get("kernel") else update.flatten(0, -2))
                weight.mul_(1 - group["lr"] * group.get("shrink", 0))
                # This factor gives the update the typical size of Adam's, so that one learning rate serves both.
                weight.sub_(update.view_as(weight), alpha=group["lr"] * 0.2 * max(update.shape) ** 0.5)
                weight.grad = None  # Adam passes over parameters without a gradient
        return super().step(closure)
