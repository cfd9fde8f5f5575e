"""The contract of the models that are fitted to one stretch of a series and then continue it."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from stlab.errors import InvalidInput, check_counts

Seeds = int | Sequence[int]


class Continuer(nn.Module):
    """Several independent fits at once. Every parameter has the fit as its first axis.

    x, mask: (fit, time, place, channel), scaled, and True where observed. They are not part of the
    state dict.
    """

    x: Tensor
    mask: Tensor

    def __init__(self, x: Tensor, mask: Tensor) -> None:
        super().__init__()
        enough_values = x.ndim == 4 and x.shape[1] >= 2 and x.numel() > 0
        mask_fits = mask.shape == x.shape and mask.dtype == torch.bool
        if not enough_values or not mask_fits:
            raise InvalidInput(
                "x and a boolean mask must share one shape (fit, time, place, channel) "
                "with at least two steps, "
                f"not {tuple(x.shape)} and {tuple(mask.shape)} of {mask.dtype}."
            )
        x = x.where(mask, 0)
        if not x.isfinite().all():
            raise InvalidInput(
                "A value marked as observed is NaN or infinite. Set the mask to False there."
            )
        self.register_buffer("x", x, persistent=False)
        self.register_buffer("mask", mask.clone(), persistent=False)

    def objective(self) -> Tensor:
        """What gradient descent should minimise: one number per fit."""
        raise InvalidInput(f"{type(self).__name__} has no objective for gradient descent.")

    def roll_out(self, steps: int) -> Tensor:
        """The `steps` after the fitted stretch, scaled as it was: (fit, steps, place, channel)."""
        check_counts(steps=steps)
        with torch.no_grad():
            return self.extrapolate(steps)

    def extrapolate(self, steps: int) -> Tensor:
        """What a subclass defines. `roll_out` calls it, with `steps` checked and gradients off."""
        raise NotImplementedError


def uniform_sampler(seeds: Seeds, x: Tensor) -> Callable[..., Tensor]:
    """A function uniform(bound, *shape) that draws (fit, *shape) from [-bound, bound).

    x gives the number of fits, the dtype and the device. A fit's draws follow from its own seed,
    whatever the other fits are.
    """
    fits = len(x)
    seeds = list(seeds) if isinstance(seeds, Sequence) else [seeds] * fits
    if len(seeds) != fits:
        raise InvalidInput(f"Give one seed, or one for each of the {fits} fits, not {len(seeds)}.")
    for seed in seeds:
        check_counts(seed=seed, least=0)
    generators = [torch.Generator().manual_seed(int(seed)) for seed in seeds]

    def uniform(bound: float, *shape: int) -> Tensor:
        draws = [torch.rand(shape, generator=generator) for generator in generators]
        centred = torch.stack(draws) * 2 - 1
        return centred.to(x) * bound

    return uniform


def fill_forward(x: Tensor, mask: Tensor) -> Tensor:
    """Replace each missing value by the newest observed one before it, else by the first after it.

    x, mask: (fit or batch, time, place, channel).
    """
    steps = torch.arange(x.shape[1], device=x.device).view(1, -1, 1, 1)
    first_observed = mask.to(torch.uint8).argmax(dim=1, keepdim=True)
    observed_steps = steps.where(mask, first_observed)
    newest_observed = observed_steps.cummax(dim=1).values
    return x.gather(1, newest_observed)
