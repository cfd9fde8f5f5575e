"""Small trainings that a test runs in one process, and through torchrun in several: `distributed_cases.py FOLDER`."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import save_file

from stlab import datasets
from stlab.data import split, split_frames
from stlab.errors import InvalidInput
from stlab.models import GRU, MSDR, AutoST, AutoSTConfig, HimNet, HimNetConfig, MSDRConfig
from stlab.training import TrainConfig, distributed, fit, search

# 13 training windows make batches of 6, 6 and 1, and the last leaves a process idle. With this eps, Adam's step is
# proportional to the gradient, so that a wrong factor shows.
CONFIG = TrainConfig(steps=5, batch_size=6, lr=0.1, eps=10.0, clip=1e6, validate_every=5, validation_windows=5)


def with_holes(series):
    """Whole time steps are missing, so that some windows have many targets and others few."""
    rng = np.random.default_rng(0)
    mask = rng.random(series.mask.shape) < rng.choice([0.0, 0.3, 1.0], len(series))[:, None, None]
    return replace(series, mask=mask, values=np.where(mask, series.values, np.nan).astype("f"))


def few(splits):
    return splits._replace(train=splits.train[:13])


def build(case):
    """The model, its splits, and the changes to CONFIG."""
    torch.manual_seed(0)
    if case == "search":
        city = with_holes(datasets.simulate_city(trip=1))
        splits = few(split_frames(city))
        model = AutoST(splits.train.shape, AutoSTConfig(width=4, layers=2), city.grid).prepare(splits.train)
        return model, splits, {"loss": "mse"}
    town = with_holes(datasets.simulate_town(places=4, weeks=1, minutes=60).series)
    splits = few(split(town, history=3, horizon=3))
    shape = splits.train.shape
    if case == "himnet":  # teacher forcing, and a table that gets no gradient
        config = HimNetConfig(hidden=4, spatial=2, mixed=2, without="spatial-embedding")
        return HimNet(shape, config), splits, {"forcing_decay": 2.0, "loss": "huber"}
    if case == "msdr":  # a loss that is no sum, and a penalty
        config = MSDRConfig(network="demand", hidden=4, layers=1, rank=2, target="level", sparsity=0.1)
        return MSDR(shape, config).prepare(splits.train), splits, {"loss": "rmse", "lr": 1.0}
    return GRU(shape, 4), splits, {"optimiser": "muon", "lr": 0.01}


def outcome(case, **changes):
    model, splits, own = build(case)
    config = replace(CONFIG, **own, **changes)
    history = search(model, splits, config, gate_lr=10.0) if case == "search" else fit(model, splits, config)
    return model.state_dict() | {name: torch.tensor(history.records[-1][name]) for name in ("loss", "val_mae")}


SHARED = {
    "gru": {},
    "himnet": {"accumulate": 2, "recompute": True},
    "msdr": {"accumulate": 2},
    "search": {},
}

if __name__ == "__main__":
    with distributed.process_group("cpu"):
        for case, changes in SHARED.items():
            tensors = {name: tensor.contiguous() for name, tensor in outcome(case, **changes).items()}
            save_file(tensors, Path(sys.argv[1], f"{case}-{distributed.rank()}.safetensors"))
        try:
            outcome("gru", seed=distributed.rank())
        except InvalidInput as error:
            Path(sys.argv[1], f"refusal-{distributed.rank()}.txt").write_text(str(error))
