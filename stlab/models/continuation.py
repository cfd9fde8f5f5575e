"""The contract of the models that are fitted to one stretch of a series and then continue it."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from stlab.errors import InvalidInput, check_counts

Seeds = int | Sequence[int]


class Continuer(nn.Module):
    """Several independent fits at once. Every parameter has the fit as its first axis.

    x, mask: (fit, time, place, channel), scaled, and True where observed. They are not part of the state dict.
    """

    x: Tensor
    mask: Tensor

    def __init__(self, x: Tensor, mask: Tensor) -> None:
        super().__init__()
        if x.ndim != 4 or x.shape != mask.shape or mask.dtype != torch.bool or x.shape[1] < 2 or not x.numel():
            raise InvalidInput(
                "x and a boolean mask must share one shape (fit, time, place, channel) with at least two steps, "
                f"not {tuple(x.shape)} and {tuple(mask.shape)} of {mask.dtype}."
            )
        x = x.where(mask, 0)
        if not x.isfinite().all():
            raise InvalidInput("A value marked as observed is NaN or infinite. Set the mask to False there.")
        self.register_buffer("x", x, persistent=False)
        self.register_buffer("mask", mask.clone(), persistent=False)

    def objective(self) -> Tensor:
        """What gradient descent should minimise: one number per fit."""
        raise InvalidInput(f"{type(self).__name__} has no objective for gradient descent.")

    def roll_out(self, steps: int) -> Tensor:
        """The `steps` that follow the fitted stretch, scaled as it was: (fit, steps, place, channel)."""
        check_counts(steps=steps)
        with torch.no_grad():
            return self._continue(steps)

    def _continue(self, steps: int) -> Tensor:
        raise NotImplementedError

    def _sampler(self, seeds: Seeds) -> Callable[..., Tensor]:
        """uniform(bound, *shape) -> (fit, *shape). A fit's draws follow from its own seed, whatever its company."""
        seeds = list(seeds) if isinstance(seeds, Sequence) else [seeds] * len(self.x)
        if len(seeds) != len(self.x):
            raise InvalidInput(f"Give one seed, or one for each of the {len(self.x)} fits, not {len(seeds)}.")
        for seed in seeds:
            check_counts(seed=seed, least=0)
        generators = [torch.Generator().manual_seed(int(seed)) for seed in seeds]

        def uniform(bound: float, *shape: int) -> Tensor:
            return (torch.stack([torch.rand(shape, generator=g) for g in generators]) * 2 - 1).to(self.x) * bound

        return uniform


def fill_forward(x: Tensor, mask: Tensor) -> Tensor:
    """Replace each missing value by the newest observed one before it, or else by the first after it."""
    steps = torch.arange(x.shape[1], device=x.device).view(1, -1, 1, 1)
    first = mask.to(torch.uint8).argmax(dim=1, keepdim=True)
    return x.gather(1, steps.where(mask, first).cummax(dim=1).values)
