"""What a search finds: a small value that can be saved, drawn and trained again."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from stlab.errors import InvalidInput, check_choice, check_counts

FORMAT = 1
# name: (kernel size, separable). A search network's gates come in this order.
CANDIDATES = {"std3": (3, False), "std5": (5, False), "sep3": (3, True), "sep5": (5, True)}


def skip_positions(layers: int, from_input: bool = True) -> list[tuple[int, int]]:
    """Every (source, target) that a skip can have, in the order of a search network's gates.

    0 is the trunk's input.
    """
    first_source = 0 if from_input else 1
    positions = []
    for target in range(1, layers + 1):
        for source in range(first_source, target):
            positions.append((source, target))
    return positions


def _is_skip(skip: object, layers: int) -> bool:
    if not isinstance(skip, list | tuple) or len(skip) != 2:
        return False
    source, target = skip
    if type(source) is not int or type(target) is not int:  # isinstance would let True pass
        return False
    return 0 <= source < target <= layers


@dataclass(frozen=True)
class Wiring:
    """One trunk: a convolution for each of the layers 1 to L, and the skips between them.

    convolutions: each is "std3", "std5" (standard), "sep3" or "sep5" (separable).
    skips: (source, target) adds the output of layer `source` to that of `target`. Source 0 is the
        trunk's input.
    """

    convolutions: tuple[str, ...]
    skips: tuple[tuple[int, int], ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.convolutions, list | tuple) or not self.convolutions:
            raise InvalidInput(
                "convolutions must be a list with a name for each layer, "
                f"not {self.convolutions!r}."
            )
        if not isinstance(self.skips, list | tuple):
            raise InvalidInput(
                f"skips must be a list of [source, target] pairs, not {self.skips!r}."
            )
        for name in self.convolutions:
            check_choice("convolution", name, tuple(CANDIDATES))
        layers = len(self.convolutions)
        for skip in self.skips:
            if not _is_skip(skip, layers):
                raise InvalidInput(
                    f"A skip is [source, target] with 0 <= source < target <= {layers}, "
                    f"not {skip!r}."
                )
        skips = sorted((source, target) for source, target in self.skips)
        if len(set(skips)) < len(skips):
            repeated = max(skips, key=skips.count)
            raise InvalidInput(f"The skip {list(repeated)} is listed more than once.")
        object.__setattr__(self, "convolutions", tuple(self.convolutions))
        object.__setattr__(self, "skips", tuple(skips))

    def __str__(self) -> str:
        convolutions = " ".join(self.convolutions)
        skips = " ".join(f"{source}>{target}" for source, target in self.skips)
        return f"{convolutions}; skips: {skips or 'none'}"

    @property
    def reach(self) -> int:
        """The radius of the receptive field: from how many cells away an input can still count."""
        radius = 0
        for name in self.convolutions:
            kernel_size, _ = CANDIDATES[name]
            radius += kernel_size // 2
        return radius


@dataclass(frozen=True)
class Architecture:
    """A wiring for each trunk of a backbone. It does not depend on the width or the grid.

    ST-ResNet has a trunk for each of closeness, period and trend. Given a single wiring, it uses
    that for all.
    """

    trunks: tuple[Wiring, ...]

    def __post_init__(self) -> None:
        is_list = isinstance(self.trunks, list | tuple)
        holds_wirings = is_list and all(isinstance(trunk, Wiring) for trunk in self.trunks)
        if not holds_wirings or not self.trunks:
            raise InvalidInput(
                f"An architecture needs a list of one or more Wirings, not {self.trunks!r}."
            )
        object.__setattr__(self, "trunks", tuple(self.trunks))

    def __str__(self) -> str:
        return " | ".join(str(trunk) for trunk in self.trunks)

    @classmethod
    def random(cls, layers: int, *, seed: int, trunks: int = 1, input_skips: bool = True) -> Self:
        """One of the architectures that a search chooses from, each as likely as any other."""
        check_counts(layers=layers, trunks=trunks)
        check_counts(seed=seed, least=0)
        rng = np.random.default_rng(seed)
        names = list(CANDIDATES)
        positions = skip_positions(layers, input_skips)

        wirings = []
        for _ in range(trunks):
            choices = rng.integers(len(names), size=layers)
            convolutions = tuple(names[choice] for choice in choices)
            skips = tuple(position for position in positions if rng.random() < 0.5)
            wirings.append(Wiring(convolutions, skips))
        return cls(tuple(wirings))

    def to_json(self) -> str:
        trunks = ",\n  ".join(json.dumps(vars(trunk)) for trunk in self.trunks)
        return f'{{"format": {FORMAT}, "trunks": [\n  {trunks}\n]}}\n'

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        if isinstance(text, str):
            text = text.removeprefix("\ufeff")  # the byte order mark that some editors write
        try:
            document = json.loads(text, object_pairs_hook=_refuse_repeated_keys)
        except InvalidInput:
            raise
        except (ValueError, RecursionError) as error:
            raise InvalidInput(
                f"An architecture must be JSON, and this is not: {error}."
            ) from error

        version = document.get("format") if isinstance(document, dict) else None
        if type(version) is int and version > FORMAT:
            raise InvalidInput(
                f"This architecture has format {version}; this stlab reads up to {FORMAT}. "
                "Update it."
            )
        _check_keys("An architecture", document, {"format", "trunks"})
        trunks = document["trunks"]
        if version != FORMAT or not isinstance(trunks, list) or not trunks:
            raise InvalidInput(
                f'An architecture needs "format": {FORMAT}, and a list of one or more "trunks".'
            )
        for trunk in trunks:
            _check_keys("A trunk", trunk, {"convolutions", "skips"})
        wirings = [Wiring(trunk["convolutions"], trunk["skips"]) for trunk in trunks]
        return cls(tuple(wirings))


def _refuse_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        repeated = max(keys, key=keys.count)
        raise InvalidInput(f"The key {repeated!r} appears twice in one object.")
    return dict(pairs)


def _check_keys(what: str, value: object, keys: set[str]) -> None:
    if not isinstance(value, dict) or set(value) != keys:
        found = sorted(value) if isinstance(value, dict) else f"a {type(value).__name__}"
        raise InvalidInput(
            f"{what} must be an object with exactly the keys {sorted(keys)}, not {found}."
        )
