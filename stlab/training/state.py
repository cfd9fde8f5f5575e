"""What a run has done so far, and what it needs in order to go on."""

import math
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd
import torch
from torch import Tensor, nn

from stlab.errors import InvalidInput
from stlab.models.layers import Recomputing
from stlab.training.config import TrainConfig
from stlab.training.muon import MuonWithAdam

Tensors = dict[str, Tensor]


@dataclass
class History:
    """The course of a run.

    status: "finished", "stopped early", "capped" (by STLAB_MAX_STEPS), "interrupted" or "running".
    records: one per validation, with step, loss (the mean since the last one), val_mae and lr.
    """

    status: str = "running"
    step: int = 0
    seconds: float = 0.0
    records: list[dict[str, Any]] = field(default_factory=list)
    recent_losses: list[float] = field(default_factory=list, repr=False)

    @property
    def complete(self) -> bool:
        return self.status in ("finished", "stopped early")

    @property
    def losses(self) -> list[float]:
        return [record["loss"] for record in self.records]

    @property
    def since_best(self) -> int:
        """How many validations have followed the best one."""
        errors = [record["val_mae"] for record in self.records]
        return len(errors) - 1 - errors.index(min(errors)) if errors else 0

    def frame(self) -> pd.DataFrame:
        """The records as a table, indexed by step."""
        return pd.DataFrame(self.records, columns=["step", "loss", "val_mae", "lr"]).set_index("step")

    def __str__(self) -> str:
        text = f"{self.status} after {self.step:,} steps" + (f" and {self.seconds:.0f} s" if self.seconds else "")
        return f"{text}; {self._outcome()}" if self.records else text

    def _outcome(self) -> str:
        best = self.records[-1 - self.since_best]
        return f"best validation MAE {best['val_mae']:.2f} at step {best['step']:,}"


def snapshot(tensors: Tensors) -> Tensors:
    """Copies on the CPU, which further training cannot change."""
    return {name: t.detach().to("cpu", copy=True).contiguous() for name, t in tensors.items()}


def without_prefix(tensors: Tensors, prefix: str) -> Tensors:
    """The tensors whose names start with `prefix`, under the rest of their names."""
    return {name.removeprefix(prefix): t for name, t in tensors.items() if name.startswith(prefix)}


def pack_moments(optimiser: torch.optim.Optimizer) -> Tensors:
    state = optimiser.state_dict()["state"]
    return {f"optimiser/{index}/{name}": t for index, moments in state.items() for name, t in moments.items()}


def unpack_moments(optimiser: torch.optim.Optimizer, packed: Tensors) -> None:
    groups = optimiser.state_dict()["param_groups"]
    indices = (index for group in groups for index in group["params"])
    moments = {index: found for index in indices if (found := without_prefix(packed, f"optimiser/{index}/"))}
    optimiser.load_state_dict({"param_groups": groups, "state": moments})


def _optimiser(model: nn.Module, config: TrainConfig) -> torch.optim.Optimizer:
    """An optimiser with a group per parameter, so that each can have its own factor on the learning rate."""
    groups, unused = [], set(config.lr_scale)
    l2, shrink = (0.0, config.weight_decay) if config.optimiser == "muonw" else (config.weight_decay, 0.0)
    for name, parameter in model.named_parameters():
        keys = [key for key in config.lr_scale if fnmatchcase(f"{name}.", f"{key}.*")]
        unused -= set(keys)
        matrix = parameter.ndim > 1 and name.split(".")[-1].startswith("weight")
        kernel = isinstance(model.get_submodule(name.rpartition(".")[0]), nn.Conv1d | nn.Conv2d | nn.Conv3d)
        scale = math.prod(config.lr_scale[key] for key in keys)
        groups.append({"params": [parameter], "scale": scale, "matrix": matrix, "kernel": kernel, "shrink": shrink})
    if unused:
        raise InvalidInput(f"lr_scale names {sorted(unused)}, but {type(model).__name__} has no such parameter.")
    kind = torch.optim.Adam if config.optimiser == "adam" else MuonWithAdam
    return kind(groups, config.lr, config.betas, config.eps, l2)


class State:
    """A model under training, with its optimiser, its history and its best weights so far."""

    def __init__(self, model: nn.Module, config: TrainConfig, device: torch.device) -> None:
        self.model, self.device = model.to(device), device
        if isinstance(model, Recomputing):
            model.recompute = config.recompute
        elif config.recompute:
            raise InvalidInput(f"{type(model).__name__} cannot recompute, as HimNet and MSDR can. Use accumulate.")
        self.optimiser = _optimiser(model, config)
        # float16 gradients underflow unless the loss is scaled up first. In other precisions this does nothing.
        self.loss_scaler = torch.GradScaler(device.type, init_scale=2.0**8, enabled=config.precision == "float16")
        self.history = History()
        self.best: Tensors = {}
        self.replicas: dict[tuple[bool, ...], nn.parallel.DistributedDataParallel] = {}  # for several processes

    def weights(self) -> Tensors:
        """The best validated weights; before the first validation, the present ones."""
        return self.best or snapshot(self.model.state_dict())

    def notes(self) -> dict[str, Any]:
        """What a validation's record holds beyond the errors."""
        return {}

    def pack(self) -> Tensors:
        """What resuming needs beyond `weights` and the history. Random draws need no state: see `fit`."""
        tensors = {f"model/{name}": t for name, t in self.model.state_dict().items()}
        tensors |= pack_moments(self.optimiser)
        for name, value in self.loss_scaler.state_dict().items():
            tensors[f"loss_scaler/{name}"] = torch.tensor(value, dtype=torch.float64 if type(value) is float else None)
        return snapshot(tensors)

    def unpack(self, history: History, weights: Tensors, packed: Tensors) -> None:
        self.history, self.best = history, weights if history.records else {}
        if history.complete:
            self.best = self.model.state_dict() | weights  # a shipped run leaves out what the data supplies
            self.model.load_state_dict(self.best)
            return
        self.model.load_state_dict(without_prefix(packed, "model/"))
        unpack_moments(self.optimiser, packed)
        self.loss_scaler.load_state_dict({name: t.item() for name, t in without_prefix(packed, "loss_scaler/").items()})
