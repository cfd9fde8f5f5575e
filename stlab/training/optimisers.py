"""Making the optimiser that a `TrainConfig` asks for."""

import math
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

import torch
from torch import nn

from stlab.errors import InvalidInput
from stlab.training.config import TrainConfig
from stlab.training.muon import MuonWithAdam

Settings = dict[str, Any]


def make_optimiser(
    model: nn.Module, config: TrainConfig, exceptions: Mapping[str, Settings]
) -> torch.optim.Optimizer:
    """Each group of parameters has a "scale", the factor on its learning rate.

    exceptions: other settings for the parameters with these names.
    """
    _check_scaled_names(model, config)

    # Parameters with equal settings share a group, because a GPU updates a whole group at once.
    groups: dict[tuple[Any, ...], Settings] = {}
    for name, parameter in model.named_parameters():
        settings = _settings_for(name, model, config) | exceptions.get(name, {})
        group = groups.setdefault(tuple(settings.items()), settings | {"params": []})
        group["params"].append(parameter)

    optimiser_class = torch.optim.Adam if config.optimiser == "adam" else MuonWithAdam
    l2_penalty = 0.0 if config.optimiser == "muonw" else config.weight_decay
    return optimiser_class(list(groups.values()), config.lr, config.betas, config.eps, l2_penalty)


def _matches(name: str, pattern: str) -> bool:
    """Whether `pattern` names this parameter, or a module that holds it."""
    return fnmatchcase(f"{name}.", f"{pattern}.*")


def _check_scaled_names(model: nn.Module, config: TrainConfig) -> None:
    names = [name for name, _ in model.named_parameters()]
    unused = []
    for pattern in sorted(config.lr_scale):
        if not any(_matches(name, pattern) for name in names):
            unused.append(pattern)
    if unused:
        raise InvalidInput(
            f"lr_scale names {unused}, but {type(model).__name__} has no such parameter."
        )


def _settings_for(name: str, model: nn.Module, config: TrainConfig) -> Settings:
    factors = [factor for pattern, factor in config.lr_scale.items() if _matches(name, pattern)]
    settings: Settings = {"scale": math.prod(factors)}
    if config.optimiser == "adam":
        return settings

    # Muon is for the matrices of linear maps. An embedding is a table of independent rows.
    module_name, _, own_name = name.rpartition(".")
    module = model.get_submodule(module_name)
    is_table = isinstance(module, nn.Embedding | nn.EmbeddingBag)
    is_weight = own_name.startswith("weight") and model.get_parameter(name).ndim > 1
    settings["matrix"] = is_weight and not is_table
    settings["kernel"] = settings["matrix"] and isinstance(
        module, nn.Conv1d | nn.Conv2d | nn.Conv3d
    )
    settings["shrink"] = config.weight_decay if config.optimiser == "muonw" else 0.0
    return settings
