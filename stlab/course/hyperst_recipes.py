"""The sizes and schedules of HyperST-Net, its backbones and its controls. docs/results.md says how they were chosen."""

import math
from typing import Any

from stlab import datasets
from stlab.errors import InvalidInput
from stlab.training import TrainConfig

# name: (backbone, form)
FAMILY = {
    "hyperst": ("lstm", "scaled"),
    "hyperst-lstm-g": ("lstm", "general"),
    "hyperst-cnn": ("cnn", "scaled"),
    "hyperst-gcgru": ("gcgru", "scaled"),
    "hyperst-dcgru": ("dcgru", "scaled"),
    "lstm": ("lstm", "plain"),
    "cnn": ("cnn", "plain"),
    "gcgru": ("gcgru", "plain"),
    "dcrnn": ("dcgru", "plain"),
    "st-lstm": ("lstm", "concat"),
    "st-cnn": ("cnn", "concat"),
}
_TASKS = {
    **dict.fromkeys(("beijing_prsa", "beijing_aqi36", "smog"), "air"),
    **dict.fromkeys(("bikenyc", "beijing_taxi", "commuters"), "flow"),
    "lakes": "lakes",
}

# The paper's Table 1. (task, model): (trunk, head, hidden). A backbone or control has the size of its scaled form.
_PAPER = {
    ("air", "hyperst-lstm-g"): ((16,), (8, 2), (16, 16)),
    ("air", "lstm"): ((16,), (8, 4), (32, 32)),
    ("traffic", "lstm"): ((32,), (8, 4), (128, 128)),
    ("traffic", "gcgru"): ((64, 8), (8, 4), (64, 64)),
    ("traffic", "dcgru"): ((64, 8), (8, 4), (64, 64)),
    ("flow", "hyperst-lstm-g"): ((64, 4), (16, 2), (32, 16)),
    ("flow", "lstm"): ((64, 16), (16, 8), (32, 32)),
    ("flow", "cnn"): ((64, 16), (8, 8), (64, 32)),
}


def _paper(model: str, data: str, task: str) -> tuple[dict[str, Any], TrainConfig]:
    """The paper says nothing of training. Traffic has DCRNN's recipe, and the other tasks that of ST-MetaNet."""
    key = task, model if model == "hyperst-lstm-g" else FAMILY[model][0]
    if key not in _PAPER or data not in datasets.CATALOG:
        raise InvalidInput(
            f"HyperST-Net's paper gives no size for {model} on data like {data}. Use the laptop profile."
        )
    card, batch = datasets.card(data), 16 if task == "flow" else 64
    epoch = math.ceil(round(card.split[0] * (card.size[0] - sum(card.window) + 1)) / batch)
    options: dict[str, Any] = {
        name: list(widths) for name, widths in zip(("trunk", "head", "hidden"), _PAPER[key], strict=True)
    }
    shared: dict[str, Any] = {"batch_size": batch, "lr": 0.01, "schedule": "milestones"}
    if task != "traffic":
        return options, TrainConfig(steps=28_080, milestones=(7020, 14_040, 21_060), **shared)
    milestones = tuple(epoch * n for n in (20, 30, 40, 50))
    training = TrainConfig(
        steps=100 * epoch, eps=1e-3, milestones=milestones, forcing_decay=2000, patience=50, **shared
    )
    return options | {"decoder": True, "calendar": "time"}, training


# task: (hidden, steps, batch, learning rate)
_LAPTOP = {
    "traffic": (24, 600, 8, 0.04),
    "air": (24, 500, 64, 0.04),
    "flow": (24, 500, 8, 0.04),
    "lakes": (16, 300, 6, 0.16),
}
_FASTER_ON_TRAFFIC = ("lstm", "hyperst", "hyperst-lstm-g", "gcgru", "hyperst-gcgru")
# At a recurrent backbone's best rate, the tanh layers of its generator saturate. These parts learn at a fifth of it.
_GENERATORS = {
    "hyperst": ("spatial", "*.scales", "*.shifts"),
    "hyperst-lstm-g": ("spatial", "*.changes", "*.shifts"),
    "hyperst-gcgru": ("spatial", "*_scales"),
    "hyperst-dcgru": ("spatial", "*_scales"),
}


def hyperst_settings(model: str, data: str, profile: str) -> tuple[dict[str, Any], TrainConfig]:
    """The options that the model's name leaves open, and its training. Unknown data counts as traffic."""
    task, backbone = _TASKS.get(data, "traffic"), FAMILY[model][0]
    if profile == "paper":
        return _paper(model, data, task)
    hidden, steps, batch, lr = _LAPTOP[task]
    lr = 0.01 if backbone == "cnn" else 0.08 if task == "traffic" and model in _FASTER_ON_TRAFFIC else lr
    if backbone in ("gcgru", "dcgru"):
        steps //= 2  # each costs about twice an LSTM's
    if data == "beijing_aqi36":
        batch = 24  # it has three times the stations
    if profile == "demo" and task == "lakes":
        steps //= 2
    elif profile == "demo":
        hidden, steps, batch, lr = 12, 50, 8, 0.03 if backbone == "cnn" else 0.06
    options: dict[str, Any] = {"hidden": [hidden] * (2 if backbone == "cnn" else 1), "trunk": [32, 16], "head": [8, 4]}
    if task != "lakes":
        options |= {"calendar": "sine", "predict_change": True}
    return options, TrainConfig(
        steps=steps,
        batch_size=batch,
        optimiser="muon",
        lr=lr,
        lr_scale=dict.fromkeys(_GENERATORS.get(model, ()), 0.2),
        betas=(0.9, 0.99),
        validate_every=steps // 5,
        validation_windows=16 * batch,
    )
