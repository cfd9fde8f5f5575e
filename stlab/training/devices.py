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
    """The device of that name.

    "auto" is CUDA if there is a GPU, and else the CPU. "mps" must be asked for.
    """
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    kind, colon, index = str(name).partition(":")
    counts = {
        "cpu": 1,
        "cuda": torch.cuda.device_count(),
        "mps": int(torch.backends.mps.is_available()),
    }
    if kind not in counts or (colon and not index.isdecimal()):
        raise InvalidInput(f"Unknown device {name!r}. Choose from: auto, cpu, cuda, cuda:N, mps.")
    if int(index or 0) >= counts[kind]:
        raise InvalidInput(
            f"Device {name} is not available: torch finds {counts[kind]} of kind {kind}. "
            "Try the device cpu."
        )
    return torch.device(name)


def has_bfloat16(device: torch.device) -> bool:
    """Older GPUs, such as Colab's T4, only emulate bfloat16. That is slow, and does not count."""
    if device.type != "cuda":
        return True
    return torch.cuda.is_bf16_supported(including_emulation=False)


def autocast(device: torch.device, precision: str) -> torch.autocast:
    """The context in which a forward pass runs."""
    if precision == "float32":
        return torch.autocast("cpu", enabled=False)
    if precision == "bfloat16" and not has_bfloat16(device):
        raise InvalidInput("This GPU has no bfloat16. Use the precision float16 or float32.")
    return torch.autocast(device.type, dtype=getattr(torch, precision))


def check_against_cpu(model: nn.Module, windows: Windows) -> None:
    """Refuse a device whose forecasts differ from the CPU's. MPS has been silently wrong before."""
    few = windows.thin(4)
    on_device = predict(model, few)
    on_cpu = predict(copy.deepcopy(model).cpu(), few)
    gap = (on_device - on_cpu).abs().max() / max(few.scaler.std)
    if gap > 1e-3:
        raise InvalidInput(
            f"This device's forecasts are {gap:.2g} standard deviations off the CPU's. "
            "Use the device cpu."
        )


@contextmanager
def explaining_memory(config: TrainConfig, device: torch.device) -> Iterator[None]:
    """Turn a refused allocation into advice."""
    try:
        yield
    except MemoryError as error:
        raise OutOfMemory(_memory_advice(config, device)) from error
    except RuntimeError as error:
        # Only CUDA's allocator raises a class of its own, so we go by the words.
        if re.search("out of memory|allocate memory", str(error)):
            raise OutOfMemory(_memory_advice(config, device)) from error
        raise


def _memory_advice(config: TrainConfig, device: torch.device) -> str:
    advice = "Training ran out of memory. Any checkpoint is whole. To resume in less memory, "
    parts = min(2 * config.accumulate, config.batch_size)
    if parts > config.accumulate:
        advice += f"--accumulate {parts} splits the batch size of {config.batch_size}, "
    half_precision = "bfloat16" if has_bfloat16(device) else "float16"
    return advice + (
        "--recompute makes HimNet and MSDR keep less for the backward pass. "
        f"--precision {half_precision} also helps, but needs a new run folder. "
        "In Python these are fields of TrainConfig."
    )
