"""Muon (Jordan et al., 2024): momentum for weight matrices, made orthogonal before it is applied.

A gradient matrix is dominated by a few directions. Setting all its singular values to about 1
lets the faint directions learn as fast as the strong ones. That matters most when there are only
a few hundred steps. torch.optim.Muon takes no pools (three axes), and works in bfloat16, which
many CPUs only emulate.
"""

from typing import Any

import torch
from torch import Tensor

MOMENTUM = 0.9


def orthogonalise(matrix: Tensor) -> Tensor:
    """Push all singular values towards 1 by five Newton-Schulz steps. The directions stay."""
    rows, columns = matrix.shape
    if rows > columns:
        return orthogonalise(matrix.T).T
    x = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x


class MuonWithAdam(torch.optim.Adam):
    """Muon for the parameter groups marked `"matrix": True`, and Adam for the others.

    A group's `"shrink"` is decoupled weight decay. Muon's steps have one size however faint the
    gradient, so in a long run the weights wander ever further from 0 unless something draws them
    back.
    """

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weight in group["params"]:
                if group["matrix"] and weight.grad is not None:
                    self._muon_step(weight, weight.grad, group)
                    weight.grad = None  # Adam passes over parameters without a gradient
        return super().step(closure)

    def _muon_step(self, weight: Tensor, gradient: Tensor, group: dict[str, Any]) -> None:
        memory = self.state[weight]
        if not memory:
            memory["momentum"] = torch.zeros_like(weight)
            memory["step"] = torch.zeros(())  # unused, but Adam's loader insists on it

        gradient = gradient + group["weight_decay"] * weight
        momentum = memory["momentum"].lerp_(gradient, 1 - MOMENTUM)
        update = gradient.lerp(momentum, MOMENTUM)  # Nesterov's look ahead

        # The kernels of torch's convolutions are (out, in, ...), and all else is (..., in, out).
        matrix = update.flatten(1) if group.get("kernel") else update.flatten(0, -2)
        matrix = orthogonalise(matrix)

        # This factor gives the update the typical size of Adam's, so that one rate serves both.
        step_size = group["lr"] * 0.2 * max(matrix.shape) ** 0.5
        weight.mul_(1 - group["lr"] * group.get("shrink", 0))
        weight.sub_(matrix.view_as(weight), alpha=step_size)
