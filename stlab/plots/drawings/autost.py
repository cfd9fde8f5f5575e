"""Drawings of AutoST. Each docstring is the drawing's alternative text."""

import numpy as np
from matplotlib.patches import Arc

from stlab.plots.drawings.canvas import DATA, GATE, LAYER, RESULT, STATE, Canvas, Shape, blank
from stlab.plots.style import PURPLE

SEARCHED = PURPLE  # what the search decides


def _choice(canvas: Canvas, x: float, weights: list[str], kept: list[bool]) -> None:
    """Two operations side by side, between an input below and an output above."""
    source = canvas.box(x, 0.75, "input", DATA, 1.0, 0.4)
    result = canvas.box(x, 2.95, "output", RESULT, 1.0, 0.4)
    names = ["small\nkernel", "large\nkernel"]
    for side, name, weight, is_kept in zip((-1, 1), names, weights, kept, strict=True):
        column = x + 0.75 * side
        if not is_kept:
            canvas.note(column, 1.7, "removed", colour="0.55")
            continue
        operation = canvas.box(column, 1.7, name, LAYER, 1.0, 0.6)
        canvas.arrow((x + 0.2 * side, source.top[1]), operation.bottom)
        canvas.arrow(operation.top, (x + 0.2 * side, result.bottom[1]))
        canvas.note(x + 1.0 * side, 2.4, weight, colour=GATE)


def idea() -> None:
    """Architecture search in three pictures. First a small and a large kernel both run, and each
    output is multiplied by 0.5. Then gradient descent has changed these weights to 0.3 and 0.9.
    Last, only the large kernel is kept.
    """
    canvas = Canvas(3.7)
    stages = [
        (1.6, "1. Run all the candidates", ["× 0.5", "× 0.5"], [True, True]),
        (5.0, "2. Learn a weight for each", ["× 0.3", "× 0.9"], [True, True]),
        (8.4, "3. Keep the best, and retrain", ["", ""], [False, True]),
    ]
    for x, heading, weights, kept in stages:
        canvas.heading(x - 1.25, 3.5, heading)
        _choice(canvas, x, weights, kept)
    for x in (3.3, 6.7):
        canvas.arrow((x - 0.25, 1.7), (x + 0.25, 1.7), colour="0.55", width=3)
    canvas.ax.set_ylim(0.4, 3.7)


def time_line() -> None:
    """A time line that ends at the target, Wednesday at 8:00. Closeness takes the frames of 5:00,
    6:00 and 7:00 on that day. Period takes 8:00 on Sunday, Monday and Tuesday. Trend takes 8:00 on
    the two Wednesdays before.
    """
    canvas = Canvas(2.5)
    previous = 0.1
    canvas.note(9.7, 1.3, "time")
    groups = [
        ("trend", "the same hour,\nweeks before", LAYER, [0.7, 2.2]),
        ("period", "the same hour,\ndays before", GATE, [3.7, 4.7, 5.7]),
        ("closeness", "the last hours", STATE, [6.9, 7.55, 8.2]),
        ("target", "", RESULT, [8.85]),
    ]
    times = iter(["Wed 8", "Wed 8", "Sun 8", "Mon 8", "Tue 8", "Wed 5", "Wed 6", "Wed 7", "Wed 8"])
    lags = iter([336, 168, 72, 48, 24, 3, 2, 1, 0])
    for name, meaning, colour, positions in groups:
        for x in positions:
            frame = canvas.cells(x, 1.5, blank(3, 3), colour, size=0.15)
            canvas.line((previous, 1.5), frame.left, colour="0.55")
            previous = frame.right[0]
            day, hour = next(times).split()
            canvas.note(x, 2.05, f"{day}\n{hour}:00")
            canvas.note(x, 1.1, f"lag {next(lags)}")
        centre = (positions[0] + positions[-1]) / 2
        canvas.line((positions[0] - 0.25, 0.9), (positions[-1] + 0.25, 0.9), colour=colour)
        canvas.ax.text(centre, 0.7, name, ha="center", va="center", fontweight="bold")
        canvas.note(centre, 0.33, meaning)
    canvas.arrow((previous, 1.5), (9.9, 1.5), colour="0.55")


def receptive_field() -> None:
    """One row of a grid, through two layers. With two kernels of size 3, an output depends on five
    inputs, so the radius is 2. With two kernels of size 5 it depends on nine, and the radius is 4.
    """
    canvas = Canvas(2.9)
    size = 0.34
    heights = [2.2, 1.4, 0.6]
    for y, name in zip(heights, ["after layer 2", "after layer 1", "input"], strict=True):
        canvas.note(0.05, y, name, align="left")
    for x, radius in ((3.3, 1), (7.8, 2)):
        kernel = 2 * radius + 1
        canvas.heading(x - 1.87, 2.7, f"Two {kernel} × {kernel} kernels, along one row")
        for depth, y in enumerate(heights):
            is_seen = np.abs(np.arange(-5, 6)) <= depth * radius
            canvas.cells(x, y, blank(1, 11), np.where(is_seen, STATE, "white"), size)
        for depth in range(2):
            for place in range(-depth * radius, depth * radius + 1):
                for offset in range(-radius, radius + 1):
                    upper = (x + size * place, heights[depth] - size / 2)
                    lower = (x + size * (place + offset), heights[depth + 1] + size / 2)
                    canvas.line(upper, lower, colour="0.6")
        canvas.arrow((x, 0.3), (x + 2 * radius * size, 0.3), colour=RESULT)
        canvas.note(x - 0.1, 0.27, f"radius {2 * radius}", align="right", colour=RESULT)


def two_cities() -> None:
    """Two grids. In the first, a region receives trips from the four regions next to it. In the
    second, it receives them from four regions that lie four steps to the north, south, east and
    west.
    """
    canvas = Canvas(3.2)
    size = 0.3
    for x, trip, name in ((2.0, 1, "Short trips"), (8.0, 4, "Long trips")):
        colours = np.full((9, 9), "#ffffff")
        colours[4, 4] = RESULT
        for down, right in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            colours[4 + trip * down, 4 + trip * right] = STATE
            start = (x + size * trip * right, 1.45 + size * trip * down)
            canvas.arrow(start, (x + 0.06 * right, 1.45 + 0.06 * down))
        canvas.cells(x, 1.45, blank(9, 9), colours, size)
        canvas.heading(x - 1.35, 3.0, f"{name} (part of the city)")
    canvas.cells(3.95, 1.9, blank(1, 1), RESULT, size)
    canvas.note(4.2, 1.9, "the arrivals here ...", align="left")
    canvas.cells(3.95, 1.2, blank(1, 1), STATE, size)
    canvas.note(4.2, 1.2, "... are a quarter of\nthe departures here,\none hour earlier", "left")


def alternating_steps() -> None:
    """One step of the search has two halves. A training batch gives a loss that updates only the
    network weights. Then a validation batch gives a loss that updates only the architecture
    parameters. The two halves are repeated.
    """
    canvas = Canvas(2.0)
    rows = [
        (1.5, "training", "update the\nnetwork weights $\\theta$", LAYER),
        (0.5, "validation", "update the\narchitecture parameters $a$", GATE),
    ]
    starts = []
    for number, (y, name, update, colour) in enumerate(rows, start=1):
        batch = canvas.box(1.9, y, f"{number}. {name}\nbatch", DATA, 1.4, 0.6)
        supernet = canvas.box(3.9, y, "supernet", SEARCHED, 1.3, 0.6)
        loss = canvas.box(5.8, y, f"{name}\nloss", RESULT, 1.3, 0.6)
        canvas.chain(batch, supernet, loss, canvas.box(8.3, y, update, colour, 2.5, 0.6))
        starts.append(batch)
    canvas.arrow((8.3, 1.2), (8.3, 1.0), (1.9, 1.0), starts[1].top, colour="0.55")
    canvas.arrow((8.3, 0.2), (8.3, 0.05), (0.8, 0.05), (0.8, 1.5), starts[0].left, colour="0.55")
    canvas.note(0.7, 0.8, "repeat", align="right")


def whole_model() -> None:
    """AutoST. Trend, period and closeness each pass through a stem. One convolution fuses the
    three. Then come the searched trunk and the head. An MLP turns the external features into a
    frame, which is added to the head's. Last, negative counts are cut off.
    """
    canvas = Canvas(3.4)
    fuse = canvas.box(3.45, 2.2, "fuse", LAYER, 0.8)
    for y, name in ((3.0, "trend"), (2.2, "period"), (1.4, "closeness")):
        frames = canvas.box(0.6, y, f"{name}\nframes", DATA, 1.05)
        stem = canvas.box(1.9, y, "stem", LAYER, 0.8)
        canvas.chain(frames, stem)
        canvas.arrow(stem.right, (fuse.left[0], 2.2 + (y - 2.2) / 5))
    trunk = canvas.box(5.15, 2.2, "trunk:\n$L$ layers,\nsearched", SEARCHED, 1.3, 1.0)
    head = canvas.box(6.85, 2.2, "head", LAYER, 0.8)
    plus = canvas.circle(7.8, 2.2, "+")
    forecast = canvas.box(9.35, 2.2, "next\nframe", RESULT, 1.0)
    canvas.chain(fuse, trunk, head, plus, forecast)
    for x, symbol in ((4.17, "$o_0$"), (6.12, "$o_L$"), (8.4, "ReLU")):
        canvas.note(x, 2.4, symbol)
    for x, channels in ((2.55, "$D$"), (4.17, "$D$"), (6.12, "$D$"), (7.42, "2")):
        canvas.note(x, 2.03, channels, colour=STATE)
    canvas.note(9.85, 3.15, "blue: the number of channels", align="right", colour=STATE)

    external = canvas.box(0.6, 0.45, "external\nfeatures", DATA, 1.05)
    mlp = canvas.box(5.15, 0.45, "MLP", LAYER, 1.3)
    canvas.chain(external, mlp)
    canvas.arrow(mlp.right, (plus.x, 0.45), plus.bottom)
    canvas.note(6.8, 0.62, "reshaped to a frame")


def separable() -> None:
    """A standard convolution joins every input channel to every output channel by a whole kernel.
    A separable one first gives each channel one kernel of its own, and then joins all channels by
    single numbers.
    """
    canvas = Canvas(2.9)

    def channels(x: float, colour: str) -> list[Shape]:
        return [canvas.cells(x, y, blank(3, 3), colour, size=0.15) for y in (2.15, 1.55, 0.95)]

    def join_all(sources: list[Shape], targets: list[Shape], colour: str) -> None:
        for source in sources:
            for target in targets:
                canvas.line(source.right, target.left, colour=colour)

    canvas.heading(0.4, 2.7, "Standard, for 3 channels")
    join_all(channels(0.7, DATA), channels(3.0, RESULT), LAYER)
    canvas.note(1.85, 0.35, "each line is a\nwhole $k \\times k$ kernel")

    canvas.heading(4.7, 2.7, "Separable")
    middle = channels(7.2, STATE)
    for source, target in zip(channels(5.0, DATA), middle, strict=True):
        canvas.line(source.right, target.left, colour=LAYER)
    join_all(middle, channels(9.4, RESULT), "0.6")
    canvas.note(6.1, 0.35, "depthwise: each line is a\nwhole $k \\times k$ kernel")
    canvas.note(8.4, 0.35, "pointwise: each line\nis a single number")


def mixed_layer() -> None:
    """Layer 3 of the supernet. In the mixed convolution block, the output of layer 2 passes through
    four candidates, each times an architecture weight. In the mixed skip block, the outputs 0, 1
    and 2 are each multiplied by an architecture weight. The sum of all seven is output 3.
    """
    canvas = Canvas(4.5)
    plus = canvas.circle(7.9, 2.2, "+", radius=0.22)
    canvas.chain(plus, canvas.box(9.1, 2.2, "$o_3$", STATE, 0.7, 0.4))

    def weighted(source: Shape, index: str) -> None:
        weight = canvas.box(5.6, source.y, f"× $\\sigma(a_{{{index}}})$", GATE, 1.5, 0.4)
        canvas.chain(source, weight)
        canvas.line(weight.right, (7.0, source.y), (7.0, plus.y))

    canvas.heading(0.1, 4.3, "Mixed convolution block")
    previous = canvas.box(1.2, 3.1, "$o_2$", STATE, 0.7, 0.4)
    for number, name in enumerate(["std3", "std5", "sep3", "sep5"]):
        candidate = canvas.box(3.4, 3.85 - 0.5 * number, name, LAYER, 1.1, 0.4)
        canvas.arrow(previous.right, candidate.left)
        weighted(candidate, f"3,\\mathrm{{{name}}}")

    canvas.heading(0.1, 1.75, "Mixed skip block")
    for source in range(3):
        output = canvas.box(1.2, 1.3 - 0.5 * source, f"$o_{source}$", STATE, 0.7, 0.4)
        weighted(output, f"{source} \\to 3")
    canvas.arrow((7.0, plus.y), plus.left)


def folding() -> None:
    """Four kernels of 5 by 5 are added into one. The two small ones have a border of zeros. Each is
    first multiplied by its architecture weight and by the factor of its batch normalisation.
    """
    canvas = Canvas(2.1)
    for number, name in enumerate(["std3", "std5", "sep3", "sep5"]):
        x = 0.95 + 2.0 * number
        is_border = np.ones((5, 5), dtype=bool)
        is_border[1:4, 1:4] = False
        is_zero = is_border & name.endswith("3")
        texts = np.where(is_zero, "0", "")
        canvas.cells(x, 1.1, texts, np.where(is_zero, "white", LAYER), size=0.24)
        canvas.note(x, 1.9, name)
        canvas.note(x, 0.25, f"× $w_{number + 1} \\, s_{number + 1}$", colour=GATE)
        canvas.circle(x + 1.0, 1.1, "+" if number < 3 else "=")
    canvas.cells(8.95, 1.1, blank(5, 5), RESULT, size=0.24)
    canvas.note(8.95, 1.9, "the folded kernel")


def darts() -> None:
    """Two supernets of three layers. In DARTS all six pairs of outputs are joined by a mixed
    operation with convolutions. In AutoST only the three neighbouring pairs are, and all six have a
    skip, which costs almost nothing.
    """
    canvas = Canvas(2.9)
    for left, name in ((0.6, "DARTS"), (5.8, "AutoST")):
        canvas.heading(left - 0.3, 2.7, name)
        outputs = [canvas.circle(left + 1.2 * i, 1.1, f"$o_{i}$", STATE, 0.22) for i in range(4)]
        for target in range(1, 4):
            canvas.arrow(
                outputs[target - 1].right, outputs[target].left, colour=SEARCHED, width=3.5
            )
            for source in range(target):
                span = target - source
                if name == "DARTS" and span == 1:
                    continue
                centre = (left + 0.6 * (source + target), 1.32)
                colour, width = (SEARCHED, 3.5) if name == "DARTS" else (GATE, 1.3)
                arc = Arc(centre, 1.2 * span, 0.75 * span, theta2=180, color=colour, lw=width)
                canvas.ax.add_patch(arc)
    canvas.note(2.4, 0.4, "thick: eight operations, four of them convolutions")
    canvas.note(7.6, 0.4, "thick: four convolutions\nthin: a skip")


def backbones() -> None:
    """Three backbones. DeepSTN+ fuses the three groups of frames and then has one trunk. ST-ResNet
    has a trunk for each group, and fuses last. ST-3DNet passes closeness through 3-D convolutions
    and one trunk, and trend through a small branch.
    """
    canvas = Canvas(5.9)

    def branch(y: float, source: str, layers: list[tuple[float, str]]) -> Shape:
        shapes = [canvas.box(1.0, y, source, DATA, 1.15, 0.36)]
        for x, name in layers:
            colour = SEARCHED if name == "trunk" else LAYER
            shapes.append(canvas.box(x, y, name, colour, 1.35, 0.36))
        canvas.chain(*shapes)
        return shapes[-1]

    def join(sources: list[Shape], target: Shape) -> None:
        for source in sources:
            canvas.arrow(source.right, (target.left[0], target.y + (source.y - target.y) / 4))

    groups = ["trend", "period", "closeness"]
    canvas.heading(0.1, 5.7, "DeepSTN+: early fusion")
    canvas.note(9.4, 5.7, "pink: fixed or searched; yellow: always fixed", align="right")
    stems = [branch(5.3 - 0.45 * i, name, [(2.7, "stem")]) for i, name in enumerate(groups)]
    fuse = canvas.box(4.6, 4.85, "fuse", LAYER, 1.35, 0.36)
    join(stems, fuse)
    trunk = canvas.box(6.5, 4.85, "trunk", SEARCHED, 1.35, 0.36)
    canvas.chain(fuse, trunk, canvas.box(8.7, 4.85, "head", LAYER, 1.35, 0.36))

    fusion = "sum, with weights\nfor each region"
    canvas.heading(0.1, 3.7, "ST-ResNet: late fusion")
    layers = [(2.7, "stem"), (4.6, "trunk"), (6.5, "head")]
    heads = [branch(3.3 - 0.45 * i, name, layers) for i, name in enumerate(groups)]
    join(heads, canvas.box(8.7, 2.85, fusion, LAYER, 1.8, 0.6))

    canvas.heading(0.1, 1.7, "ST-3DNet")
    trend = branch(1.3, "trend", [(6.5, "small branch")])
    closeness = branch(
        0.85, "closeness", [(2.7, "3-D layers"), (4.6, "trunk"), (6.5, "recalibration")]
    )
    join([trend, closeness], canvas.box(8.7, 1.07, fusion, LAYER, 1.8, 0.6))
    canvas.ax.set_ylim(0.5, 5.9)
