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
    """Every (source, target) that a skip can have, in the order of a search network's gates. 0 is the trunk's input."""
    return [(source, target) for target in range(1, layers + 1) for source in range(int(not from_input), target)]


@dataclass(frozen=True)
class Wiring:
    """One trunk: a convolution for each of the layers 1 to L, and the skips between them.

    convolutions: each is "std3", "std5" (standard), "sep3" or "sep5" (separable).
    skips: (source, target) adds the output of layer `source` to that of `target`. Source 0 is the trunk's input.
    """

    convolutions: tuple[str, ...]
    skips: tuple[tuple[int, int], ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.convolutions, list | tuple) or not self.convolutions:
            raise InvalidInput(f"convolutions must be a list with a name for each layer, not {self.convolutions!r}.")
        if not isinstance(self.skips, list | tuple):
            raise InvalidInput(f"skips must be a list of [source, target] pairs, not {self.skips!r}.")
        for name in self.convolutions:
            check_choice("convolution", name, tuple(CANDIDATES))
        layers = len(self.convolutions)
        for skip in self.skips:
            pair = isinstance(skip, list | tuple) and len(skip) == 2 and all(type(end) is int for end in skip)
            if not pair or not 0 <= skip[0] < skip[1] <= layers:
                raise InvalidInput(f"A skip is [source, target] with 0 <= source < target <= {layers}, not {skip!r}.")
        skips = sorted((source, target) for source, target in self.skips)
        if len(set(skips)) < len(skips):
            raise InvalidInput(f"The skip {list(max(skips, key=skips.count))} is listed more than once.")
        object.__setattr__(self, "convolutions", tuple(self.convolutions))
        object.__setattr__(self, "skips", tuple(skips))

    def __str__(self) -> str:
        skips = " ".join(f"{source}>{target}" for source, target in self.skips)
        return f"{' '.join(self.convolutions)}; skips: {skips or 'none'}"

    @property
    def reach(self) -> int:
        """How many cells away an input can still affect the output: the radius of the receptive field."""
        return sum(CANDIDATES[name][0] // 2 for name in self.convolutions)


@dataclass(frozen=True)
class Architecture:
    """A wiring for each trunk of a backbone. It does not depend on the width or the grid.

    ST-ResNet has a trunk for each of closeness, period and trend. Given a single wiring, it uses that for all.
    """

    trunks: tuple[Wiring, ...]

    def __post_init__(self) -> None:
        listed = isinstance(self.trunks, list | tuple) and all(isinstance(each, Wiring) for each in self.trunks)
        if not listed or not self.trunks:
            raise InvalidInput(f"An architecture needs a list of one or more Wirings, not {self.trunks!r}.")
        object.__setattr__(self, "trunks", tuple(self.trunks))

    def __str__(self) -> str:
        return " | ".join(map(str, self.trunks))

    @classmethod
    def random(cls, layers: int, *, seed: int, trunks: int = 1, input_skips: bool = True) -> Self:
        """One of the architectures that a search chooses from, each as likely as any other."""
        check_counts(layers=layers, trunks=trunks)
        check_counts(seed=seed, least=0)
        rng, names, positions = np.random.default_rng(seed), list(CANDIDATES), skip_positions(layers, input_skips)

        def draw() -> Wiring:
            convolutions = tuple(names[i] for i in rng.integers(len(names), size=layers))
            return Wiring(convolutions, tuple(skip for skip in positions if rng.random() < 0.5))

        return cls(tuple(draw() for _ in range(trunks)))

    def to_json(self) -> str:
        trunks = ",\n  ".join(json.dumps(vars(trunk)) for trunk in self.trunks)
        return f'{{"format": {FORMAT}, "trunks": [\n  {trunks}\n]}}\n'

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        try:
            value = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text, object_pairs_hook=_once)
        except InvalidInput:
            raise
        except (ValueError, RecursionError) as error:
            raise InvalidInput(f"An architecture must be JSON, and this is not: {error}.") from error
        if isinstance(value, dict) and type(version := value.get("format")) is int and version > FORMAT:
            raise InvalidInput(f"This architecture has format {version}; this stlab reads up to {FORMAT}. Update it.")
        _check_keys("An architecture", value, {"format", "trunks"})
        if value["format"] != FORMAT or not isinstance(value["trunks"], list) or not value["trunks"]:
            raise InvalidInput(f'An architecture needs "format": {FORMAT}, and a list of one or more "trunks".')
        for trunk in value["trunks"]:
            _check_keys("A trunk", trunk, {"convolutions", "skips"})
        return cls(tuple(Wiring(**trunk) for trunk in value["trunks"]))


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise InvalidInput(f"The key {max(keys, key=keys.count)!r} appears twice in one object.")
    return dict(pairs)


def _check_keys(what: str, value: object, keys: set[str]) -> None:
    if not isinstance(value, dict) or set(value) != keys:
        found = sorted(value) if isinstance(value, dict) else f"a {type(value).__name__}"
        raise InvalidInput(f"{what} must be an object with exactly the keys {sorted(keys)}, not {found}.")
