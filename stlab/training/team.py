"""The processes that train one model together. Without a process group, the team is this process alone."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

import torch
import torch.distributed as dist
from torch import Tensor

from stlab.errors import InvalidInput, StlabError

_LOST = re.compile(r"Connection (closed|reset) by peer|Broken pipe|remote process exited")


def _formed() -> bool:
    return dist.is_available() and dist.is_initialized()


def size() -> int:
    return dist.get_world_size() if _formed() else 1


def rank() -> int:
    return dist.get_rank() if _formed() else 0


def leads() -> bool:
    """The first process alone writes and speaks."""
    return rank() == 0


def total(part: Tensor) -> Tensor:
    """The sum of every process's `part`. It returns once all have called it."""
    if size() == 1:
        return part
    summed = part.detach().to("cuda" if dist.get_backend() == "nccl" else part.device, copy=True)
    dist.all_reduce(summed)
    return summed.to(part.device)


def meet() -> None:
    """Wait until all processes have come this far."""
    total(torch.zeros(1))


def check_agreement(facts: object, problem: str) -> None:
    """Raise `problem` in all processes unless the repr of `facts` is the same in all."""
    digests = torch.zeros(size(), dtype=torch.int64)
    digests[rank()] = int.from_bytes(hashlib.sha256(repr(facts).encode()).digest()[:7])
    if len(total(digests).unique()) > 1:
        raise InvalidInput(problem)


@contextmanager
def joined(device: str) -> Iterator[None]:
    """Under torchrun, form the process group, with a GPU for each process. Otherwise do nothing."""
    if int(os.environ.get("WORLD_SIZE", 1)) == 1 or "LOCAL_RANK" not in os.environ or _formed():
        yield
        return
    if device not in ("auto", "cpu", "cuda"):
        raise InvalidInput(f"Under torchrun each process picks its own device. Give auto, cpu or cuda, not {device}.")
    local, on_gpus = int(os.environ["LOCAL_RANK"]), device != "cpu" and torch.cuda.is_available()
    if on_gpus:
        if local >= torch.cuda.device_count():
            raise InvalidInput(f"There are more processes than the {torch.cuda.device_count()} GPUs of this machine.")
        torch.cuda.set_device(local)
    dist.init_process_group("nccl" if on_gpus else "gloo")
    try:
        yield
    except RuntimeError as error:  # torch has no class of its own for this
        if not _LOST.search(str(error)):
            raise
        raise StlabError(
            "Another process of this run has ended. Any checkpoint is whole, and the same command resumes it."
        ) from error
    finally:
        dist.destroy_process_group()
