"""The sizes and schedules of AutoST and its fixed backbones."""

import math
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NamedTuple

from stlab.course.entries import Entrant, ModelEntry, Preset, Presets
from stlab.errors import InvalidInput
from stlab.models import AutoST, AutoSTConfig
from stlab.training import TrainConfig

# Days for validation and for the test.
_DAYS = {"bikenyc": (20, 10), "taxibj": (28, 28), "commuters": (7, 7)}
_TAXIBJ_TRAINING_WINDOWS = 15_072 - 56 * 48


class _Settings(NamedTuple):
    options: dict[str, Any]
    training: TrainConfig
    search: TrainConfig
    gate_lr: float


class _Short(NamedTuple):
    width: int
    steps: int
    lr: float
    search_steps: int


_SHORT = {
    "demo": _Short(width=8, steps=100, lr=0.02, search_steps=40),
    "laptop": _Short(width=32, steps=1600, lr=0.007, search_steps=400),
}


def row(
    name: str,
    backbone: str,
    trunk: str,
    *,
    conv_plus: bool = False,
    showdown: Entrant | None = None,
) -> ModelEntry:
    """`backbone` and `trunk` are those of `AutoSTConfig`. conv_plus: add DeepSTN+'s ConvPlus."""
    presets: Presets = {
        profile: partial(_preset, profile=profile, conv_plus=conv_plus)
        for profile in ("demo", "laptop", "paper")
    }
    fixed = {"backbone": backbone, "trunk": trunk}
    return ModelEntry(name, AutoST, presets, fixed=fixed, kind="grid", showdown=showdown)


def _preset(model: ModelEntry, data: str, *, profile: str, conv_plus: bool) -> Preset:
    backbone = model.fixed["backbone"]
    settings = _paper(backbone, data) if profile == "paper" else _short(data, profile)

    # Every option is written out, so that a stored run does not depend on a default.
    defaults = asdict(AutoSTConfig())
    options = {name: value for name, value in defaults.items() if name not in model.fixed}
    options |= settings.options
    if backbone == "st-3dnet":
        options |= {"closeness": 6, "period": 0, "trend": 2}
    if conv_plus:
        options["conv_plus"] = 8 if profile == "paper" else 4

    search = settings.search if model.fixed["trunk"] == "searched" else None
    other = {"search": search, "gate_lr": settings.gate_lr, "days": _DAYS.get(data)}
    return Preset(options, settings.training, other)


def _paper(backbone: str, data: str) -> _Settings:
    """The paper's defaults and a middle rate. It does not say what won its grid search."""
    if data != "taxibj":
        raise InvalidInput(
            f"Of AutoST's four data sets only taxibj is public, not {data}. Use the laptop profile."
        )
    search = TrainConfig(
        steps=300 * math.ceil(_TAXIBJ_TRAINING_WINDOWS / 32),
        batch_size=32,
        weight_decay=3e-4,
        clip=1e9,
        loss="mse",
        schedule="milestones",
    )
    options = {"width": 64, "layers": 8, "output": "tanh" if backbone == "st-resnet" else "relu"}
    return _Settings(options, replace(search, patience=30), search, gate_lr=2e-4)


def _short(data: str, profile: str) -> _Settings:
    short = _SHORT[profile]
    training = TrainConfig(
        steps=short.steps,
        batch_size=16,
        optimiser="muon",
        lr=short.lr,
        betas=(0.9, 0.99),
        loss="mse",
        validate_every=short.steps // 4,
    )
    search = replace(
        training,
        steps=short.search_steps,
        validate_every=short.search_steps // 20,
        validation_windows=32,
    )
    options = {"width": short.width, "layers": 4}
    if data == "bikenyc":
        # More days and weeks help here. Elsewhere each week of trend would cost a week of windows.
        options |= {"period": 3, "trend": 2}
    return _Settings(options, training, search, gate_lr=0.02)
