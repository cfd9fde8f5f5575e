"""A model under training, with everything that it needs in order to stop and go on later."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import nn

from stlab.errors import InvalidInput
from stlab.models.layers import Recomputing
from stlab.training.config import TrainConfig
from stlab.training.devices import autocast
from stlab.training.history import History
from stlab.training.optimisers import Settings, make_optimiser
from stlab.training.tensors import (
    Tensors,
    pack_moments,
    snapshot,
    unpack_moments,
    with_prefix,
    without_prefix,
)


class State:
    """The model, its optimiser, its history and its best weights so far.

    exceptions: other settings of the optimiser, for the parameters with these names.
    """

    def __init__(
        self,
        model: nn.Module,
        config: TrainConfig,
        device: torch.device,
        exceptions: Mapping[str, Settings] | None = None,
    ) -> None:
        name = type(model).__name__
        if not any(parameter.requires_grad for parameter in model.parameters()):
            raise InvalidInput(f"{name} has no weights for gradient descent to train.")
        if isinstance(model, Recomputing):
            model.recompute = config.recompute
        elif config.recompute:
            raise InvalidInput(f"{name} cannot recompute, as HimNet and MSDR can. Use accumulate.")

        self.model = model.to(device)
        self.config = config
        self.device = device
        self.optimiser = make_optimiser(model, config, exceptions or {})
        # In float16, small gradients round to 0 unless the loss is scaled up first.
        self.loss_scaler = torch.GradScaler(
            device.type, init_scale=2.0**8, enabled=config.precision == "float16"
        )
        self.history = History()
        self.best_weights: Tensors = {}
        # Used only when several processes share the batches.
        self.replicas: dict[tuple[bool, ...], nn.parallel.DistributedDataParallel] = {}

    def autocast(self) -> torch.autocast:
        """The context in which a forward pass runs."""
        return autocast(self.device, self.config.precision)

    def weights(self) -> Tensors:
        """The best validated weights. Before the first validation, the present ones."""
        return self.best_weights or snapshot(self.model.state_dict())

    def record_validation(self, error: float) -> None:
        """Add a record to the history. If `error` is the lowest so far, copy the weights."""
        history = self.history
        if all(error < record["val_mae"] for record in history.records):
            self.best_weights = snapshot(self.model.state_dict())
        record: dict[str, Any] = {
            "step": history.step,
            "loss": float(np.mean(history.recent_losses)),
            "val_mae": error,
            "lr": self.config.learning_rate(history.step - 1, history.losses),
        }
        history.records.append(record)
        history.recent_losses.clear()

    def pack(self) -> Tensors:
        """What resuming needs beyond `weights` and the history."""
        tensors = with_prefix(self.model.state_dict(), "model/")
        tensors |= pack_moments(self.optimiser, self.model.parameters())
        for name, value in self.loss_scaler.state_dict().items():
            dtype = torch.float64 if isinstance(value, float) else None
            tensors[f"loss_scaler/{name}"] = torch.tensor(value, dtype=dtype)
        return snapshot(tensors)

    def unpack(self, history: History, weights: Tensors, packed: Tensors) -> None:
        """Go back to a checkpoint. A complete run has nothing `packed`."""
        self.history = history
        if history.complete:
            # A shipped run leaves out the buffers that the data supplies.
            self.best_weights = self.model.state_dict() | weights
            self.model.load_state_dict(self.best_weights)
            return
        self.best_weights = weights if history.records else {}
        self.model.load_state_dict(without_prefix(packed, "model/"))
        unpack_moments(self.optimiser, self.model.parameters(), packed)
        scaler_state = without_prefix(packed, "loss_scaler/")
        self.loss_scaler.load_state_dict({name: t.item() for name, t in scaler_state.items()})
