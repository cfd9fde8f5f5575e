"""Checking that a textbook form and a fast form are the same function, and timing them."""

import copy
import statistics
import time
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import torch
from torch import Tensor, nn

from stlab.data import Inputs


def _output_and_gradients(model: nn.Module, inputs: Inputs) -> dict[str, Tensor]:
    model = copy.deepcopy(model).double().cpu()
    teacher = None if inputs.teacher is None else inputs.teacher.double()
    with torch.random.fork_rng([]):
        torch.manual_seed(0)  # the same teacher-forcing coins, and the same probe, for both
        output = model(replace(inputs, x=inputs.x.double(), teacher=teacher))
        probe = torch.randn(output.shape, dtype=output.dtype)
    names, parameters = zip(*model.named_parameters(), strict=True)
    gradients = torch.autograd.grad((output * probe).sum(), parameters, materialize_grads=True)
    return {"output": output.detach(), **dict(zip(names, gradients, strict=True))}


def compare_forms(textbook: nn.Module, fast: nn.Module, inputs: Inputs) -> pd.Series:
    """The largest difference in the output and in each parameter's gradient, in float64.

    NaN counts as infinite. The two models must have the same parameter names, and should have the
    same weights. `inputs` are on the CPU.
    """
    one = _output_and_gradients(textbook, inputs)
    other = _output_and_gradients(fast, inputs)
    differences = {name: (one[name] - other[name]).abs().max().item() for name in one | other}
    return pd.Series(differences).fillna(torch.inf)


def time_forms(models: Mapping[str, nn.Module], inputs: Inputs, *, repeats: int = 3) -> pd.Series:
    """Median seconds for a forward and backward pass. The models take turns, after warming up."""
    seconds: dict[str, list[float]] = {name: [] for name in models}
    for _ in range(repeats + 1):
        for name, model in models.items():
            model.zero_grad()
            started = time.perf_counter()
            model(inputs).abs().mean().backward()
            if inputs.x.is_cuda:
                torch.cuda.synchronize()
            seconds[name].append(time.perf_counter() - started)
    return pd.Series({name: statistics.median(times[1:]) for name, times in seconds.items()})
