"""Time and memory with ten times the steps of PEMS08, or with ten times each model's places. Linux and macOS only."""

import argparse
import math
import tempfile
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import torch
from race import isolated, measure, median_seconds, peak_memory
from scipy.optimize import brentq, nnls
from scipy.sparse import diags

from stlab import course, datasets
from stlab.data import Inputs, Shape
from stlab.models import STNN, AutoST, AutoSTConfig, Relations, STNNConfig

BATCH, DEVICE_GB = 4, 16
# model: the data set whose places it starts from, and whose `paper` settings it has
MODELS = {
    "hyperst": "metr_la",
    "hyperst-dcgru": "metr_la",
    "msdr-flow": "pems08",
    "msdr-demand": "nyc_taxi",
    "autost": "taxibj",
    "himnet": "metr_la",
}
STNN_PLACES = {"stnn-r": 2000, "stnn-d": 500}


def longer(model: str, times: int) -> tuple[float, float, float]:
    """Seconds a step and peak GB of a whole short run on PEMS08 repeated `times` over, and the series' own GB."""
    series = datasets.load("pems08")
    values, mask = (np.tile(part, (times, 1, 1)) for part in (series.values, series.mask))
    clock = pd.date_range(series.times[0], periods=len(values), freq=series.step)
    series = replace(series, values=values, mask=mask, times=clock)
    steps = 1000 if model == "stid" else 50
    plan = course.recipe(model, "pems08").with_training(steps=steps, validate_every=steps, validation_windows=8)
    with tempfile.TemporaryDirectory() as folder:
        seconds = course.train(plan, series, folder, device="cpu").history.seconds
    return seconds / steps, peak_memory(), (values.nbytes + mask.nbytes) / 1e9


def _road(places: int) -> np.ndarray:
    return diags([1.0, 1.0], [-1, 1], (places, places), dtype="f").toarray()


def build(model: str, places: int, _: str) -> tuple[torch.nn.Module, Inputs]:
    net: torch.nn.Module
    if model == "autost":
        config = AutoSTConfig(width=64, layers=8)
        shape = Shape(places, 2, sum(config.groups), 1, covariates=9)
        net = AutoST(shape, config, (32, places // 32))
    else:
        shape = Shape(places, 2 if model == "msdr-demand" else 1)
        plan = course.recipe(model, MODELS[model], "paper")
        plan = plan.with_options(target="level") if plan.model == "msdr" else plan
        graph = _road(places) if model in ("msdr-flow", "hyperst-dcgru") else None
        net = plan.build(shape, graph, attributes=np.random.default_rng(0).random((places, 6)))
    x = torch.randn(BATCH, shape.history, places, shape.channels)
    clock = torch.zeros(BATCH, shape.history + shape.horizon, dtype=torch.long)
    return net, Inputs(x, x.isfinite(), clock, clock, external=torch.rand(BATCH, 9))


def wider(model: str, places: int) -> tuple[float, float]:
    """Seconds a step, and the peak GB beyond what the libraries take. STNN fits 100 steps with 10 latents."""
    torch.optim.Adam([torch.zeros(1, requires_grad=True)])  # the first optimiser imports a great deal
    before = peak_memory()
    if model in STNN_PLACES:
        x, refine = torch.randn(1, 100, places, 1), model == "stnn-r"
        relations = Relations.powers(_road(places)) if refine else None
        net = STNN(x, x.isfinite(), relations, STNNConfig(variant="refine" if refine else "discover", latent=10))
        optimiser = torch.optim.Adam(net.parameters())

        def step() -> None:
            optimiser.zero_grad()
            net.objective().sum().backward()
            optimiser.step()

        return median_seconds(step, 3), peak_memory() - before
    seconds, peak = measure(partial(build, model, places), "fast", 1)
    return seconds, peak - before


def largest(sizes: list[int], memory: tuple[float, ...]) -> float:
    """Where a + b N + c N^2, fitted with no negative term, reaches the device's memory."""
    terms = nnls(np.vander(sizes, 3), memory)[0]
    return brentq(lambda places: np.polyval(terms, places) - DEVICE_GB, 1, 1e9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("axis", choices=("steps", "places"))
    args = parser.parse_args()
    for model in ("stid", "himnet") if args.axis == "steps" else ():
        (quick, small, short), (slow, large, long) = (isolated(longer, model, times) for times in (1, 10))
        print(f"{model}: {1000 * quick:.1f} and {1000 * slow:.1f} ms a step, {slow / quick:.2f} times.", end=" ")
        print(f"The peak grows by {large - small:.2f} GB, and the series by {long - short:.2f} GB.", flush=True)
    for model in (*STNN_PLACES, *MODELS) if args.axis == "places" else ():
        sizes = [(STNN_PLACES.get(model) or datasets.card(MODELS[model]).size[1]) * times for times in (1, 5, 10)]
        seconds, memory = zip(*(isolated(wider, model, places) for places in sizes), strict=True)
        fits = largest(sizes, memory)
        print(
            f"{model}: {sizes[0]} to {sizes[-1]} places, {seconds[0]:.3f} to {seconds[-1]:.2f} s, {memory[0]:.2f} to "
            f"{memory[-1]:.2f} GB. About {round(fits, 1 - int(math.log10(fits))):,.0f} fit in {DEVICE_GB} GB.",
            flush=True,
        )


if __name__ == "__main__":
    main()
