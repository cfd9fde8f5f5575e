"""HyperST-Net's laptop recipes on real data: every model beside its backbone and its control, over several seeds.

On los_loop it also trains on shuffled attributes, and forecasts sensors that were left out of training.
Takes about half an hour on two cores. The runs are kept in STLAB_HOME, so the study resumes.
"""

import argparse
import sys
from dataclasses import replace
from itertools import product

import numpy as np

from stlab import datasets
from stlab.course import recipe, recorded, train
from stlab.data import Series

LSTMS = ("lstm", "st-lstm", "hyperst", "hyperst-lstm-g")
MODELS = {
    "los_loop": (*LSTMS, "gcgru", "hyperst-gcgru", "dcrnn", "hyperst-dcgru"),
    "bikenyc": (*LSTMS, "cnn", "st-cnn", "hyperst-cnn"),
    "beijing_prsa": LSTMS,
    "beijing_aqi36": LSTMS,
}


def some_places(series: Series, chosen: np.ndarray) -> Series:
    assert series.attributes is not None
    places = [series.places[i] for i in np.flatnonzero(chosen)]
    return replace(
        series,
        values=series.values[:, chosen],
        mask=series.mask[:, chosen],
        places=tuple(places),
        attributes=series.attributes.loc[places],
        adjacency=None,
        distances=None,
        coordinates=None,
    )


def measure(model: str, seed: int, series: Series, condition: str = "", new: Series | None = None) -> dict[str, object]:
    run = train(recipe(model, series.name).with_training(seed=seed), series)
    if not run.history.complete:
        sys.exit(f"{run}. Nothing was recorded.")
    scores = (run if new is None else run.transfer(new)).evaluate()
    errors = {"mae": scores.mae, "rmse": scores.rmse}
    if series.name == "los_loop":
        errors |= {"mae, 15 min": scores.at(3).mae, "mae, 60 min": scores.at(12).mae}
    row: dict[str, object] = {"data": series.name, "model": model, "condition": condition, "seed": seed}
    row |= {name: round(value, 4) for name, value in errors.items()}
    print(row, run.history, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds, runs = range(parser.parse_args().seeds), []
    for data, models in MODELS.items():
        series = datasets.load(data)
        runs += [measure(model, seed, series) for model, seed in product(models, seeds)]

    roads = datasets.load("los_loop")
    assert roads.attributes is not None
    left_out = np.arange(len(roads.places)) % 4 == 0
    known, new = some_places(roads, ~left_out), some_places(roads, left_out)
    for seed in seeds:
        shuffled = roads.attributes.sample(frac=1, random_state=seed).set_axis(roads.attributes.index)
        runs.append(measure("hyperst", seed, replace(roads, attributes=shuffled), "shuffled attributes"))
        runs += [measure(model, seed, known, "unseen places", new) for model in ("lstm", "hyperst")]
    used = [(model, data) for data, models in MODELS.items() for model in models]
    recorded.record("hyperst_gains", runs, used)


if __name__ == "__main__":
    main()
