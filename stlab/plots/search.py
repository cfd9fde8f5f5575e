"""The course of an architecture search."""

import numpy as np
from matplotlib.artist import Artist
from numpy.typing import ArrayLike

from stlab.errors import InvalidInput
from stlab.models import Wiring
from stlab.models.autost.architecture import CANDIDATES, skip_positions
from stlab.plots import diagrams
from stlab.plots.numbers import as_array
from stlab.plots.style import BLUE, GREY, ORANGE, VERMILION, panels


def architecture_weights(
    convolutions: ArrayLike,
    skips: ArrayLike,
    *,
    steps: ArrayLike | None = None,
    until: int | None = None,
    selected: Wiring | None = None,
    title: str = "",
) -> np.ndarray:
    """AutoST's architecture weights over a search: a panel for each layer, and one for the skips.

    convolutions: (step, layer, candidate). skips: (step, skip), those from the input included.
    steps: the number of each step. By default 0, 1, 2, ...
    until: draw the curves only up to this step, as a frame of an animation.
    selected: a trunk to draw beside the curves.
    """
    convolutions = as_array(convolutions)
    skips = as_array(skips)
    numbers = np.arange(len(convolutions)) if steps is None else as_array(steps)
    layers = convolutions.shape[1] if convolutions.ndim == 3 else 0
    positions = skip_positions(layers)
    shapes = (convolutions.shape, skips.shape)
    if shapes != ((len(numbers), layers, len(CANDIDATES)), (len(numbers), len(positions))):
        raise InvalidInput(
            f"For {len(numbers)} steps and L layers, the weights must have the shapes "
            f"({len(numbers)}, L, 4) and ({len(numbers)}, L (L + 1) / 2), not {shapes}."
        )
    shown = numbers <= (numbers.max() if until is None else until)

    widths = [1.0] * (layers + 1) + ([1.4] if selected else [])
    axes = panels(len(widths), height=3.4, width_ratios=widths)
    for layer, ax in enumerate(axes[:layers]):
        for column, (name, (size, is_separable)) in enumerate(CANDIDATES.items()):
            curve = convolutions[shown, layer, column]
            shade = VERMILION if size == 5 else BLUE
            ax.plot(numbers[shown], curve, "--" if is_separable else "-", color=shade, label=name)
        ax.set_title(f"layer {layer + 1}")

    ax = axes[layers]
    for column, (source, target) in enumerate(positions):
        if layers <= 2:
            shade = ORANGE
            dashes = ("-", "--", "-.")[column]
            label = f"skip {source}>{target}"
        else:
            shade = GREY if source else ORANGE
            dashes = "-"
            label = "other skips" if source else "skips from $o_0$"
        ax.plot(numbers[shown], skips[shown, column], dashes, color=shade, label=label)
    ax.axhline(0.5, color="black", linestyle=":", linewidth=0.8)
    ax.set_title("skips")

    lines: dict[str, Artist] = {}
    for ax in axes[: layers + 1]:
        ax.set(xlabel="search step", xlim=(0, max(numbers.max(), 1)), ylim=(0, 1))
        ax.tick_params(labelleft=ax is axes[0])
        handles, labels = ax.get_legend_handles_labels()
        lines.update(zip(labels, handles, strict=True))
    axes[0].set_ylabel("architecture weight")
    if selected:
        diagrams.wiring(selected, title=f"selected now: radius {selected.reach}", ax=axes[-1])
    figure = axes[0].figure
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=len(lines))
    figure.suptitle(title)
    return axes
