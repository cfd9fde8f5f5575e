"""The time of one search step, which updates weights and gates: the fast form, the textbook form, and DARTS-style.

The default size is the paper's, on a simulated grid as large as TaxiBJ's. The three take turns within one run.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import torch
from race import CHAPTERS

from stlab import datasets
from stlab.course.lessons.textbook import load_textbook
from stlab.data import split_frames
from stlab.models import AutoST, AutoSTConfig
from stlab.training import TrainConfig
from stlab.training.search import Search


def steps(args: argparse.Namespace) -> dict[str, Callable[[], object]]:
    city, book = datasets.simulate_city(trip=1, size=args.grid), load_textbook(CHAPTERS / "04_autost.ipynb")
    splits, config = split_frames(city), AutoSTConfig(width=args.width, layers=args.layers)
    training = TrainConfig(steps=args.repeats + 1, batch_size=args.batch, loss="mse")

    def packaged(trunk: str) -> Callable[[], object]:
        model = AutoST(splits.train.shape, replace(config, trunk=trunk), city.grid).prepare(splits.train)
        return partial(Search(model, training, 2e-4, torch.device("cpu")).step, splits)

    trunk = book.SupernetTrunk(config.width, config.layers)
    supernet = book.AutoST(splits.train, config.groups, trunk, config.width, config.kernel)
    optimisers = book.make_optimisers(supernet)

    def textbook() -> None:
        for optimiser, windows in zip(optimisers, (splits.train, splits.val), strict=True):
            optimiser.zero_grad()
            book.batch_loss(supernet, windows, args.batch).backward()
            optimiser.step()

    return {"fast": packaged("searched"), "textbook": textbook, "DARTS-style": packaged("darts")}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for option, default in (("grid", 32), ("width", 64), ("layers", 8), ("batch", 32), ("repeats", 3)):
        parser.add_argument(f"--{option}", type=int, default=default)
    args = parser.parse_args()
    torch.manual_seed(0)
    forms = steps(args)
    seconds: dict[str, list[float]] = {name: [] for name in forms}
    for _ in range(args.repeats + 1):
        for name, step in forms.items():
            started = time.perf_counter()
            step()
            seconds[name].append(time.perf_counter() - started)
    medians = {name: statistics.median(times[1:]) for name, times in seconds.items()}
    for name, median in medians.items():
        print(f"{name:<12}{median:7.3f} s a step, {median / medians['fast']:.2f} times the fast form's")
