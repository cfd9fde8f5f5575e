"""The gradient of one batch: whole, or in parts, one after another and on several processes.

The parts' losses are weighted by their numbers of observed targets, so their gradients add up to the whole batch's.
"""

import warnings
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.parallel import DistributedDataParallel

from stlab.data import Windows
from stlab.training import team
from stlab.training.config import TrainConfig
from stlab.training.devices import autocast
from stlab.training.losses import counted, training_loss
from stlab.training.shared_norm import SharedNorms
from stlab.training.state import State


def _error(model: nn.Module, batch: Windows, state: State, config: TrainConfig) -> Tensor:
    inputs, targets = batch.inputs(state.device), batch.targets(state.device)
    if config.forcing_decay is not None:
        teacher = batch.scaler.transform(targets.y).nan_to_num()
        inputs = replace(inputs, teacher=teacher, forcing=config.forcing(state.history.step))
    with autocast(state.device, config.precision):
        forecast = model(inputs)
    return training_loss(config.loss, batch.scaler.inverse(forecast.float()), targets, inputs, batch.scaler)


def _penalty(model: nn.Module) -> Tensor | float:
    return extra_loss() if callable(extra_loss := getattr(model, "extra_loss", None)) else 0.0


def backward(state: State, batch: Windows, config: TrainConfig) -> Tensor:
    """Add the gradient of the loss on `batch` to the parameters' `grad`. Returns the loss."""
    if config.accumulate > 1 or team.size() > 1:
        return _backward_in_parts(state, batch, config)
    loss = _error(state.model, batch, state, config) + _penalty(state.model)
    state.loss_scaler.scale(loss).backward()
    return loss


def _backward_in_parts(state: State, batch: Windows, config: TrainConfig) -> Tensor:
    rooted, seed = config.loss == "rmse", torch.initial_seed()
    config = replace(config, loss="mse") if rooted else config  # squares add up, and their roots do not
    whole = max(int(counted(config.loss, batch.targets()).sum()), 1)
    rounds = np.array_split(np.arange(len(batch)), min(config.accumulate, len(batch)))
    replica, loss = _replica(state, batch) if team.size() > 1 else None, torch.zeros((), device=state.device)

    for rows in rounds:
        own = np.array_split(rows, team.size())[team.rank()]
        part = batch[own if len(own) else rows[:1]]  # with nothing to do, a process still has to take part
        share = int(counted(config.loss, part.targets()).sum()) / whole if len(own) else 0.0
        torch.manual_seed(seed)  # teacher forcing tosses one coin for the whole batch
        with replica.no_sync() if replica and rows is not rounds[-1] else nullcontext(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Grad strides")  # they differ only along a kernel's axis of length 1
            with SharedNorms(counts=len(own) > 0) if replica else nullcontext():
                error = share * _error(replica or state.model, part, state, config)
            state.loss_scaler.scale(team.size() * error).backward()  # DistributedDataParallel takes the mean
        loss += error.detach()

    loss = team.total(loss)
    if rooted and loss > 0:
        loss = loss.sqrt()
        for parameter in state.model.parameters():
            if parameter.grad is not None:
                parameter.grad /= 2 * loss
    if isinstance(penalty := _penalty(state.model), Tensor) and penalty.requires_grad:
        state.loss_scaler.scale(penalty).backward()
    return loss + penalty


def _replica(state: State, batch: Windows) -> DistributedDataParallel:
    """A wrapper exchanges the gradients that were wanted when it was made, so a search has one for each turn."""
    model = state.model
    learning = tuple(parameter.requires_grad for parameter in model.parameters())
    if learning not in state.replicas:
        # An ablation leaves parameters unused. Looking for those at every step costs time, so try once if it is needed.
        trial = model.eval()(batch[:1].inputs(state.device)).sum()
        found = torch.autograd.grad(trial, [p for p in model.parameters() if p.requires_grad], allow_unused=True)
        unused = any(gradient is None for gradient in found)
        state.replicas[learning] = DistributedDataParallel(model.train(), find_unused_parameters=unused)
    return state.replicas[learning]
