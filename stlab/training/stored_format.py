"""What run.json holds, key by key. docs/runs.md describes the run folder as a whole.

Users keep their run folders, and every later release must open them. So the keys are written out
here, and are not taken from the classes. Renaming a field then fails loudly, where it would
otherwise change the format. A new field needs a value that is right for older runs, which lack it.
"""

from dataclasses import is_dataclass
from typing import Any

from stlab.data import Scaler

FORMAT = 1

# For each class, the fields that are stored.
KEYS = {
    # "settings" is one of the three recipes, with fingerprints of its data.
    "Recipe": ("model", "options", "training", "shares", "history", "horizon"),
    "FoldRecipe": ("model", "options", "training", "protocol", "powers", "scaling"),
    "GridRecipe": ("model", "options", "training", "search", "gate_lr", "architecture", "days"),
    # `accumulate` and `recompute` only save memory. They are left out, so that they may change.
    "TrainConfig": (
        "steps",
        "batch_size",
        "optimiser",
        "lr",
        "lr_scale",
        "betas",
        "eps",
        "weight_decay",
        "clip",
        "loss",
        "schedule",
        "milestones",
        "forcing_decay",
        "validate_every",
        "validation_windows",
        "patience",
        "precision",
        "seed",
    ),
    "DescentConfig": ("steps", "lr", "relation_lr", "betas", "seed"),
    "RollingOrigin": ("length", "horizon", "folds", "held_back"),
    "Architecture": ("trunks",),
    "Wiring": ("convolutions", "skips"),
    # "shape", "scaler" and "history".
    "Shape": ("places", "channels", "history", "horizon", "slots_per_day", "covariates"),
    "Scaler": ("mean", "std", "covariates"),
    "History": ("status", "step", "seconds", "records", "recent_losses"),
}
# Fields that are stored only when they are not None. Release 0.1 had none of them.
OPTIONAL_KEYS = {"TrainConfig": ("mask_missing",)}


def as_stored(thing: Any) -> Any:
    """`thing` as plain values for JSON."""
    if isinstance(thing, list | tuple):
        return [as_stored(item) for item in thing]
    if isinstance(thing, dict):
        return {name: as_stored(value) for name, value in thing.items()}
    if not is_dataclass(thing):
        return thing

    class_names = [cls.__name__ for cls in type(thing).__mro__]
    class_name = next(name for name in class_names if name in KEYS)
    stored = {key: as_stored(getattr(thing, key)) for key in KEYS[class_name]}
    for key in OPTIONAL_KEYS.get(class_name, ()):
        if getattr(thing, key) is not None:
            stored[key] = getattr(thing, key)
    return stored


def read_scaler(stored: dict[str, Any]) -> Scaler:
    covariates = tuple(tuple(entry) for entry in stored.get("covariates", ()))
    return Scaler(tuple(stored["mean"]), tuple(stored["std"]), covariates)
