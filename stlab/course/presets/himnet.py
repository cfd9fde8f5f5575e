"""The sizes and schedules of HimNet."""

from dataclasses import asdict, replace
from typing import Any, NamedTuple

from stlab.course.entries import ModelEntry, Preset, Presets
from stlab.course.presets.schedules import WITH_MUON, steps_per_epoch
from stlab.data import Shape
from stlab.errors import InvalidInput
from stlab.models import HimNet, HimNetConfig
from stlab.training import TrainConfig

# Our changes that help a short run. They are not the paper's.
AIDS: dict[str, Any] = {
    "predict_change": True,
    "sine_clock": True,
    "centre_calendar": True,
    "place_std": 0.5,
}


class _Published(NamedTuple):
    """From the authors' configuration files."""

    config: HimNetConfig
    weight_decay: float
    milestone_epochs: tuple[int, ...]
    forcing_decay: int
    loss: str


_PEMS04 = HimNetConfig(time_of_day=12, day_of_week=4)
_PEMS08 = HimNetConfig(hidden=96, time_of_day=10, day_of_week=2, spatial=14, mixed=10)
_PUBLISHED = {
    "metr_la": _Published(HimNetConfig(), 5e-4, (30, 40), 6000, "mae"),
    "pems_bay": _Published(HimNetConfig(), 1e-4, (25, 35), 6000, "mae"),
    "pems03": _Published(HimNetConfig(), 3e-4, (30, 50), 4000, "huber"),
    "pems04": _Published(_PEMS04, 1e-4, (30, 50), 4000, "huber"),
    "pems07": _Published(HimNetConfig(), 1e-4, (40, 60), 6000, "huber"),
    "pems08": _Published(_PEMS08, 0.0, (40, 60, 80), 6000, "huber"),
}


def build(shape: Shape, **options: Any) -> HimNet:
    return HimNet(shape, HimNetConfig(**options))


def _short(profile: str, *, place_rate: float, **sizes: Any) -> Preset:
    # Places have only a few hundred steps to find their like, so their embeddings learn faster.
    training = replace(WITH_MUON[profile], lr_scale={"place": place_rate})
    return Preset(asdict(HimNetConfig(day_of_week=2, mixed=4, **sizes, **AIDS)), training)


def _paper(_: ModelEntry, data: str) -> Preset:
    if data not in _PUBLISHED:
        raise InvalidInput(
            f"HimNet's authors give settings for {', '.join(_PUBLISHED)}, not for {data}. "
            "Use the laptop profile."
        )
    published = _PUBLISHED[data]
    epoch = steps_per_epoch(data, batch_size=16)
    training = TrainConfig(
        steps=200 * epoch,
        batch_size=16,
        eps=1e-3,
        weight_decay=published.weight_decay,
        loss=published.loss,  # the Huber loss has no mask, as in the authors' code
        schedule="milestones",
        milestones=tuple(epochs * epoch for epochs in published.milestone_epochs),
        forcing_decay=published.forcing_decay,
        patience=20,
    )
    return Preset(asdict(published.config), training)


PRESETS: Presets = {
    "demo": _short("demo", place_rate=4.0, hidden=12, time_of_day=6, spatial=4),
    "laptop": _short("laptop", place_rate=12.0, hidden=24, time_of_day=8, spatial=16),
    "paper": _paper,
}
