"""Time and peak memory of one HimNet training step at the METR-LA settings: textbook form against fast form.

Each form runs in a process of its own, so that neither inherits the other's memory. The textbook form is read
from its chapter and needs about 6 GB. Linux and macOS only.
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import time
from pathlib import Path

import torch

from stlab.course.textbook import load_textbook
from stlab.data import Inputs, Shape
from stlab.models import HimNet, HimNetConfig

CHAPTER = Path(__file__).parents[1] / "notebooks" / "05_himnet.ipynb"


def measure(form: str, places: int, batch: int, repeats: int) -> tuple[float, float]:
    """Median seconds for forward, backward, clipping and Adam after one warm-up, and the process's peak GB."""
    torch.manual_seed(0)
    model = (HimNet if form == "fast" else load_textbook(CHAPTER).HimNet)(Shape(places), HimNetConfig())
    optimiser = torch.optim.Adam(model.parameters(), eps=1e-3)
    x, y = torch.randn(2, batch, 12, places, 1)
    inputs = Inputs(x, x.isfinite(), torch.randint(288, (batch, 24)), torch.randint(7, (batch, 24)))
    seconds = []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        optimiser.zero_grad()
        (model(inputs) - y).abs().mean().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 5)
        optimiser.step()
        seconds.append(time.perf_counter() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return statistics.median(seconds[1:]), peak / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("places", 207), ("batch", 16), ("repeats", 5)):
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()

    results = []
    for form in ("textbook", "fast"):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            results.append(pool.apply(measure, (form, args.places, args.batch, args.repeats)))
        print(f"{form:<9}{results[-1][0]:6.2f} s a step{results[-1][1]:6.2f} GB at peak", flush=True)
    (slow, large), (fast, small) = results
    print(f"The fast form is {slow / fast:.1f} times as fast, in {small / large:.0%} of the memory.")


if __name__ == "__main__":
    main()
