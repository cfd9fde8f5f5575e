"""Fitting the models that continue their own series, such as STNN.

There are no batches and no validation. Every step descends on the model's whole objective.
"""

import copy
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import torch

from stlab import environment
from stlab.errors import InvalidInput, NotFinite, check_counts, check_positive
from stlab.models import Continuer
from stlab.progress import progress_bar
from stlab.training.config import check_betas, check_seed, one_cycle
from stlab.training.devices import pick_device
from stlab.training.history import DescentHistory
from stlab.training.tensors import (
    Tensors,
    in_group_order,
    pack_moments,
    snapshot,
    unpack_moments,
    with_prefix,
    without_prefix,
)

RECORDS_PER_FIT = 50


@dataclass(frozen=True, kw_only=True)
class DescentConfig:
    """Adam on the whole objective.

    The rate climbs to `lr` over a tenth of the steps, and then falls in a line to 0.

    relation_lr: a factor on the rate of STNN's relation weights.
    seed: of the first weights, where a recipe builds the model. The descent itself draws nothing.
    """

    steps: int
    lr: float = 0.02
    relation_lr: float = 1.0
    betas: tuple[float, float] = (0.9, 0.99)
    seed: int = 0

    def __post_init__(self) -> None:
        # JSON brings tuples back as lists.
        object.__setattr__(self, "betas", tuple(map(float, self.betas)))
        check_counts(steps=self.steps)
        check_positive(lr=self.lr, relation_lr=self.relation_lr)
        check_betas(self.betas)
        check_seed(self.seed)


def descend(
    model: Continuer,
    config: DescentConfig,
    *,
    device: str | torch.device = "auto",
    label: str = "fitting",
) -> DescentHistory:
    """Fit `model` in place. If it is interrupted, it keeps the weights that it has reached."""
    descent = Descent(model, config, pick_device(device))
    history = DescentHistory()
    last_step = environment.capped(config.steps)
    with progress_bar(label, total=last_step) as bar:
        for _ in descent.steps(history):
            bar.update()
            if descent.done == last_step:
                break
    model.zero_grad()
    history.status = "finished" if last_step == config.steps else "capped"
    return history


class Descent:
    """A model that is being fitted, `done` steps from the start."""

    def __init__(
        self, model: Continuer, config: DescentConfig, device: torch.device, done: int = 0
    ) -> None:
        self.model = model.to(device)
        self.config = config
        self.done = done
        if not list(model.parameters()):
            raise InvalidInput(
                f"{type(model).__name__} has no weights for gradient descent to fit."
            )
        if device.type == "mps":
            on_cpu = copy.deepcopy(model).cpu().objective()
            if not model.objective().cpu().allclose(on_cpu, rtol=1e-3):
                raise InvalidInput(
                    "This device's objective differs from the CPU's. Use the device cpu."
                )

        by_scale: dict[float, list[torch.Tensor]] = {}
        for name, parameter in model.named_parameters():
            scale = config.relation_lr if name == "gamma" else 1.0
            by_scale.setdefault(scale, []).append(parameter)
        self.optimiser = torch.optim.Adam(
            [{"params": parameters, "scale": scale} for scale, parameters in by_scale.items()],
            betas=config.betas,
            # One state's share of a mean over a whole grid has a gradient far below the usual 1e-8.
            eps=1e-12,
            fused=device.type != "mps",
        )

    def steps(self, history: DescentHistory) -> Iterator[None]:
        """Take the remaining steps, pausing after each.

        The model holds several fits. Adam treats each number alone, so they stay independent.
        """
        config = self.config
        record_every = math.ceil(config.steps / RECORDS_PER_FIT)
        while self.done < config.steps:
            started = time.perf_counter()
            self.optimiser.zero_grad()
            objectives = self.model.objective()  # one for each fit
            total = objectives.sum()
            loss = total.item() / len(objectives)
            if not math.isfinite(loss):
                raise NotFinite(
                    f"Fitting stopped at step {self.done + 1}: the objective is {loss}. "
                    "Try a lower lr."
                )
            total.backward()

            learning_rate = config.lr * one_cycle(self.done, config.steps)
            for group in self.optimiser.param_groups:
                group["lr"] = learning_rate * group["scale"]
            self.optimiser.step()

            self.done += 1
            history.step += 1
            if self.done % record_every == 0 or self.done == config.steps:
                history.records.append({"step": history.step, "loss": loss, "lr": learning_rate})
            history.seconds += time.perf_counter() - started
            yield

    def pack(self) -> Tensors:
        tensors = with_prefix(self.model.state_dict(), "model/")
        tensors |= pack_moments(self.optimiser, in_group_order(self.optimiser))
        return snapshot(tensors)

    def unpack(self, packed: Tensors) -> None:
        self.model.load_state_dict(without_prefix(packed, "model/"))
        unpack_moments(self.optimiser, in_group_order(self.optimiser), packed)
