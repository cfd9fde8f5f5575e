"""What several papers' presets share."""

import math
from dataclasses import replace

from stlab import datasets
from stlab.training import TrainConfig

_LAPTOP = TrainConfig(
    steps=640,
    batch_size=8,
    optimiser="muon",
    lr=0.005,
    betas=(0.9, 0.99),
    validate_every=80,
    validation_windows=128,
)
# The schedule of HimNet's short runs, and of the small networks that it is compared with.
WITH_MUON = {
    "demo": replace(
        _LAPTOP, steps=120, batch_size=16, lr=0.015, validate_every=30, validation_windows=64
    ),
    "laptop": _LAPTOP,
    "paper": replace(
        _LAPTOP, steps=20_000, batch_size=16, validate_every=1000, validation_windows=None
    ),
}


def steps_per_epoch(data: str, batch_size: int) -> int:
    """For a data set of the catalog, without loading it."""
    card = datasets.card(data)
    windows = card.size[0] - sum(card.window) + 1
    training_windows = round(card.split[0] * windows)
    return math.ceil(training_windows / batch_size)
