"""Fitting the models that continue their own series. There are no batches and no validation: only the objective."""

import copy
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
import torch

from stlab import environment
from stlab.errors import InvalidInput, NotFinite, check_counts, check_positive
from stlab.models import Continuer
from stlab.progress import progress_bar
from stlab.training.config import check_betas, check_seed, one_cycle
from stlab.training.devices import pick_device
from stlab.training.state import History, Tensors, pack_moments, snapshot, unpack_moments, without_prefix

RECORDS_PER_FIT = 50


@dataclass(frozen=True, kw_only=True)
class DescentConfig:
    """Adam on the whole objective. The rate climbs to `lr` over a tenth of the steps, then falls in a line to 0.

    relation_lr: a factor on the rate of STNN's relation weights.
    seed: of the first weights, where a recipe builds the model. The descent itself draws nothing.
    """

    steps: int
    lr: float = 0.02
    relation_lr: float = 1.0
    betas: tuple[float, float] = (0.9, 0.99)
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "betas", tuple(map(float, self.betas)))  # JSON brings tuples back as lists
        check_counts(steps=self.steps)
        check_positive(lr=self.lr, relation_lr=self.relation_lr)
        check_betas(self.betas)
        check_seed(self.seed)


class DescentHistory(History):
    """Its records hold step, lr, and loss: the objective at that step, averaged over the fits."""

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.records, columns=["step", "loss", "lr"]).set_index("step")

    def _outcome(self) -> str:
        return f"objective {self.records[-1]['loss']:.2g}"


class Descent:
    """A model on its way down, `done` steps from the start."""

    def __init__(self, model: Continuer, config: DescentConfig, device: torch.device, done: int = 0) -> None:
        self.model, self.config, self.done = model.to(device), config, done
        if not list(model.parameters()):
            raise InvalidInput(f"{type(model).__name__} has no weights for gradient descent to fit.")
        if device.type == "mps" and not model.objective().cpu().allclose(copy.deepcopy(model).cpu().objective(), 1e-3):
            raise InvalidInput("This device's objective differs from the CPU's. Use the device cpu.")
        groups: dict[float, list[torch.Tensor]] = {}
        for name, parameter in model.named_parameters():
            groups.setdefault(config.relation_lr if name == "gamma" else 1.0, []).append(parameter)
        # One state's share of a mean over a whole grid has a gradient far below Adam's usual eps of 1e-8.
        self.optimiser = torch.optim.Adam(
            [{"params": group, "scale": scale} for scale, group in groups.items()],
            betas=config.betas,
            eps=1e-12,
            fused=device.type != "mps",
        )

    def steps(self, history: DescentHistory) -> Iterator[None]:
        """Take the remaining steps, pausing after each. Adam treats each number alone, so the fits stay independent."""
        config, every = self.config, math.ceil(self.config.steps / RECORDS_PER_FIT)
        while self.done < config.steps:
            started, lr = time.perf_counter(), config.lr * one_cycle(self.done, config.steps)
            self.optimiser.zero_grad()
            objectives = self.model.objective()
            total = objectives.sum()
            loss = total.item() / len(objectives)
            if not math.isfinite(loss):
                raise NotFinite(f"Fitting stopped at step {self.done + 1}: the objective is {loss}. Try a lower lr.")
            total.backward()
            for group in self.optimiser.param_groups:
                group["lr"] = lr * group["scale"]
            self.optimiser.step()
            self.done, history.step = self.done + 1, history.step + 1
            if self.done % every == 0 or self.done == config.steps:
                history.records.append({"step": history.step, "loss": loss, "lr": lr})
            history.seconds += time.perf_counter() - started
            yield

    def pack(self) -> Tensors:
        weights = {f"model/{name}": tensor for name, tensor in self.model.state_dict().items()}
        return snapshot(weights | pack_moments(self.optimiser))

    def unpack(self, packed: Tensors) -> None:
        self.model.load_state_dict(without_prefix(packed, "model/"))
        unpack_moments(self.optimiser, packed)


def descend(
    model: Continuer, config: DescentConfig, *, device: str | torch.device = "auto", label: str = "fitting"
) -> DescentHistory:
    """Fit `model` in place. If it is interrupted, the model keeps the weights that it has reached."""
    descent, history = Descent(model, config, pick_device(device)), DescentHistory()
    last = min(config.steps, environment.max_steps() or config.steps)
    with progress_bar(label, total=last, unit="step") as bar:
        for _ in descent.steps(history):
            bar.update()
            if descent.done == last:
                break
    model.zero_grad()
    history.status = "finished" if last == config.steps else "capped"
    return history
