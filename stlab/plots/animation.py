"""The course's one way to make a figure move: a slider and a play button.

The frames are drawn beforehand and stored in the output as plain HTML, so the player needs no
running kernel and no widget library. Where scripts are not run, as on GitHub or in a notebook that
is not trusted yet, the still picture in it shows instead.
"""

import base64
import html
import io
import json
import uuid
from collections.abc import Callable, Iterable
from importlib import resources
from string import Template
from typing import TypeVar

import matplotlib.pyplot as plt
from PIL import Image

from stlab.errors import InvalidInput, check_positive
from stlab.plots.style import take_png

Value = TypeVar("Value")

# For all the frames of one animation, so that a notebook stays under about 3 MB.
MOST_BYTES = 1_000_000
QUALITIES = (85, 70, 55, 40)


def animate(
    draw: Callable[[Value], object],
    values: Iterable[Value],
    alt: str,
    *,
    label: str,
    still: Value | None = None,
    frames_per_second: float = 4,
) -> None:
    """Show a figure with a slider and a play button.

    draw: `draw(value)` makes a new figure for each of `values`.
    alt: the text for readers who cannot see it.
    label: what the slider moves, such as "step". Put the value itself into the figure's title.
    still: the value that is shown at first, and wherever nothing can move. By default it is the
        first.
    """
    from IPython.display import display

    values = list(values)
    check_positive(frames_per_second=frames_per_second)
    if len(values) < 2:
        raise InvalidInput(
            f"An animation needs at least two values, not {len(values)}. For one, use plots.show."
        )
    if still is not None and still not in values:
        raise InvalidInput(f"still must be one of the animation's values, and {still!r} is not.")
    start = 0 if still is None else values.index(still)

    pictures = [_draw_frame(draw, value) for value in values]
    frames = _compress(pictures)
    still_picture = base64.b64encode(pictures[start]).decode()
    template = resources.files("stlab.plots").joinpath("player.html").read_text(encoding="utf-8")
    player = Template(template).substitute(
        id=f"player-{uuid.uuid4().hex}",
        alt=html.escape(alt),
        label=html.escape(label),
        still=still_picture,
        frames=json.dumps(frames),
        start=start,
        milliseconds=round(1000 / frames_per_second),
    )
    bundle = {"text/html": player, "image/png": still_picture, "text/plain": alt}
    display(bundle, metadata={"image/png": {"alt": alt}}, raw=True)


def _draw_frame(draw: Callable[[Value], object], value: Value) -> bytes:
    already_open = set(plt.get_fignums())
    try:
        draw(value)
        new_figures = set(plt.get_fignums()) - already_open
        if len(new_figures) != 1:
            raise InvalidInput(
                f"draw({value!r}) left {len(new_figures)} new figures open. "
                "It must make one, for example with plots.panels(), and must not show it."
            )
        return take_png(plt.figure(new_figures.pop()))
    finally:
        for number in set(plt.get_fignums()) - already_open:
            plt.close(number)


def _compress(pictures: list[bytes]) -> list[str]:
    """The pictures as WebP in base64, at the best quality that fits."""
    for quality in QUALITIES:
        frames = []
        for picture in pictures:
            file = io.BytesIO()
            image = Image.open(io.BytesIO(picture)).convert("RGB")
            image.save(file, format="webp", quality=quality, method=2)
            frames.append(base64.b64encode(file.getvalue()).decode())
        size = sum(len(frame) for frame in frames)
        if size <= MOST_BYTES:
            return frames
    most_frames = int(len(frames) * MOST_BYTES / size)
    raise InvalidInput(
        f"These {len(frames)} frames take {size / 1e6:.1f} MB even at a low quality, "
        f"and an animation may take {MOST_BYTES / 1e6:g} MB. "
        f"Use at most {most_frames} frames, or a smaller figure."
    )
