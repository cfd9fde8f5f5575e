"""The settings of STNN on every data set. All were chosen on folds before the test folds."""

from dataclasses import replace
from typing import Any

from stlab import datasets
from stlab.course.entries import Entrant, ModelEntry, Preset, Presets
from stlab.data import RollingOrigin
from stlab.models import STNN
from stlab.training import DescentConfig

_FAMILIES = {
    "pacific_sst": "sea",
    "ocean": "sea",
    "irish_wind": "wind",
    "heat": "heat",
    "heat_m": "heat",
}

_FLU = {"latent": 2, "activation": "tanh", "decay": 1e-5}
_SEA = {"decay": 1e-5}
_WIND = _FLU | {"latent": 1}
_HEAT = {"dynamics_weight": 0.01}
# By family of data and variant of the model: the fields of STNNConfig, and the descent.
_LAPTOP: dict[tuple[str, str], tuple[dict[str, Any], DescentConfig]] = {
    ("flu", "fixed"): (_FLU, DescentConfig(steps=300)),
    ("flu", "refine"): (_FLU, DescentConfig(steps=300)),
    ("flu", "discover"): (_FLU | {"sparsity": 3e-5}, DescentConfig(steps=300, relation_lr=0.1)),
    ("sea", "fixed"): (_SEA, DescentConfig(steps=50, lr=0.04)),
    ("sea", "refine"): (_SEA, DescentConfig(steps=50, lr=0.04)),
    ("sea", "discover"): ({}, DescentConfig(steps=30, lr=0.04, relation_lr=0.005)),
    ("wind", "fixed"): (_WIND | {"dynamics_weight": 1.0}, DescentConfig(steps=300)),
    ("wind", "refine"): (_WIND | {"dynamics_weight": 1.0}, DescentConfig(steps=300)),
    ("wind", "discover"): (_WIND | {"dynamics_weight": 0.01}, DescentConfig(steps=300)),
    # Without noise the objective is a long narrow valley, which takes much momentum.
    ("heat", "fixed"): (_HEAT, DescentConfig(steps=300, lr=0.05, betas=(0.95, 0.95))),
    ("heat", "refine"): (_HEAT, DescentConfig(steps=1200, betas=(0.98, 0.99))),
    ("heat", "discover"): (_HEAT, DescentConfig(steps=1500, lr=0.01, betas=(0.98, 0.99))),
}


def row(name: str, *, variant: str, showdown: Entrant | None = None) -> ModelEntry:
    """`variant` is that of `STNNConfig`."""
    presets: Presets = {"demo": _demo, "laptop": _laptop, "paper": _paper}
    fixed = {"variant": variant}
    return ModelEntry(name, STNN, presets, fixed=fixed, kind="folds", showdown=showdown)


def family(data: str) -> str:
    """Whose settings the data set of this name gets. Data that we have not tuned for gets flu's."""
    return _FAMILIES.get(data, "flu")


def _laptop(model: ModelEntry, data: str) -> Preset:
    variant = model.fixed["variant"]
    options, training = _LAPTOP[family(data), variant]
    protocol = datasets.card(data).rolling if data in datasets.CATALOG else None
    other = {
        "protocol": protocol or RollingOrigin(),
        "powers": "compass" if family(data) == "sea" and variant != "discover" else 1,
        "scaling": "none" if family(data) == "heat" else "centred",
    }
    return Preset(options | {"warm_start": True}, training, other)


def _demo(model: ModelEntry, data: str) -> Preset:
    laptop = _laptop(model, data)
    if family(data) == "heat":  # the rod is small, and is the same in every profile
        return laptop
    _, training = _LAPTOP[family(data), model.fixed["variant"]]
    return replace(laptop, training=replace(training, steps=min(training.steps, 150)))


def _paper(model: ModelEntry, data: str) -> Preset:
    """The paper's model, without our aids.

    The paper does not say which point of its grid search it chose, so this is just one of them.
    """
    laptop = _laptop(model, data)
    if family(data) == "heat":
        return laptop
    _, short_training = _LAPTOP[family(data), model.fixed["variant"]]
    options = {"latent": 10, "activation": "tanh", "dynamics_weight": 0.1}
    training = DescentConfig(steps=2000, lr=0.01, relation_lr=short_training.relation_lr)
    return Preset(options, training, laptop.other | {"scaling": "unit"})
