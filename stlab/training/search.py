"""Searching for an architecture: weights and gates take turns (AutoST's algorithm 1)."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import torch
from torch import nn

from stlab.data import Splits
from stlab.errors import InvalidInput, check_positive
from stlab.training.config import TrainConfig
from stlab.training.devices import pick_device
from stlab.training.folder import RunFolder
from stlab.training.history import History
from stlab.training.loop import train, training_step
from stlab.training.state import State
from stlab.training.tensors import Tensors, snapshot


def search(
    model: nn.Module,
    splits: Splits,
    config: TrainConfig,
    *,
    gate_lr: float,
    device: str | torch.device = "auto",
    label: str = "searching",
) -> History:
    """Train a search network in place. Its gates are the parameters whose names end in "logits".

    They learn from the validation windows, by Adam at `gate_lr` on the schedule of `config`,
    without weight decay. The model keeps its last weights. Each record of the history also holds
    "logits", by name.
    """
    return Search(model, config, gate_lr, pick_device(device)).run(splits, label)


class Search(State):
    """A search network under training. What counts is where it ends, not where it did best."""

    def __init__(
        self, model: nn.Module, config: TrainConfig, gate_lr: float, device: torch.device
    ) -> None:
        check_positive(gate_lr=gate_lr)
        model.to(device)
        self.gates = {}
        self.other_parameters = []
        for name, parameter in model.named_parameters():
            if parameter.requires_grad and name.endswith("logits"):
                self.gates[name] = parameter
            elif parameter.requires_grad:
                self.other_parameters.append(parameter)
        if not self.gates:
            raise InvalidInput(
                f"{type(model).__name__} has no gates to search: "
                "no parameter's name ends in 'logits'."
            )
        gate_settings = {"scale": gate_lr / config.lr, "weight_decay": 0.0}
        super().__init__(model, config, device, dict.fromkeys(self.gates, gate_settings))

    def run(self, splits: Splits, label: str, folder: RunFolder | None = None) -> History:
        return train(self, splits, label, folder, step=lambda _, sets: self.step(sets))

    def step(self, splits: Splits) -> float:
        """Update the weights on a training batch, then the gates on a validation batch.

        Returns the training loss.
        """
        with _frozen(self.gates.values()):
            loss = training_step(self, splits)

        # A batch norm's running statistics are learned too, so they must not see validation data.
        statistics = [buffer.clone() for buffer in self.model.buffers()]
        try:
            with _frozen(self.other_parameters):
                training_step(self, splits._replace(train=splits.val))
        finally:
            for buffer, kept in zip(self.model.buffers(), statistics, strict=True):
                buffer.copy_(kept)
        return loss

    def weights(self) -> Tensors:
        return snapshot(self.model.state_dict())

    def record_validation(self, error: float) -> None:
        super().record_validation(error)
        logits = {}
        for name, gate in self.gates.items():
            logits[name] = gate.detach().cpu().double().round(decimals=4).tolist()
        self.history.records[-1]["logits"] = logits


@contextmanager
def _frozen(parameters: Iterable[nn.Parameter]) -> Iterator[None]:
    """Without a gradient, these cost nothing in the backward pass, and are not updated."""
    parameters = list(parameters)
    for parameter in parameters:
        parameter.requires_grad_(False)
    try:
        yield
    finally:
        for parameter in parameters:
            parameter.requires_grad_(True)
