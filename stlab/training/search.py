"""Searching for an architecture: weights and gates take turns (AutoST's algorithm 1)."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import torch
from torch import nn

from stlab.data import Splits
from stlab.errors import InvalidInput, check_positive
from stlab.training.config import TrainConfig
from stlab.training.devices import pick_device
from stlab.training.folder import RunFolder
from stlab.training.loop import drive, update
from stlab.training.state import History, State, Tensors, snapshot


@contextmanager
def _frozen(parameters: Sequence[nn.Parameter]) -> Iterator[None]:
    """Without a gradient, these cost nothing in the backward pass, and the optimiser passes over them."""
    for parameter in parameters:
        parameter.requires_grad_(False)
    try:
        yield
    finally:
        for parameter in parameters:
            parameter.requires_grad_(True)


class Search(State):
    """A search network under training. What counts is where it ends, not where it did best."""

    def __init__(self, model: nn.Module, config: TrainConfig, gate_lr: float, device: torch.device) -> None:
        check_positive(gate_lr=gate_lr)
        learned = {name: parameter for name, parameter in model.named_parameters() if parameter.requires_grad}
        if not any(name.endswith("logits") for name in learned):
            raise InvalidInput(f"{type(model).__name__} has no gates to search: no parameter's name ends in 'logits'.")
        super().__init__(model, config, device)
        self.config, self.logits, self.others = config, {}, []
        for (name, parameter), group in zip(model.named_parameters(), self.optimiser.param_groups, strict=True):
            if name.endswith("logits") and name in learned:
                self.logits[name] = parameter
                group.update(scale=gate_lr / config.lr, weight_decay=0.0)
            elif name in learned:
                self.others.append(parameter)

    def step(self, splits: Splits) -> float:
        """Update the weights on a training batch, then the gates on a validation batch. Returns the training loss."""
        with _frozen(list(self.logits.values())):
            loss = update(self, splits.train, self.config)
        # A batch norm's running statistics are learned too, and so must not come from validation batches.
        statistics = [buffer.clone() for buffer in self.model.buffers()]
        try:
            with _frozen(self.others):
                update(self, splits.val, self.config)
        finally:
            for buffer, kept in zip(self.model.buffers(), statistics, strict=True):
                buffer.copy_(kept)
        return loss

    def weights(self) -> Tensors:
        return snapshot(self.model.state_dict())

    def notes(self) -> dict[str, Any]:
        rounded = {name: logits.detach().cpu().double().round(decimals=4) for name, logits in self.logits.items()}
        return {"logits": {name: logits.tolist() for name, logits in rounded.items()}}


def search(
    model: nn.Module,
    splits: Splits,
    config: TrainConfig,
    *,
    gate_lr: float,
    device: str | torch.device = "auto",
    label: str = "searching",
    _folder: RunFolder | None = None,
) -> History:
    """Train a search network in place. Its gates are the parameters whose names end in "logits".

    They learn from the validation windows, by Adam at `gate_lr` on the schedule of `config`, without weight decay.
    The model keeps its last weights. Each record of the history also holds "logits", by name.
    """
    state = Search(model, config, gate_lr, pick_device(device))
    return drive(state, lambda: state.step(splits), splits, config, label, _folder)
