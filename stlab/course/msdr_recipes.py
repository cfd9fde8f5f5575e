"""The sizes and schedules of MSDR. docs/results.md says how they were chosen."""

import math
from dataclasses import asdict, replace
from typing import Any

from stlab import datasets
from stlab.errors import InvalidInput
from stlab.models import MSDRConfig
from stlab.training import TrainConfig

# name: the network that it asks for
NETWORKS = {"msdr": None, "msdr-flow": "flow", "msdr-demand": "demand"}
# Other data gets the demand network, which needs neither a graph nor positive readings.
_ROADS = ("pems03", "pems04", "pems07", "pems08", "metr_la", "pems_bay", "los_loop", "town")

_DEMAND = MSDRConfig(network="demand", layers=1, rank=50, target="level")
# data: (model, learning rate, epochs, weight decay). The flow code's penalty of 1e-6 w^2 has the gradient 2e-6 w.
_PAPER = {
    "pems08": (MSDRConfig(), 1.5e-3, 250, 0.0),
    "pems03": (MSDRConfig(lags=7), 1.5e-3, 110, 2e-6),
    "nyc_bike": (replace(_DEMAND, hidden=128), 5e-4, 200, 0.0),
    "nyc_taxi": (replace(_DEMAND, lags=3, recent=2, sparsity=1e-3), 1.5e-3, 200, 0.0),
}


def _paper(data: str, network: str) -> tuple[MSDRConfig, TrainConfig]:
    if data not in _PAPER or _PAPER[data][0].network != network:
        known = ", ".join(name for name, (config, *_) in _PAPER.items() if config.network == network)
        raise InvalidInput(
            f"MSDR's authors give the {network} network's settings for {known}, not for {data}. Use the laptop profile."
        )
    (config, lr, epochs, decay), card = _PAPER[data], datasets.card(data)
    epoch = math.ceil(round(card.split[0] * (card.size[0] - 23)) / 64)
    training = TrainConfig(steps=epochs * epoch, batch_size=64, lr=lr, weight_decay=decay)
    if network == "demand":
        return config, replace(training, loss="rmse", schedule="plateau", patience=30)
    milestones = tuple(n * epoch for n in (30, 50, 70, 80))
    return config, replace(training, eps=1e-3, loss="relative", schedule="fifths", milestones=milestones, patience=50)


# (network, profile): (hidden, steps, batch, learning rate)
_SHORT = {
    ("flow", "laptop"): (48, 1260, 4, 0.007),
    ("flow", "demo"): (16, 120, 16, 0.03),
    ("demand", "laptop"): (16, 300, 4, 0.02),
    ("demand", "demo"): (16, 96, 8, 0.04),
}


def _short(network: str, profile: str) -> tuple[MSDRConfig, TrainConfig]:
    hidden, steps, batch, lr = _SHORT[network, profile]
    # A scorer's updates add up over every place and coordinate, and nothing normalises the demand graphs.
    # At the common rate either can blow the state up.
    if network == "flow":
        config, loss, scale = MSDRConfig(layers=1, target="level"), "mae", {"*.scorer": 0.01}
    else:
        config, loss, scale = replace(_DEMAND, lags=3), "rmse", {"*.scorer": 0.005, "graphs": 0.025}
    return replace(config, hidden=hidden), TrainConfig(
        steps=steps,
        batch_size=batch,
        optimiser="muon",
        lr=lr,
        lr_scale=scale,
        betas=(0.9, 0.99),
        loss=loss,
        validate_every=steps // 6,
        validation_windows=16 * batch,
    )


def msdr_settings(model: str, data: str, profile: str) -> tuple[dict[str, Any], TrainConfig]:
    network = NETWORKS[model] or ("flow" if data in _ROADS else "demand")
    config, training = _paper(data, network) if profile == "paper" else _short(network, profile)
    return asdict(config), training
