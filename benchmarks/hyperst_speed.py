"""What a training step of each HyperST model costs, as a multiple of its plain backbone's.

A step is forward, backward, clipping and Adam, on random inputs of the real sets' sizes. The two models take turns.
"""

import argparse
import statistics
import time

import numpy as np
import torch
from torch import nn

from stlab import datasets
from stlab.course import Recipe, recipe
from stlab.data import Inputs, Shape

BACKBONES = {
    "hyperst": "lstm",
    "hyperst-lstm-g": "lstm",
    "hyperst-cnn": "cnn",
    "hyperst-gcgru": "gcgru",
    "hyperst-dcgru": "dcrnn",
}
# data: (channels, attributes, grid)
SIZES = {
    "los_loop": (1, 6, None),
    "bikenyc": (2, 18, (16, 8)),
    "metr_la": (1, 6, None),
    "beijing_taxi": (2, 989, (32, 32)),
}


def step(model: nn.Module, optimiser: torch.optim.Optimizer, inputs: Inputs) -> float:
    started = time.perf_counter()
    optimiser.zero_grad()
    model(inputs).abs().mean().backward()
    torch.nn.utils.clip_grad_norm_(model.parameters(), 5)
    optimiser.step()
    return time.perf_counter() - started


def measure(plan: Recipe, data: str, repeats: int) -> list[float]:
    """Median seconds of the backbone and of the model, at the same widths, after two steps to warm up."""
    assert plan.training is not None
    (channels, facts, grid), places, batch = SIZES[data], datasets.card(data).size[1], plan.training.batch_size
    shape, rng = Shape(places, channels, plan.history, plan.horizon), np.random.default_rng(0)
    plain = Recipe(model=BACKBONES[plan.model], options=plan.options, training=plan.training)
    graph, attributes = rng.random((places, places)), rng.random((places, facts))
    models = [each.build(shape, graph, attributes=attributes, grid=grid) for each in (plain, plan)]
    optimisers = [torch.optim.Adam(model.parameters()) for model in models]
    x, steps = torch.randn(batch, shape.history, places, channels), (batch, shape.history + shape.horizon)
    inputs = Inputs(x, x.isfinite(), torch.randint(288, steps), torch.randint(7, steps))
    rounds = [[step(*pair, inputs) for pair in zip(models, optimisers, strict=True)] for _ in range(repeats + 2)]
    return [statistics.median(times) for times in zip(*rounds[2:], strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", choices=("laptop", "paper"), default="laptop")
    parser.add_argument("--models", nargs="+", choices=BACKBONES, default=list(BACKBONES))
    args = parser.parse_args()
    profile = args.profile
    roads, cells, repeats = ("los_loop", "bikenyc", 60) if profile == "laptop" else ("metr_la", "beijing_taxi", 5)
    for model in args.models:
        backbone = BACKBONES[model]
        data = cells if model in ("hyperst-cnn", "hyperst-lstm-g") else roads
        plain, hyper = measure(recipe(model, data, profile), data, repeats)
        print(f"{model:<15}{data:<13}{1000 * hyper:7.1f} ms, {backbone:<6}{1000 * plain:7.1f} ms: {hyper / plain:.2f}")


if __name__ == "__main__":
    main()
