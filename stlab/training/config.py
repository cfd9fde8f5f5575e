"""Everything that decides how a model is trained, and the schedules that follow from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from stlab.errors import (
    InvalidInput,
    check_choice,
    check_counts,
    check_not_negative,
    check_positive,
)

PRECISIONS = ("float32", "bfloat16", "float16")
MEMORY_SETTINGS = ("accumulate", "recompute")


@dataclass(frozen=True, kw_only=True)
class TrainConfig:
    """Settings for gradient descent. All lengths are counted in steps.

    optimiser: "adam", or "muon", which takes over the weight matrices and leaves embeddings and
        biases to Adam. "muonw" is Muon with decoupled decay: each step shrinks those matrices,
        and nothing else, by lr * weight_decay.
    lr_scale: factors on the learning rate, for the parameters or submodules with these names.
        `*` is a wildcard.
    loss: "mae", or "huber" (delta 1), in the data's units; "rmse" or "mse", in standard units; or
        "relative", the absolute error over the newest positive input (else the mean). If the
        model has a method `extra_loss`, its result is added.
    mask_missing: True leaves missing targets out of the loss. With False, the model also learns
        the zeros that a sensor writes for them. None means True, except for "huber": HimNet's
        authors use that loss without a mask.
    weight_decay: L2, added to the gradient, but for "muonw".
    clip: the largest norm of the whole gradient.
    schedule: "one-cycle" climbs to `lr` over the first tenth of the steps, and then falls in a
        line to 0. "milestones" stays at `lr`, and divides it by ten at each step in `milestones`.
        "fifths" divides it by five there. "plateau" divides it by five, down to 1e-6, whenever
        the training loss has stalled for six validations.
    forcing_decay: tau of scheduled sampling. None means no teacher forcing.
    validate_every: steps between validations. None is once an epoch. A run folder is saved at each.
    validation_windows: validate on this many evenly spread windows. None is all.
    patience: stop after this many validations in a row without a lower MAE. None never stops early.
    precision: anything but "float32" is mixed precision. Weights and validation stay in float32.
    seed: decides the order of the windows and every random draw during training.

    Two settings trade time for memory. They are not stored with a run, so it can resume with
    other values:
    accumulate: work through each batch in this many parts, and add up their gradients. The update
        stays the same, unless the model has batch norms, which then see one part at a time.
    recompute: keep less for the backward pass, and compute it again there. For HimNet and MSDR.
    """

    steps: int
    batch_size: int = 16
    optimiser: str = "adam"
    lr: float = 1e-3
    lr_scale: dict[str, float] = field(default_factory=dict)
    betas: tuple[float, float] = (0.9, 0.999)
    eps: float = 1e-8
    weight_decay: float = 0.0
    clip: float = 5.0
    loss: str = "mae"
    mask_missing: bool | None = None
    schedule: str = "one-cycle"
    milestones: tuple[int, ...] = ()
    forcing_decay: float | None = None
    validate_every: int | None = None
    validation_windows: int | None = None
    patience: int | None = None
    precision: str = "float32"
    seed: int = 0
    accumulate: int = 1
    recompute: bool = False

    def __post_init__(self) -> None:
        # JSON brings tuples back as lists.
        object.__setattr__(self, "betas", tuple(map(float, self.betas)))
        object.__setattr__(self, "milestones", tuple(self.milestones))

        check_counts(steps=self.steps, batch_size=self.batch_size, accumulate=self.accumulate)
        for name in ("validate_every", "validation_windows", "patience"):
            if getattr(self, name) is not None:
                check_counts(**{name: getattr(self, name)})
        check_seed(self.seed)
        check_positive(lr=self.lr, eps=self.eps, clip=self.clip)
        if self.forcing_decay is not None:
            check_positive(forcing_decay=self.forcing_decay)
        for name, factor in self.lr_scale.items():
            check_positive(**{f"lr_scale[{name!r}]": factor})
        check_not_negative(weight_decay=self.weight_decay)
        check_betas(self.betas)

        check_choice("optimiser", self.optimiser, ("adam", "muon", "muonw"))
        check_choice("loss", self.loss, ("mae", "huber", "rmse", "mse", "relative"))
        check_choice("mask_missing", self.mask_missing, (True, False, None))
        check_choice("schedule", self.schedule, ("one-cycle", "milestones", "fifths", "plateau"))
        check_choice("precision", self.precision, PRECISIONS)
        if self.milestones and self.schedule not in ("milestones", "fifths"):
            raise InvalidInput(
                f"milestones have no effect on a {self.schedule} schedule. "
                "Add schedule='milestones'."
            )

    def learning_rate(self, step: int, losses: Sequence[float] = ()) -> float:
        """The rate for the update that follows `step` finished ones.

        losses: the training loss at each validation so far.
        """
        if self.schedule == "one-cycle":
            return self.lr * one_cycle(step, self.steps)
        if self.schedule == "plateau":
            lowest = min(self.lr, 1e-6)
            return max(self.lr * 0.2 ** plateaus(losses), lowest)
        factor = 0.1 if self.schedule == "milestones" else 0.2
        milestones_passed = sum(step >= milestone for milestone in self.milestones)
        return self.lr * factor**milestones_passed

    def forcing(self, step: int) -> float:
        """The chance that a decoder is fed the truth: tau / (tau + exp(step / tau))."""
        tau = self.forcing_decay
        if tau is None:
            return 0.0
        exponent = min(step / tau, 700)  # more would overflow
        return tau / (tau + math.exp(exponent))


def masks_missing(config: TrainConfig) -> bool:
    if config.mask_missing is None:
        return config.loss != "huber"
    return config.mask_missing


def one_cycle(step: int, steps: int) -> float:
    """The share of the peak learning rate for the update that follows `step` finished ones."""
    rising = (step + 1) / (0.1 * steps)
    falling = (steps - step) / (0.9 * steps)
    return min(rising, falling, 1)


def plateaus(losses: Sequence[float]) -> int:
    """How often six of these losses in a row have failed to improve on the best by 0.1%."""
    best = math.inf
    waited = 0
    count = 0
    for loss in losses:
        if loss < 0.999 * best:
            best = loss
            waited = 0
        else:
            waited += 1
        if waited > 5:
            count += 1
            waited = 0
    return count


def check_betas(betas: tuple[float, ...]) -> None:
    if len(betas) != 2 or not all(0 <= beta < 1 for beta in betas):
        raise InvalidInput(
            f"betas must be two numbers from 0 up to but not including 1, not {betas!r}."
        )


def check_seed(seed: int) -> None:
    check_counts(seed=seed, least=0)
    if seed >= 2**63:
        raise InvalidInput(f"seed must be below 2**63, not {seed}.")
