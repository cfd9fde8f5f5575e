"""Where a model runs, in which precision, and what to do when it does not fit."""

import copy
import re
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import nn

from stlab.data import Windows
from stlab.errors import InvalidInput, OutOfMemory
from stlab.evaluation import predict
from stlab.training.config import TrainConfig


def pick_device(name: str | torch.device = "auto") -> torch.device:
    """The device of that name. "auto" is CUDA if there is one, else the CPU. "mps" must be asked for."""
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    kind, colon, index = str(name).partition(":")
    if kind not in ("cpu", "cuda", "mps") or (colon and not index.isdecimal()):
        raise InvalidInput(f"Unknown device {name!r}. Choose from: auto, cpu, cuda, cuda:N, mps.")
    found = {"cpu": 1, "cuda": torch.cuda.device_count(), "mps": int(torch.backends.mps.is_available())}[kind]
    if int(index or 0) >= found:
        raise InvalidInput(f"Device {name} is not available: torch finds {found} of kind {kind}. Try the device cpu.")
    return torch.device(name)


def autocast(device: torch.device, precision: str) -> torch.autocast:
    """The context in which a forward pass runs."""
    if precision == "float32":
        return torch.autocast("cpu", enabled=False)
    if device.type == "cuda" and precision == "bfloat16" and not torch.cuda.is_bf16_supported():
        raise InvalidInput("This GPU has no bfloat16. Use the precision float16 or float32.")
    return torch.autocast(device.type, dtype=getattr(torch, precision))


def check_against_cpu(model: nn.Module, windows: Windows) -> None:
    """Refuse a device whose forecasts differ from the CPU's. MPS has been known to be silently wrong."""
    few = windows.thin(4)
    gap = (predict(model, few) - predict(copy.deepcopy(model).cpu(), few)).abs().max() / max(few.scaler.std)
    if gap > 1e-3:
        raise InvalidInput(f"This device's forecasts are {gap:.2g} deviations off the CPU's. Use the device cpu.")


@contextmanager
def explaining_memory(config: TrainConfig) -> Iterator[None]:
    """Turn a refused allocation into advice. Only CUDA's allocator raises a class of its own."""
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        if not isinstance(error, MemoryError) and not re.search("out of memory|allocate memory", str(error)):
            raise
        parts = min(2 * config.accumulate, config.batch_size)
        split = f"--accumulate {parts} splits the batch size of {config.batch_size}, " * (parts > config.accumulate)
        raise OutOfMemory(
            f"Training ran out of memory. Any checkpoint is whole. To resume in less memory, {split}--recompute makes "
            "HimNet and MSDR keep less for the backward pass. --precision bfloat16 also helps, but needs a new run "
            "folder. In Python these are fields of TrainConfig."
        ) from error
