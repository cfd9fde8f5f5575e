"""Racing a textbook form against a fast form, for time and peak memory. Linux and macOS only.

Each form runs in a process of its own, so that neither inherits the other's memory.
"""

import multiprocessing
import resource
import statistics
import sys
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

import arithmetic
import torch

from stlab.data import Inputs
from stlab.models.layers import Recomputing

CHAPTERS = Path(__file__).parents[1] / "notebooks"
Result = TypeVar("Result")
Build = Callable[[str], tuple[torch.nn.Module, Inputs]]


def peak_memory() -> float:
    """Of this process so far, in GB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def isolated(function: Callable[..., Result], *arguments: object) -> Result:
    """Call `function` in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def training_step(build: Build, form: str) -> Callable[[], None]:
    """Forward, backward, clipping and Adam. The forms "bfloat16" and "recompute" are the fast one with that option."""
    torch.manual_seed(0)
    model, inputs = build(form)
    if isinstance(model, Recomputing):
        model.recompute = form == "recompute"
    optimiser = torch.optim.Adam(model.parameters(), eps=1e-3)

    def step() -> None:
        optimiser.zero_grad()
        with torch.autocast("cpu", enabled=form == "bfloat16"):
            forecast = model(inputs)
        (forecast - torch.randn_like(forecast)).abs().mean().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 5)
        optimiser.step()

    return step


def median_seconds(step: Callable[[], object], repeats: int) -> float:
    """After one warm-up."""
    return statistics.median(timeit.repeat(step, number=1, repeat=repeats + 1)[1:])


def measure(build: Build, form: str, repeats: int) -> tuple[float, float]:
    """The seconds of a training step, and the process's peak GB."""
    return median_seconds(training_step(build, form), repeats), peak_memory()


def _arithmetic(build: Build, repeats: int) -> str:
    return arithmetic.report(step := training_step(build, "fast"), median_seconds(step, repeats))


def race(build: Build, repeats: int) -> None:
    """`build` maps "textbook" to that form and its inputs, and any other name to the fast form."""
    results = {}
    for form in ("textbook", "fast", "recompute", "bfloat16"):
        seconds, memory = results[form] = isolated(measure, build, form, repeats)
        slow, large = results["textbook"]
        print(f"{form:<10}{seconds:6.2f} s a step{memory:6.2f} GB: {slow / seconds:.1f} times, {memory / large:.0%}")
    print(isolated(_arithmetic, build, repeats))
