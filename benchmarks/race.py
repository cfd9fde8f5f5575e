"""Racing a textbook form against a fast form, for time and peak memory. Linux and macOS only.

Each form runs in a process of its own, so that neither inherits the other's memory.
"""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import torch

from stlab.data import Inputs

CHAPTERS = Path(__file__).parents[1] / "notebooks"
Build = Callable[[str], tuple[torch.nn.Module, Inputs]]


def peak_memory() -> float:
    """Of this process so far, in GB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def measure(build: Build, form: str, repeats: int) -> tuple[float, float]:
    """Median seconds for forward, backward, clipping and Adam after one warm-up, and the process's peak GB."""
    torch.manual_seed(0)
    model, inputs = build(form)
    optimiser, y, seconds = torch.optim.Adam(model.parameters(), eps=1e-3), torch.randn_like(inputs.x), []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        optimiser.zero_grad()
        (model(inputs) - y).abs().mean().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 5)
        optimiser.step()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds[1:]), peak_memory()


def race(build: Build, repeats: int) -> None:
    """`build` maps "textbook" or "fast" to a model and its inputs."""
    results = []
    for form in ("textbook", "fast"):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            results.append(pool.apply(measure, (build, form, repeats)))
        print(f"{form:<9}{results[-1][0]:6.2f} s a step{results[-1][1]:6.2f} GB at peak", flush=True)
    (slow, large), (fast, small) = results
    print(f"The fast form is {slow / fast:.1f} times as fast, in {small / large:.0%} of the memory.")
