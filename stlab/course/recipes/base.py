"""What every recipe has, and can do."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import torch

from stlab.course import table
from stlab.errors import InvalidInput, check_choice
from stlab.models import Architecture


@dataclass(frozen=True, kw_only=True)
class BaseRecipe:
    """The methods return changed copies. One that does not apply to a model says so.

    safeguards: the rules for a user's own data, which docs/runs.md lists. With None, `train` gives
        them to a new run on any data that is not the course's.
    """

    _KIND: ClassVar[str]

    model: str
    options: dict[str, Any] = field(default_factory=dict)
    training: Any
    safeguards: bool | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.safeguards, bool | None):
            raise InvalidInput(f"safeguards must be True, False or None, not {self.safeguards!r}.")
        check_choice("model", self.model, table.names(self._KIND))

    def with_options(self, **changes: Any) -> Self:
        """A copy with other model options."""
        return replace(self, options=self.options | changes)

    def with_training(self, **changes: Any) -> Self:
        """A copy with other fields of `training`."""
        if self.training is None:
            raise InvalidInput(f"{self.model} takes no training settings.")
        return replace(self, training=replace(self.training, **changes))

    def with_window(self, *, history: int | None = None, horizon: int | None = None) -> Self:
        """A copy that reads, or forecasts, another number of steps."""
        raise NotImplementedError

    def with_search(self, **changes: Any) -> Self:
        """For AutoST: a copy with other fields of the search's `TrainConfig`."""
        raise InvalidInput(f"The settings of a search are for autost, not for {self.model}.")

    def with_architecture(self, architecture: Architecture) -> Self:
        """For AutoST: a copy that trains `architecture` from scratch, without a search."""
        raise InvalidInput(f"Architectures are for autost, not for {self.model}.")

    @contextmanager
    def _explaining_options(self) -> Iterator[None]:
        try:
            yield
        except TypeError as error:
            raise InvalidInput(
                f"{self.model} cannot take the options {self.options}: {error}."
            ) from error


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Inside, the CPU's random numbers follow from `seed`. Afterwards they go on as before."""
    with torch.random.fork_rng([]):
        torch.default_generator.manual_seed(seed)
        yield


def given(**values: Any) -> dict[str, Any]:
    """The arguments that are not None."""
    return {name: value for name, value in values.items() if value is not None}
