"""The size and schedule of every window model in every profile."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import nn

from stlab import datasets, models
from stlab.course.hyperst_recipes import FAMILY, hyperst_settings
from stlab.course.msdr_recipes import NETWORKS, msdr_settings
from stlab.data import Shape
from stlab.errors import InvalidInput, check_choice
from stlab.models import HimNetConfig, HyperSTConfig, MSDRConfig
from stlab.training import TrainConfig

PROFILES = {
    "demo": "simulated data, tiny models",
    "laptop": "real data, reduced models",
    "paper": "real data, the paper's settings",
}

# name: (shape, adjacency, **options) -> model
_BUILDERS: dict[str, Callable[..., nn.Module]] = {
    "himnet": lambda shape, _, **options: models.HimNet(shape, HimNetConfig(**options)),
    "msdr": lambda shape, adjacency, **options: models.MSDR(shape, MSDRConfig(**options), adjacency),
    "last-value": lambda shape, _, **options: models.LastValue(shape, **options),
    "last-observed": lambda shape, _, **options: models.LastValue(shape, observed=True, **options),
    "historical-average": lambda shape, _, **options: models.HistoricalAverage(shape, **options),
    "historical-inertia": lambda shape, _, **options: models.HistoricalInertia(shape, **options),
    "seasonal-mean": lambda shape, _, **options: models.SeasonalMean(shape, **options),
    "ridge": lambda shape, _, **options: models.Ridge(shape, **options),
    "linear": lambda shape, _, **options: models.Ridge(shape, per_place=True, **options),
    "stid": lambda shape, _, **options: models.STID(shape, **options),
    "gru": lambda shape, _, **options: models.GRU(shape, **options),
    "graph-gru": models.GraphGRU,
}
MODELS = (*FAMILY, *_BUILDERS)
TRAINED = ("himnet", "msdr", "stid", "gru", "graph-gru", *FAMILY)
ON_GRAPHS = ("graph-gru", "hyperst-gcgru", "hyperst-dcgru", "gcgru", "dcrnn")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All the settings of a run but its data.

    options: the model's keyword arguments; the fields of `HimNetConfig` or `MSDRConfig`. For HyperST-Net, those
        of `HyperSTConfig` but `backbone` and `form`, which follow from the model's name.
    training: None for the baselines that need no gradient descent.
    """

    model: str
    options: dict[str, Any] = field(default_factory=dict)
    training: TrainConfig | None = None
    shares: tuple[float, float, float] = (0.6, 0.2, 0.2)
    history: int = 12
    horizon: int = 12

    def __post_init__(self) -> None:
        object.__setattr__(self, "shares", tuple(self.shares))
        check_choice("model", self.model, MODELS)
        if (self.training is None) == (self.model in TRAINED):
            raise InvalidInput(f"{self.model} {'needs' if self.training is None else 'takes no'} training settings.")

    def with_options(self, **changes: Any) -> Self:
        """A copy with other model options."""
        return replace(self, options=self.options | changes)

    def with_training(self, **changes: Any) -> Self:
        """A copy with other fields of `TrainConfig`."""
        if self.training is None:
            raise InvalidInput(f"{self.model} takes no training settings.")
        return replace(self, training=replace(self.training, **changes))

    def build(
        self,
        shape: Shape,
        adjacency: np.ndarray | None = None,
        *,
        attributes: ArrayLike | None = None,
        grid: tuple[int, int] | None = None,
    ) -> nn.Module:
        """The untrained model, which takes what it needs of these. Its first weights follow from the seed alone.

        MSDR is ready once `prepare` has shown it the training windows.
        """
        with torch.random.fork_rng([]):
            torch.default_generator.manual_seed(self.training.seed if self.training else 0)
            try:
                if self.model in _BUILDERS:
                    return _BUILDERS[self.model](shape, adjacency, **self.options)
                backbone, form = FAMILY[self.model]
                config = HyperSTConfig(backbone=backbone, form=form, **self.options)
                return models.HyperST(shape, config, attributes, adjacency=adjacency, grid=grid)
            except TypeError as error:
                raise InvalidInput(f"{self.model} cannot take the options {self.options}: {error}.") from error


AIDS: dict[str, Any] = {"predict_change": True, "sine_clock": True, "centre_calendar": True, "place_std": 0.5}
_SMALL_HIMNET = {
    "demo": HimNetConfig(hidden=12, time_of_day=6, day_of_week=2, spatial=4, mixed=4, **AIDS),
    "laptop": HimNetConfig(hidden=24, time_of_day=8, day_of_week=2, spatial=16, mixed=4, **AIDS),
}
_SHORT = TrainConfig(
    steps=640, batch_size=8, optimiser="muon", lr=0.005, betas=(0.9, 0.99), validate_every=80, validation_windows=128
)
_TRAINING = {
    "demo": replace(_SHORT, steps=120, batch_size=16, lr=0.015, validate_every=30, validation_windows=64),
    "laptop": _SHORT,
    "paper": replace(_SHORT, steps=20_000, batch_size=16, validate_every=1000, validation_windows=None),
}

# From the authors' configuration: (model, weight decay, milestone epochs, tau, loss).
_PAPER_HIMNET = {
    "metr_la": (HimNetConfig(), 5e-4, (30, 40), 6000, "mae"),
    "pems_bay": (HimNetConfig(), 1e-4, (25, 35), 6000, "mae"),
    "pems03": (HimNetConfig(), 3e-4, (30, 50), 4000, "huber"),
    "pems04": (HimNetConfig(time_of_day=12, day_of_week=4), 1e-4, (30, 50), 4000, "huber"),
    "pems07": (HimNetConfig(), 1e-4, (40, 60), 6000, "huber"),
    "pems08": (
        HimNetConfig(hidden=96, time_of_day=10, day_of_week=2, spatial=14, mixed=10),
        0.0,
        (40, 60, 80),
        6000,
        "huber",
    ),
}


def _paper_himnet(data: str) -> tuple[HimNetConfig, TrainConfig]:
    if data not in _PAPER_HIMNET:
        raise InvalidInput(
            f"HimNet's authors give settings for {', '.join(_PAPER_HIMNET)}, not for {data}. Use the laptop profile."
        )
    config, decay, milestones, tau, loss = _PAPER_HIMNET[data]
    card = datasets.card(data)
    epoch = math.ceil(round(card.split[0] * (card.size[0] - 23)) / 16)
    return config, TrainConfig(
        steps=200 * epoch,
        eps=1e-3,
        weight_decay=decay,
        loss=loss,
        schedule="milestones",
        milestones=tuple(milestone * epoch for milestone in milestones),
        forcing_decay=tau,
        patience=20,
    )


def window_recipe(model: str, data: str, profile: str) -> Recipe:
    task: dict[str, Any] = {"model": model}
    if card := datasets.CATALOG.get(data):
        task |= {"shares": card.split, "history": card.window[0], "horizon": card.window[1]}
    if model in NETWORKS:
        options, training = msdr_settings(model, data, profile)
        task["model"] = "msdr"
        return Recipe(options=options, training=training, **task)
    if model not in TRAINED:
        return Recipe(**task)
    if model in FAMILY:
        options, training = hyperst_settings(model, data, profile)
        return Recipe(options=options, training=training, **task)
    if model == "stid":
        hidden, steps, lr = {"demo": (8, 300, 0.02), "laptop": (16, 3200, 0.01), "paper": (32, 20_000, 0.002)}[profile]
        training = replace(_TRAINING[profile], steps=steps, lr=lr, validate_every=steps // 10)
        return Recipe(options={"hidden": hidden, "layers": 2}, training=training, **task)
    if model != "himnet":
        # The baselines have their own rate, tuned on PEMS08's validation windows: at HimNet's they lose 2 to 3 in MAE.
        hidden, lr = {"demo": (12, 0.06), "laptop": (24, 0.06), "paper": (64, 0.003)}[profile]
        training = replace(_TRAINING[profile], lr=lr)
        return Recipe(options={"hidden": hidden}, training=training, **task)
    if profile == "paper":
        config, training = _paper_himnet(data)
    else:
        # Places must find their neighbours within a few hundred steps, so their table learns faster.
        scale = {"demo": 4.0, "laptop": 12.0}[profile]
        config, training = _SMALL_HIMNET[profile], replace(_TRAINING[profile], lr_scale={"place": scale})
    return Recipe(options=asdict(config), training=training, **task)
