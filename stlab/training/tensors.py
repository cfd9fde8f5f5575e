"""Named tensors, the form in which weights and an optimiser's memory are saved."""

from collections.abc import Iterable

import torch
from torch import Tensor

Tensors = dict[str, Tensor]


def snapshot(tensors: Tensors) -> Tensors:
    """Copies on the CPU, which further training cannot change."""
    copies = {}
    for name, tensor in tensors.items():
        copies[name] = tensor.detach().to("cpu", copy=True).contiguous()
    return copies


def with_prefix(tensors: Tensors, prefix: str) -> Tensors:
    return {prefix + name: tensor for name, tensor in tensors.items()}


def without_prefix(tensors: Tensors, prefix: str) -> Tensors:
    """The tensors whose names start with `prefix`, under the rest of their names."""
    found = {}
    for name, tensor in tensors.items():
        if name.startswith(prefix):
            found[name.removeprefix(prefix)] = tensor
    return found


def in_group_order(optimiser: torch.optim.Optimizer) -> list[Tensor]:
    """The optimiser's parameters, in the order in which torch numbers them."""
    parameters = []
    for group in optimiser.param_groups:
        parameters += group["params"]
    return parameters


def pack_moments(optimiser: torch.optim.Optimizer, parameters: Iterable[Tensor]) -> Tensors:
    """What the optimiser remembers of each parameter, named by its position in `parameters`.

    So the names do not depend on how the optimiser has grouped the parameters.
    """
    packed: Tensors = {}
    for position, parameter in enumerate(parameters):
        packed |= with_prefix(optimiser.state.get(parameter, {}), f"optimiser/{position}/")
    return packed


def unpack_moments(
    optimiser: torch.optim.Optimizer, parameters: Iterable[Tensor], packed: Tensors
) -> None:
    """The reverse of `pack_moments`."""
    positions = {parameter: position for position, parameter in enumerate(parameters)}
    moments = {}
    for number, parameter in enumerate(in_group_order(optimiser)):
        found = without_prefix(packed, f"optimiser/{positions[parameter]}/")
        if found:
            moments[number] = found
    groups = optimiser.state_dict()["param_groups"]
    optimiser.load_state_dict({"param_groups": groups, "state": moments})
