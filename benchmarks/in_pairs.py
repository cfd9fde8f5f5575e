"""Running a study's jobs two at a time. Small models finish sooner on one thread each than in turn on two."""

import multiprocessing
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import torch

Row = TypeVar("Row")


def in_pairs(measure: Callable[..., Row], jobs: Iterable[tuple[Any, ...]]) -> list[Row]:
    """measure(*job) for each job, in their order."""
    torch.set_num_threads(1)  # a record names the threads of the process that writes it
    with multiprocessing.get_context("spawn").Pool(2, torch.set_num_threads, (1,)) as pool:
        return pool.starmap(measure, jobs, chunksize=1)
