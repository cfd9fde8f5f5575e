"""Several processes that train one model together, as torchrun starts them.

Without a process group there is just this process, and every function here does the obvious thing.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

import torch
import torch.distributed as dist
from torch import Tensor

from stlab.errors import InvalidInput, StlabError

_LOST_PROCESS = re.compile(r"Connection (closed|reset) by peer|Broken pipe|remote process exited")


def _has_group() -> bool:
    return dist.is_available() and dist.is_initialized()


def world_size() -> int:
    """The number of processes."""
    return dist.get_world_size() if _has_group() else 1


def rank() -> int:
    """This process's number, counted from 0."""
    return dist.get_rank() if _has_group() else 0


def is_main_process() -> bool:
    """Only the first process writes files and prints."""
    return rank() == 0


def sum_over_processes(part: Tensor) -> Tensor:
    """The sum of every process's `part`. It returns once all have called it."""
    if world_size() == 1:
        return part
    device = "cuda" if dist.get_backend() == "nccl" else part.device
    total = part.detach().to(device, copy=True)
    dist.all_reduce(total)
    return total.to(part.device)


def barrier() -> None:
    """Wait until all processes have come this far."""
    sum_over_processes(torch.zeros(1))


def check_agreement(facts: object, problem: str) -> None:
    """Raise `problem` in all processes, unless the repr of `facts` is the same in all."""
    digest = hashlib.sha256(repr(facts).encode()).digest()
    digests = torch.zeros(world_size(), dtype=torch.int64)
    digests[rank()] = int.from_bytes(digest[:7])
    if len(sum_over_processes(digests).unique()) > 1:
        raise InvalidInput(problem)


@contextmanager
def process_group(device: str) -> Iterator[None]:
    """Under torchrun, form the process group, with a GPU for each process. Otherwise do nothing."""
    under_torchrun = int(os.environ.get("WORLD_SIZE", 1)) > 1 and "LOCAL_RANK" in os.environ
    if not under_torchrun or _has_group():
        yield
        return
    if device not in ("auto", "cpu", "cuda"):
        raise InvalidInput(
            "Under torchrun each process picks its own device. "
            f"Give auto, cpu or cuda, not {device}."
        )

    on_gpus = device != "cpu" and torch.cuda.is_available()
    if on_gpus:
        local_rank = int(os.environ["LOCAL_RANK"])
        gpus = torch.cuda.device_count()
        if local_rank >= gpus:
            raise InvalidInput(f"There are more processes than the {gpus} GPUs of this machine.")
        torch.cuda.set_device(local_rank)
    dist.init_process_group("nccl" if on_gpus else "gloo")
    try:
        yield
    except RuntimeError as error:  # torch has no class of its own for a lost process
        if not _LOST_PROCESS.search(str(error)):
            raise
        raise StlabError(
            "Another process of this run has ended. "
            "Any checkpoint is whole, and the same command resumes it."
        ) from error
    finally:
        dist.destroy_process_group()
