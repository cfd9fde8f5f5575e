"""The sizes and schedules of MSDR."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stlab.course.entries import Entrant, ModelEntry, Preset, Presets
from stlab.course.presets.schedules import steps_per_epoch
from stlab.data import Shape
from stlab.errors import InvalidInput
from stlab.models import MSDR, MSDRConfig
from stlab.training import TrainConfig

# These get the flow network. Other data gets the demand network, which needs neither a graph nor
# positive readings.
_ROADS = ("pems03", "pems04", "pems07", "pems08", "metr_la", "pems_bay", "los_loop", "town")
_DEMAND = MSDRConfig(network="demand", layers=1, rank=50, target="level")


class _Published(NamedTuple):
    config: MSDRConfig
    lr: float
    epochs: int
    weight_decay: float = 0.0


_PUBLISHED = {
    "pems08": _Published(MSDRConfig(), lr=1.5e-3, epochs=250),
    # The authors' penalty of 1e-6 w^2 has the gradient 2e-6 w.
    "pems03": _Published(MSDRConfig(lags=7), lr=1.5e-3, epochs=110, weight_decay=2e-6),
    "nyc_bike": _Published(replace(_DEMAND, hidden=128), lr=5e-4, epochs=200),
    "nyc_taxi": _Published(
        replace(_DEMAND, lags=3, recent=2, sparsity=1e-3), lr=1.5e-3, epochs=200
    ),
}


class _Short(NamedTuple):
    hidden: int
    steps: int
    batch_size: int
    lr: float


_SHORT = {
    ("flow", "laptop"): _Short(hidden=48, steps=1260, batch_size=4, lr=0.007),
    ("flow", "demo"): _Short(hidden=16, steps=120, batch_size=16, lr=0.03),
    ("demand", "laptop"): _Short(hidden=16, steps=300, batch_size=4, lr=0.02),
    ("demand", "demo"): _Short(hidden=16, steps=96, batch_size=8, lr=0.04),
}


def row(name: str, *, network: str | None = None, showdown: Entrant | None = None) -> ModelEntry:
    """network: "flow" or "demand". By default it is the one that suits the data."""
    presets: Presets = {
        profile: partial(_preset, profile=profile, network=network)
        for profile in ("demo", "laptop", "paper")
    }
    return ModelEntry(name, _build, presets, needs=_needs, showdown=showdown)


def _build(shape: Shape, adjacency: np.ndarray | None = None, **options: Any) -> MSDR:
    return MSDR(shape, MSDRConfig(**options), adjacency)


def _needs(options: dict[str, Any]) -> list[str]:
    return ["adjacency"] if options.get("network", "flow") == "flow" else []


def _preset(_: ModelEntry, data: str, *, profile: str, network: str | None) -> Preset:
    if network is None:
        network = "flow" if data in _ROADS else "demand"
    config, training = _paper(data, network) if profile == "paper" else _short(network, profile)
    # The options say which network it is, so all three rows make runs of the model "msdr".
    return Preset(asdict(config), training, {"model": "msdr"})


def _paper(data: str, network: str) -> tuple[MSDRConfig, TrainConfig]:
    known = [name for name, each in _PUBLISHED.items() if each.config.network == network]
    if data not in known:
        raise InvalidInput(
            f"MSDR's authors give the {network} network's settings for {', '.join(known)}, "
            f"not for {data}. Use the laptop profile."
        )
    published = _PUBLISHED[data]
    epoch = steps_per_epoch(data, batch_size=64)
    training = TrainConfig(
        steps=published.epochs * epoch,
        batch_size=64,
        lr=published.lr,
        weight_decay=published.weight_decay,
    )
    if network == "demand":
        return published.config, replace(training, loss="rmse", schedule="plateau", patience=30)
    milestones = tuple(epochs * epoch for epochs in (30, 50, 70, 80))
    training = replace(
        training, eps=1e-3, loss="relative", schedule="fifths", milestones=milestones, patience=50
    )
    return published.config, training


def _short(network: str, profile: str) -> tuple[MSDRConfig, TrainConfig]:
    short = _SHORT[network, profile]
    # A scorer's updates add up over every place and coordinate, and nothing normalises the demand
    # network's graphs. At the common rate, either can blow the state up.
    if network == "flow":
        config = MSDRConfig(layers=1, target="level")
        loss = "mae"
        lr_scale = {"*.scorer": 0.01}
    else:
        config = replace(_DEMAND, lags=3)
        loss = "rmse"
        lr_scale = {"*.scorer": 0.005, "graphs": 0.025}
    training = TrainConfig(
        steps=short.steps,
        batch_size=short.batch_size,
        optimiser="muon",
        lr=short.lr,
        lr_scale=lr_scale,
        betas=(0.9, 0.99),
        loss=loss,
        validate_every=short.steps // 6,
        validation_windows=16 * short.batch_size,
    )
    return replace(config, hidden=short.hidden), training
