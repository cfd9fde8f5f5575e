"""What run.json holds, key by key. docs/runs.md describes the run folder as a whole.

Users keep their run folders, and every later release must open them. So the keys are written out
here, and are not taken from the classes. Renaming a field then fails loudly, where it would
otherwise change the format. A new field needs a value that is right for older runs, which lack it.
"""

import json
from dataclasses import is_dataclass
from typing import Any

from stlab.data import PlaceScaler, Scaler
from stlab.data.scaling import as_tuples

FORMAT = 2  # the newest
_PER_PLACE = ("place_mean", "place_std", "seen", "never_negative")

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
    "PlaceScaler": ("mean", "std", "covariates", *_PER_PLACE),
    "History": ("status", "step", "seconds", "records", "recent_losses"),
}
# Fields that are stored only when they are not None. Release 0.1 had none of them.
OPTIONAL_KEYS = {
    "TrainConfig": ("mask_missing",),
    "Recipe": ("safeguards",),
    "FoldRecipe": ("safeguards",),
    "GridRecipe": ("safeguards",),
}


def format_of(settings: dict[str, Any]) -> int:
    """The oldest format that holds a run with these settings.

    Format 2 adds the safeguards. Release 0.1 would ignore them and give wrong scores, so it must
    refuse such a run. A run in format 1 is one without them, and stays in format 1 when it resumes.
    """
    return 2 if "safeguards" in settings else 1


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


def as_json_values(thing: Any) -> Any:
    """`thing` as it would be read back from run.json."""
    return json.loads(json.dumps(as_stored(thing)))


def read_scaler(stored: dict[str, Any]) -> Scaler:
    covariates = tuple(tuple(entry) for entry in stored.get("covariates", ()))
    mean = tuple(stored["mean"])
    std = tuple(stored["std"])
    if "place_mean" not in stored:
        return Scaler(mean, std, covariates)
    per_place = {key: as_tuples(stored[key]) for key in _PER_PLACE}
    return PlaceScaler(mean, std, covariates, **per_place)
