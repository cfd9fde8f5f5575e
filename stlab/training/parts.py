"""The gradient of a batch that is worked through in parts: in turn, and on several processes.

Each part's loss is weighted by its share of the observed targets. So the parts' gradients add up
to the gradient of the whole batch.
"""

import copy
import warnings
from collections.abc import Callable
from contextlib import ExitStack, nullcontext

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.parallel import DistributedDataParallel

from stlab.data import Windows
from stlab.training import distributed
from stlab.training.config import masks_missing
from stlab.training.losses import counted, penalty
from stlab.training.shared_norm import SharedNorms
from stlab.training.state import State

ForwardAndLoss = Callable[[nn.Module, Windows, State, str], Tensor]


def backward_in_parts(state: State, batch: Windows, forward_and_loss: ForwardAndLoss) -> Tensor:
    """Add the gradient of the loss on `batch` to the parameters' `grad`. Returns the loss."""
    # Squared errors add up over the parts, and their roots do not. So the root comes last.
    takes_root = state.config.loss == "rmse"
    loss_name = "mse" if takes_root else state.config.loss

    loss = _add_up_parts(state, batch, forward_and_loss, loss_name)
    loss = distributed.sum_over_processes(loss)
    if takes_root and loss > 0:
        loss = loss.sqrt()
        for parameter in state.model.parameters():
            if parameter.grad is not None:
                parameter.grad /= 2 * loss  # the chain rule for the square root

    extra_loss = penalty(state.model)
    if isinstance(extra_loss, Tensor) and extra_loss.requires_grad:
        state.loss_scaler.scale(extra_loss).backward()
    return loss + extra_loss


def _add_up_parts(
    state: State, batch: Windows, forward_and_loss: ForwardAndLoss, loss_name: str
) -> Tensor:
    """This process's share of the loss. The gradients are those of all processes together."""
    seed = torch.initial_seed()
    processes = distributed.world_size()
    replica = _replica(state, batch) if processes > 1 else None
    num_targets = max(_count_targets(batch, state), 1)
    rounds = np.array_split(np.arange(len(batch)), min(state.config.accumulate, len(batch)))

    loss = torch.zeros((), device=state.device)
    for rows in rounds:
        own_rows = np.array_split(rows, processes)[distributed.rank()]
        has_work = len(own_rows) > 0
        # A process without work must still take part in the exchange. Its share is 0.
        part = batch[own_rows if has_work else rows[:1]]
        share = _count_targets(part, state) / num_targets if has_work else 0.0
        torch.manual_seed(seed)  # teacher forcing tosses one coin for the whole batch

        with ExitStack() as context:
            if replica is not None and rows is not rounds[-1]:
                context.enter_context(replica.no_sync())  # exchange only in the last round
            context.enter_context(warnings.catch_warnings())
            # The strides differ only along a kernel's axis of length 1.
            warnings.filterwarnings("ignore", "Grad strides")

            with SharedNorms(counts=has_work) if replica is not None else nullcontext():
                part_loss = share * forward_and_loss(replica or state.model, part, state, loss_name)
            # DistributedDataParallel averages over the processes, and we want their sum.
            state.loss_scaler.scale(processes * part_loss).backward()
        loss += part_loss.detach()
    return loss


def _count_targets(windows: Windows, state: State) -> int:
    return int(counted(windows.targets(), masks_missing(state.config)).sum())


def _replica(state: State, batch: Windows) -> DistributedDataParallel:
    """The wrapper that exchanges the model's gradients between the processes.

    It exchanges those that were wanted when it was made. A search wants the weights' and the
    gates' in turn, and so has two wrappers.
    """
    wanted = tuple(parameter.requires_grad for parameter in state.model.parameters())
    if wanted not in state.replicas:
        unused = has_unused_parameters(state.model, batch, state.device)
        state.replicas[wanted] = DistributedDataParallel(state.model, find_unused_parameters=unused)
    return state.replicas[wanted]


def has_unused_parameters(model: nn.Module, batch: Windows, device: torch.device) -> bool:
    """An ablation leaves some unused. Looking for those at every step costs time, so try once."""
    # cuDNN differentiates a recurrent layer in training mode only. That mode also updates the
    # statistics of batch norms, so the trial runs on a copy.
    trial_model = copy.deepcopy(model).train()
    output = trial_model(batch[:2].inputs(device)).sum()
    learned = [parameter for parameter in trial_model.parameters() if parameter.requires_grad]
    gradients = torch.autograd.grad(output, learned, allow_unused=True)
    return any(gradient is None for gradient in gradients)
