"""The sizes and schedules of AutoST and its fixed backbones. docs/results.md says how they were chosen."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import torch

from stlab.data import Series, Shape, Splits, split_frames
from stlab.errors import InvalidInput, check_choice, check_positive
from stlab.models import Architecture, AutoST, AutoSTConfig
from stlab.training import TrainConfig
from stlab.training.config import UNSTORED

# name: (backbone, trunk)
GRID_MODELS = {
    "autost": ("deepstn", "searched"),
    "autost-resnet": ("st-resnet", "searched"),
    "autost-3dnet": ("st-3dnet", "searched"),
    "deepstn": ("deepstn", "fixed"),
    "deepstn-convplus": ("deepstn", "fixed"),
    "st-resnet": ("st-resnet", "fixed"),
    "st-3dnet": ("st-3dnet", "fixed"),
}
# Days for validation and for the test.
_DAYS = {"bikenyc": (20, 10), "taxibj": (28, 28), "commuters": (7, 7)}
_TAXIBJ_TRAINING_WINDOWS = 15_072 - 56 * 48


@dataclass(frozen=True, kw_only=True)
class GridRecipe:
    """All the settings of a grid model's run but its data.

    options: fields of `AutoSTConfig` but `backbone` and `trunk`, which follow from the model's name.
    search, gate_lr: the settings of the search, which comes before `training`. A model that is fixed, or that has an
        `architecture`, has no search.
    days: for validation and for the test, as in `split_frames`.
    """

    model: str
    options: dict[str, Any] = field(default_factory=dict)
    training: TrainConfig
    search: TrainConfig | None = None
    gate_lr: float = 2e-4
    architecture: Architecture | None = None
    days: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "days", self.days and tuple(self.days))
        check_choice("model", self.model, GRID_MODELS)
        check_positive(gate_lr=self.gate_lr)
        given = sum(part is not None for part in (self.search, self.architecture))
        if self.config.trunk == "fixed" and given:
            raise InvalidInput(f"{self.model} is fixed, so it takes no search and no architecture. Use autost.")
        if self.config.trunk == "searched" and given != 1:
            raise InvalidInput(f"{self.model} needs either the settings of a search or an architecture, and not both.")

    @property
    def config(self) -> AutoSTConfig:
        backbone, trunk = GRID_MODELS[self.model]
        try:
            return AutoSTConfig(backbone=backbone, trunk=trunk, **self.options)
        except TypeError as error:
            raise InvalidInput(f"{self.model} cannot take the options {self.options}: {error}.") from error

    def with_options(self, **changes: Any) -> Self:
        """A copy with other model options."""
        return replace(self, options=self.options | changes)

    def with_training(self, **changes: Any) -> Self:
        """A copy with other fields of `TrainConfig`. The seed and what saves memory also reach the search."""
        shared = {name: changes[name] for name in ("seed", "precision", *UNSTORED) if name in changes}
        search = self.search and replace(self.search, **shared)
        return replace(self, training=replace(self.training, **changes), search=search)

    def with_search(self, **changes: Any) -> Self:
        """A copy with other fields of the search's `TrainConfig`."""
        if self.search is None:
            raise InvalidInput(f"This {self.model} has no search to change: its architecture is already settled.")
        return replace(self, search=replace(self.search, **changes))

    def with_architecture(self, architecture: Architecture) -> Self:
        """A copy that trains `architecture` from scratch, without a search."""
        return replace(self, architecture=architecture, search=None)

    def split(self, series: Series) -> Splits:
        config = self.config
        return split_frames(series, self.days, closeness=config.closeness, period=config.period, trend=config.trend)

    def build(self, shape: Shape, grid: tuple[int, int] | None) -> AutoST:
        """The untrained model, which is the search network if there is a search. It is ready after `prepare`."""
        with torch.random.fork_rng([]):
            torch.default_generator.manual_seed((self.search or self.training).seed)
            return AutoST(shape, self.config, grid, self.architecture)


def _paper(model: str, data: str) -> tuple[dict[str, Any], TrainConfig, TrainConfig, float]:
    """The paper does not say which width, depth and rate won its grid. These are its defaults, and a middle rate."""
    if data != "taxibj":
        raise InvalidInput(f"Of AutoST's four data sets only taxibj is public, not {data}. Use the laptop profile.")
    steps = 300 * math.ceil(_TAXIBJ_TRAINING_WINDOWS / 32)
    search = TrainConfig(steps=steps, batch_size=32, weight_decay=3e-4, clip=1e9, loss="mse", schedule="milestones")
    output = "tanh" if GRID_MODELS[model][0] == "st-resnet" else "relu"
    return {"width": 64, "layers": 8, "output": output}, replace(search, patience=30), search, 2e-4


def _short(data: str, profile: str) -> tuple[dict[str, Any], TrainConfig, TrainConfig, float]:
    width, steps, lr, search_steps = {"demo": (8, 100, 0.02, 40), "laptop": (32, 1600, 0.007, 400)}[profile]
    training = TrainConfig(
        steps=steps, batch_size=16, optimiser="muon", lr=lr, betas=(0.9, 0.99), loss="mse", validate_every=steps // 4
    )
    search = replace(training, steps=search_steps, validate_every=search_steps // 20, validation_windows=32)
    # More days and weeks help BikeNYC. They are not the default, since each week of trend costs a week of windows.
    frames = {"period": 3, "trend": 2} if data == "bikenyc" else {}
    return {"width": width, "layers": 4} | frames, training, search, 0.02


def grid_recipe(model: str, data: str, profile: str) -> GridRecipe:
    options, training, search, gate_lr = _paper(model, data) if profile == "paper" else _short(data, profile)
    backbone, trunk = GRID_MODELS[model]
    if backbone == "st-3dnet":
        options |= {"closeness": 6, "period": 0, "trend": 2}
    if model == "deepstn-convplus":
        options["conv_plus"] = 8 if profile == "paper" else 4
    # Every option is written out, so that a stored run does not depend on a default.
    options = {
        name: value for name, value in asdict(AutoSTConfig()).items() if name not in ("backbone", "trunk")
    } | options
    searched = search if trunk == "searched" else None
    return GridRecipe(
        model=model, options=options, training=training, search=searched, gate_lr=gate_lr, days=_DAYS.get(data)
    )
