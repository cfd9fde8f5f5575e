"""The sizes and schedules of HyperST-Net, its backbones and its controls."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stlab import datasets
from stlab.course.entries import Entrant, ModelEntry, Preset, Presets
from stlab.course.presets.schedules import steps_per_epoch
from stlab.data import Shape
from stlab.errors import InvalidInput
from stlab.models import HyperST, HyperSTConfig
from stlab.training import TrainConfig

_GRAPH_BACKBONES = ("gcgru", "dcgru")
# All other data counts as "traffic".
_TASKS = {
    "beijing_prsa": "air",
    "beijing_aqi36": "air",
    "smog": "air",
    "bikenyc": "flow",
    "beijing_taxi": "flow",
    "commuters": "flow",
    "lakes": "lakes",
}


class _Widths(NamedTuple):
    trunk: list[int]
    head: list[int]
    hidden: list[int]


# The paper's Table 1, by task and backbone. The LSTM with fully generated weights has its own rows.
# A plain backbone or a control has the size of its scaled form.
_PUBLISHED = {
    ("air", "lstm-g"): _Widths([16], [8, 2], [16, 16]),
    ("air", "lstm"): _Widths([16], [8, 4], [32, 32]),
    ("traffic", "lstm"): _Widths([32], [8, 4], [128, 128]),
    ("traffic", "gcgru"): _Widths([64, 8], [8, 4], [64, 64]),
    ("traffic", "dcgru"): _Widths([64, 8], [8, 4], [64, 64]),
    ("flow", "lstm-g"): _Widths([64, 4], [16, 2], [32, 16]),
    ("flow", "lstm"): _Widths([64, 16], [16, 8], [32, 32]),
    ("flow", "cnn"): _Widths([64, 16], [8, 8], [64, 32]),
}


class _Short(NamedTuple):
    hidden: int
    steps: int
    batch_size: int
    lr: float


_LAPTOP = {
    "traffic": _Short(hidden=24, steps=600, batch_size=8, lr=0.04),
    "air": _Short(hidden=24, steps=500, batch_size=64, lr=0.04),
    "flow": _Short(hidden=24, steps=500, batch_size=8, lr=0.04),
    "lakes": _Short(hidden=16, steps=300, batch_size=6, lr=0.16),
}
# At a recurrent backbone's best rate, the tanh layers that generate its weights saturate.
# So these parts, listed by backbone and form, learn at a fifth of that rate.
_GENERATORS = {
    ("lstm", "scaled"): ("spatial", "*.scales", "*.shifts"),
    ("lstm", "general"): ("spatial", "*.changes", "*.shifts"),
    ("gcgru", "scaled"): ("spatial", "*_scales"),
    ("dcgru", "scaled"): ("spatial", "*_scales"),
}


def row(name: str, backbone: str, form: str, *, showdown: Entrant | None = None) -> ModelEntry:
    """`backbone` and `form` are those of `HyperSTConfig`."""
    needs = ["covariates", "grid"]
    if form != "plain":
        needs.append("attributes")
    if backbone in _GRAPH_BACKBONES:
        needs.append("adjacency")
    presets: Presets = {
        "demo": partial(_short, profile="demo"),
        "laptop": partial(_short, profile="laptop"),
        "paper": _paper,
    }
    fixed = {"backbone": backbone, "form": form}
    return ModelEntry(name, _build, presets, needs=needs, fixed=fixed, showdown=showdown)


def _build(
    shape: Shape,
    attributes: ArrayLike | None = None,
    adjacency: np.ndarray | None = None,
    grid: tuple[int, int] | None = None,
    **options: Any,
) -> HyperST:
    return HyperST(shape, HyperSTConfig(**options), attributes, adjacency=adjacency, grid=grid)


def _paper(model: ModelEntry, data: str) -> Preset:
    """The paper says nothing of training. Traffic gets DCRNN's recipe, the rest ST-MetaNet's."""
    task = _TASKS.get(data, "traffic")
    backbone = "lstm-g" if model.fixed["form"] == "general" else model.fixed["backbone"]
    if (task, backbone) not in _PUBLISHED or data not in datasets.CATALOG:
        raise InvalidInput(
            f"HyperST-Net's paper gives no size for {model.name} on data like {data}. "
            "Use the laptop profile."
        )
    options: dict[str, Any] = _PUBLISHED[task, backbone]._asdict()
    batch_size = 16 if task == "flow" else 64
    shared: dict[str, Any] = {"batch_size": batch_size, "lr": 0.01, "schedule": "milestones"}
    if task != "traffic":
        training = TrainConfig(steps=28_080, milestones=(7020, 14_040, 21_060), **shared)
        return Preset(options, training)

    epoch = steps_per_epoch(data, batch_size)
    training = TrainConfig(
        steps=100 * epoch,
        eps=1e-3,
        milestones=tuple(epochs * epoch for epochs in (20, 30, 40, 50)),
        forcing_decay=2000,
        patience=50,
        **shared,
    )
    return Preset(options | {"decoder": True, "calendar": "time"}, training)


def _short(model: ModelEntry, data: str, *, profile: str) -> Preset:
    task = _TASKS.get(data, "traffic")
    backbone = model.fixed["backbone"]
    form = model.fixed["form"]

    hidden, steps, batch_size, lr = _LAPTOP[task]
    if backbone == "cnn":
        lr = 0.01
    elif task == "traffic" and backbone in ("lstm", "gcgru") and form != "concat":
        lr = 0.08
    if backbone in _GRAPH_BACKBONES:
        steps //= 2  # each costs about twice an LSTM's
    if data == "beijing_aqi36":
        batch_size = 24  # it has three times the stations

    if profile == "demo" and task == "lakes":
        steps //= 2
    elif profile == "demo":
        hidden = 12
        steps = 50
        batch_size = 8
        lr = 0.03 if backbone == "cnn" else 0.06

    layers = 2 if backbone == "cnn" else 1
    options: dict[str, Any] = {"hidden": [hidden] * layers, "trunk": [32, 16], "head": [8, 4]}
    if task != "lakes":
        options |= {"calendar": "sine", "predict_change": True}
    training = TrainConfig(
        steps=steps,
        batch_size=batch_size,
        optimiser="muon",
        lr=lr,
        lr_scale=dict.fromkeys(_GENERATORS.get((backbone, form), ()), 0.2),
        betas=(0.9, 0.99),
        validate_every=steps // 5,
        validation_windows=16 * batch_size,
    )
    return Preset(options, training)
