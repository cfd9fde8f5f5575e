"""The sizes and schedules of the small networks that the papers' models are compared with."""

from dataclasses import replace

from stlab.course.entries import Preset
from stlab.course.presets.schedules import WITH_MUON


def _gru(profile: str, *, hidden: int, lr: float) -> Preset:
    return Preset({"hidden": hidden}, replace(WITH_MUON[profile], lr=lr))


def _stid(profile: str, *, hidden: int, steps: int, lr: float) -> Preset:
    training = replace(WITH_MUON[profile], steps=steps, lr=lr, validate_every=steps // 10)
    return Preset({"hidden": hidden, "layers": 2}, training)


# These rates were tuned on PEMS08's validation windows. At HimNet's, the MAE is 2 to 3 higher.
GRU = {
    "demo": _gru("demo", hidden=12, lr=0.06),
    "laptop": _gru("laptop", hidden=24, lr=0.06),
    "paper": _gru("paper", hidden=64, lr=0.003),
}
STID = {
    "demo": _stid("demo", hidden=8, steps=300, lr=0.02),
    "laptop": _stid("laptop", hidden=16, steps=3200, lr=0.01),
    "paper": _stid("paper", hidden=32, steps=20_000, lr=0.002),
}
