"""The settings of STNN on every data set. docs/results.md says how they were chosen."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from stlab import datasets
from stlab.data import Past, RollingOrigin, Series, graphs
from stlab.data.folds import SCALINGS
from stlab.errors import InvalidInput, check_choice, check_counts
from stlab.models import STNN, Relations, STNNConfig
from stlab.training import DescentConfig

VARIANTS = {"stnn": "fixed", "stnn-r": "refine", "stnn-d": "discover"}


@dataclass(frozen=True, kw_only=True)
class FoldRecipe:
    """All the settings of an STNN run but its data.

    options: fields of `STNNConfig`. The variant follows from `model`, unless they name one.
    powers: the relations are so many powers of the series' graph, or with "compass" its eight directions.
    scaling: as in `Folds.past`.
    """

    model: str
    options: dict[str, Any] = field(default_factory=dict)
    training: DescentConfig
    protocol: RollingOrigin = RollingOrigin()
    powers: int | str = 1
    scaling: str = "centred"

    def __post_init__(self) -> None:
        check_choice("model", self.model, VARIANTS)
        check_choice("scaling", self.scaling, SCALINGS)
        if self.powers != "compass":
            check_counts(powers=self.powers)
        _ = self.config

    @property
    def config(self) -> STNNConfig:
        fields: dict[str, Any] = {"variant": VARIANTS[self.model], **self.options}
        try:
            return STNNConfig(**fields)
        except TypeError as error:
            raise InvalidInput(f"{self.model} cannot take the options {self.options}: {error}.") from error

    def with_options(self, **changes: Any) -> Self:
        """A copy with other fields of `STNNConfig`."""
        return replace(self, options=self.options | changes)

    def with_training(self, **changes: Any) -> Self:
        """A copy with other fields of `DescentConfig`."""
        return replace(self, training=replace(self.training, **changes))

    def for_tuning(self, folds: int) -> Self:
        """A copy that is scored on so many folds before the test folds."""
        return replace(self, protocol=self.protocol.earlier(folds))

    def relations(self, series: Series, known: Series | None = None) -> Relations | None:
        """The prior that this recipe makes of the series' graph. STNN-D has none.

        Without a graph, one is made from the correlations in `known`: by default, all before the first forecast.
        """
        if self.config.variant == "discover":
            return None
        adjacency = series.adjacency
        if adjacency is None:
            known = known or series[: series.times.searchsorted(self.protocol.cut(series).origins[0], side="right")]
            adjacency = graphs.from_correlations(known.values, known.mask)
        if isinstance(self.powers, int):
            return Relations.powers(adjacency, self.powers)
        if series.coordinates is None:
            raise InvalidInput(f"Compass directions need coordinates, and {series.name} has none.")
        return Relations.compass(adjacency, series.coordinates)

    def build(self, past: Past, relations: Relations | None) -> STNN:
        """The unfitted model, with a fit for each fold of `past`."""
        return STNN(past.x, past.mask, relations, self.config, self.training.seed)


# family: variant: (fields of STNNConfig, of DescentConfig). All were chosen on folds before the test folds.
_FLU = {"latent": 2, "activation": "tanh", "decay": 1e-5}
_SEA, _WIND, _HEAT = {"decay": 1e-5}, _FLU | {"latent": 1}, {"dynamics_weight": 0.01}
_SETTINGS: dict[str, dict[str, tuple[dict[str, Any], dict[str, Any]]]] = {
    "flu": {
        "stnn": (_FLU, {"steps": 300}),
        "stnn-r": (_FLU, {"steps": 300}),
        "stnn-d": (_FLU | {"sparsity": 3e-5}, {"steps": 300, "relation_lr": 0.1}),
    },
    "sea": {
        "stnn": (_SEA, {"steps": 50, "lr": 0.04}),
        "stnn-r": (_SEA, {"steps": 50, "lr": 0.04}),
        "stnn-d": ({}, {"steps": 30, "lr": 0.04, "relation_lr": 0.005}),
    },
    "wind": {
        "stnn": (_WIND | {"dynamics_weight": 1.0}, {"steps": 300}),
        "stnn-r": (_WIND | {"dynamics_weight": 1.0}, {"steps": 300}),
        "stnn-d": (_WIND | {"dynamics_weight": 0.01}, {"steps": 300}),
    },
    # Without noise the objective is a long narrow valley, which takes much momentum.
    "heat": {
        "stnn": (_HEAT, {"steps": 300, "lr": 0.05, "betas": (0.95, 0.95)}),
        "stnn-r": (_HEAT, {"steps": 1200, "betas": (0.98, 0.99)}),
        "stnn-d": (_HEAT, {"steps": 1500, "lr": 0.01, "betas": (0.98, 0.99)}),
    },
}
_FAMILIES = {"pacific_sst": "sea", "ocean": "sea", "irish_wind": "wind", "heat": "heat", "heat_m": "heat"}


def family(data: str) -> str:
    """Whose settings the data set of this name gets. Data that we have not tuned for gets flu's."""
    return _FAMILIES.get(data, "flu")


def fold_recipe(model: str, data: str, profile: str) -> FoldRecipe:
    kind = family(data)
    options, training = _SETTINGS[kind][model]
    plan = FoldRecipe(
        model=model,
        options=options | {"warm_start": True},
        training=DescentConfig(**training),
        protocol=(datasets.card(data).rolling if data in datasets.CATALOG else None) or RollingOrigin(),
        powers="compass" if kind == "sea" and model != "stnn-d" else 1,
        scaling="none" if kind == "heat" else "centred",
    )
    if kind == "heat" or profile == "laptop":
        return plan
    if profile == "demo":
        return plan.with_training(steps=min(plan.training.steps, 150))
    # The paper's model without our aids. It does not say which point of its grid it chose, so this is just one.
    options = {"latent": 10, "activation": "tanh", "dynamics_weight": 0.1}
    training = {"steps": 2000, "lr": 0.01, "relation_lr": plan.training.relation_lr}
    return replace(plan, options=options, training=DescentConfig(**training), scaling="unit")
