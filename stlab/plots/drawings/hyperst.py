"""Drawings of HyperST-Net. Each docstring is the drawing's alternative text."""

import numpy as np
from matplotlib.patches import Rectangle

from stlab.plots.drawings.canvas import DATA, GATE, LAYER, RESULT, STATE, Canvas, blank
from stlab.plots.style import PURPLE

# A colour for each of the paper's three modules.
SPATIAL = GATE
DEDUCTION = PURPLE
TEMPORAL = LAYER


def _band(canvas: Canvas, bottom: float, top: float, colour: str, name: str, job: str) -> None:
    """A tinted stripe across the sheet, for one module."""
    stripe = Rectangle((0, bottom), 10, top - bottom, fc=(colour, 0.08), ec="none", zorder=0)
    canvas.ax.add_patch(stripe)
    canvas.heading(0.12, top - 0.2, name)
    canvas.note(0.12, top - 0.44, job, align="left")


def idea() -> None:
    """Two places, one with homes and one with offices. The same hypernetwork reads the facts about
    each place, and gives each its own weights. A forecaster with these weights turns the place's
    history into its forecast.
    """
    canvas = Canvas(3.0)
    places = [(2.45, "A", "many homes,\nfew offices"), (7.55, "B", "few homes,\nmany offices")]
    hypernetwork = canvas.box(5, 2.55, "one hypernetwork\nfor all places", SPATIAL, 2.0, 0.7)
    for x, name, facts in places:
        on_the_left = x < hypernetwork.x
        side = -1 if on_the_left else 1
        source = canvas.box(5 + 3.6 * side, 2.55, f"place {name}:\n{facts}", DATA, 1.7, 0.8)
        if on_the_left:
            canvas.arrow(source.right, hypernetwork.left)
        else:
            canvas.arrow(source.left, hypernetwork.right)
        weights = canvas.box(x, 1.45, f"weights for {name}", DEDUCTION, 1.5, 0.45)
        exit_x = 5 + 0.4 * side
        entry = weights.right if on_the_left else weights.left
        canvas.arrow((exit_x, hypernetwork.bottom[1]), (exit_x, weights.y), entry)

        history = canvas.box(x - 1.7, 0.45, f"history\nat {name}", DATA, 1.1)
        forecaster = canvas.box(x, 0.45, "forecaster", TEMPORAL, 1.5)
        forecast = canvas.box(x + 1.7, 0.45, f"forecast\nfor {name}", RESULT, 1.1)
        canvas.chain(history, forecaster, forecast)
        canvas.arrow(weights.bottom, forecaster.top)


def lake() -> None:
    """A lake from the side, at three moments. At first the water stands high at the left end. Half
    a period later it stands high at the right end, and after a whole period at the left end again.
    A sensor at the left end reads the water level.
    """
    canvas = Canvas(2.3)
    moments = [("now", 1), ("half a period later", -1), ("one period later", 1)]
    along = np.linspace(0, 1, 40)
    for number, (title, side) in enumerate(moments):
        left = 0.75 + 3.15 * number
        right = left + 2.5
        surface = 1.25 + 0.25 * side * np.cos(np.pi * along)
        canvas.ax.fill_between(left + 2.5 * along, 0.5, surface, fc=(STATE, 0.3), ec=STATE)
        canvas.line((left, 1.7), (left, 0.5), (right, 0.5), (right, 1.7))
        canvas.ax.plot(left, surface[0], "o", color=RESULT)
        canvas.heading(left, 2.05, title)
    canvas.note(0.65, 1.5, "sensor", align="right", colour=RESULT)
    canvas.arrow((2.0, 0.3), (0.75, 0.3))
    canvas.arrow((2.0, 0.3), (3.25, 0.3))
    canvas.note(2.0, 0.12, "length")
    canvas.arrow((2.0, 0.9), (2.0, 1.25))
    canvas.arrow((2.0, 0.9), (2.0, 0.5))
    canvas.note(1.9, 0.85, "depth", align="right")


def concatenation() -> None:
    """ST-LSTM. An LSTM turns the history into a hidden state, and an MLP turns the attributes into
    an embedding. The two are concatenated, and a second MLP makes the forecast from them.
    """
    canvas = Canvas(1.8)
    both = canvas.box(6.15, 0.9, "concatenate", DATA, 1.25)
    rows = [
        (1.35, "attributes", "MLP", "embedding", SPATIAL),
        (0.45, "history", "LSTM", "last hidden\nstate", TEMPORAL),
    ]
    for y, source, network, result, colour in rows:
        start = canvas.box(0.75, y, source, DATA, 1.2)
        layer = canvas.box(2.4, y, network, colour, 1.1)
        vector = canvas.box(4.1, y, result, STATE, 1.3)
        canvas.chain(start, layer, vector)
        canvas.arrow(vector.right, (both.left[0], 0.9 + (y - 0.9) / 4))
    mlp = canvas.box(7.75, 0.9, "MLP", TEMPORAL, 0.9)
    canvas.chain(both, mlp, canvas.box(9.3, 0.9, "forecast", RESULT, 1.15))


def modules() -> None:
    """The three modules of HyperST-Net, from top to bottom. The spatial module turns a node's
    attributes into an embedding, and that into one factor for each layer. The deduction module
    turns each factor into a weight matrix. The temporal module uses these matrices in its layers,
    to turn the node's history into its forecast.
    """
    canvas = Canvas(4.9)
    _band(canvas, 2.45, 4.9, SPATIAL, "Spatial module", "describes the node")
    _band(canvas, 1.25, 2.4, DEDUCTION, "Deduction module", "makes the weights")
    _band(canvas, 0, 1.2, TEMPORAL, "Temporal module", "forecasts")

    attributes = canvas.box(2.9, 4.45, "attributes\n$s_i$", DATA, 1.15)
    encoder = canvas.box(4.6, 4.45, "attribute\nencoder", SPATIAL, 1.15)
    embedding = canvas.box(6.25, 4.45, "embedding\n$e_i$", STATE, 1.15)
    canvas.chain(attributes, encoder, embedding)
    canvas.line(embedding.bottom, (embedding.x, 3.95))

    layers = []
    for x, number in ((5.0, 1), (7.4, 2)):
        generator = canvas.box(x, 3.5, f"weight generator {number}", SPATIAL, 2.0, 0.42)
        factor = canvas.box(x, 2.8, f"factor $z_i^{{({number})}}$", STATE, 2.0, 0.42)
        matrix = f"$W_i^{{({number})}}$"
        deduce = canvas.box(
            x, 1.85, f"from the factor\nto the matrix {matrix}", DEDUCTION, 2.0, 0.65
        )
        layer = canvas.box(x, 0.55, f"layer {number},\nwith {matrix}", TEMPORAL, 1.5, 0.65)
        canvas.arrow((embedding.x, 3.95), (x, 3.95), generator.top)
        canvas.arrow(generator.bottom, factor.top)
        canvas.arrow(factor.bottom, deduce.top)
        canvas.arrow(deduce.bottom, layer.top)
        layers.append(layer)
    history = canvas.box(2.9, 0.55, "history\nat node $i$", DATA, 1.15)
    forecast = canvas.box(9.3, 0.55, "forecast\nfor node $i$", RESULT, 1.15)
    canvas.chain(history, *layers, forecast)


def general_layer() -> None:
    """The general layer. The spatial module gives a factor of six numbers. The deduction module
    reshapes it into a matrix with three rows and two columns.
    """
    canvas = Canvas(2.1)
    spatial = canvas.box(0.9, 1.15, "spatial\nmodule", SPATIAL)
    factor = canvas.cells(3.6, 1.15, [[1, 2, 3, 4, 5, 6]], STATE)
    reshape = canvas.box(6.5, 1.15, "deduction:\nreshape", DEDUCTION, 1.5)
    matrix = canvas.cells(8.7, 1.15, [[1, 2], [3, 4], [5, 6]], DEDUCTION)
    canvas.chain(spatial, factor, reshape, matrix)
    canvas.note(3.6, 0.2, "factor $z_i$: one number for every weight")
    canvas.note(8.7, 0.2, "$W_i$: 3 inputs, 2 outputs")


def scaled_layer() -> None:
    """The HyperST-Dense layer. The spatial module gives three scales: 1, 0 and 2. The deduction
    module multiplies each row of a shared matrix by its scale. The first row stays as it is, the
    second becomes zero, and the third is doubled.
    """
    canvas = Canvas(2.5)
    spatial = canvas.box(0.9, 1.35, "spatial\nmodule", SPATIAL)
    scales = canvas.cells(3.0, 1.35, [[1], [0], [2]], STATE)
    canvas.chain(spatial, scales)
    for y in (0.93, 1.35, 1.77):
        canvas.arrow((3.21, y), (5.28, y), colour=DEDUCTION)
        canvas.note(4.25, y + 0.13, "times", colour=DEDUCTION)
    canvas.cells(5.7, 1.35, [[1, 2], [3, 4], [5, 6]], DATA)
    canvas.cells(8.7, 1.35, [[1, 2], [0, 0], [10, 12]], DEDUCTION)
    canvas.note(7.2, 1.35, "=")
    canvas.note(4.3, 2.25, "deduction: multiply each row by its scale", colour=DEDUCTION)
    canvas.note(3.0, 0.35, "factor $z_i$:\none scale for each input")
    canvas.note(5.7, 0.35, "$W$: the same\nfor all nodes")
    canvas.note(8.7, 0.35, "$W_i$: the matrix\nof node $i$")


def spatial_module() -> None:
    """The spatial module in detail. The attribute encoder standardises the attributes, and two
    layers with tanh turn them into an embedding of 16 numbers. Each weight generator takes the
    embedding through two layers with tanh, to 8 and then to 4 numbers, and a last linear layer
    gives the factor.
    """
    canvas = Canvas(3.0)
    canvas.heading(0.1, 2.8, "Stage 1: one attribute encoder")
    canvas.heading(5.0, 2.8, "Stage 2: one weight generator for each factor")
    attributes = canvas.box(0.6, 1.3, "attributes\n$s_i$", DATA, 1.0)
    steps = "standardise\nlinear to 32, tanh\nlinear to 16, tanh"
    encoder = canvas.box(2.3, 1.3, steps, SPATIAL, 1.8, 0.85)
    embedding = canvas.box(4.1, 1.3, "embedding\n$e_i$", STATE, 1.15)
    canvas.chain(attributes, encoder, embedding)
    layers = "linear to 8, tanh\nlinear to 4, tanh\nlinear"
    for y, text in ((2.0, "one factor\n$z_i$"), (0.6, "another\nfactor")):
        generator = canvas.box(6.7, y, layers, SPATIAL, 1.9, 0.85)
        canvas.arrow(embedding.right, (5.1, 1.3), (5.1, y), generator.left)
        canvas.chain(generator, canvas.box(9.0, y, text, STATE))
    canvas.note(6.7, 1.3, "separate parameters")


def gate() -> None:
    """One gate of LSTM-D. The input goes through one HyperST-Dense layer, and the old hidden state
    through another. Their results and a generated bias are added, and a sigmoid follows. Each of
    the three terms has its own weight generator, which reads the node's embedding.
    """
    canvas = Canvas(3.5)
    embedding = canvas.box(0.75, 3.1, "embedding\n$e$", STATE, 1.2)
    add = canvas.circle(7.0, 0.9, "+")
    terms = [
        (2.9, 1.35, "input\n$x_t$", "$z_x$", "$W_x$", DATA),
        (5.0, 0.45, "old hidden\nstate $h_{t-1}$", "$z_h$", "$W_h$", STATE),
    ]
    for x, y, source, factor, matrix, colour in terms:
        generator = canvas.box(x, 2.45, "weight generator", SPATIAL, 1.75, 0.42)
        layer = canvas.box(x, y, f"scale the rows of\n{matrix}, and multiply", TEMPORAL, 1.75)
        canvas.arrow(embedding.right, (x, embedding.y), generator.top)
        canvas.arrow(generator.bottom, layer.top)
        canvas.note(x + 0.1, 1.95, f"scales {factor}", align="left")
        canvas.chain(canvas.box(0.75, y, source, colour, 1.2), layer)
    canvas.line((3.78, 1.35), (4.88, 1.35))  # it passes under the arrow of the second scales
    canvas.arrow((5.12, 1.35), (6.2, 1.35), (6.86, 1.0))
    canvas.arrow((5.88, 0.45), (6.2, 0.45), (6.86, 0.8))

    generator = canvas.box(7.0, 2.45, "weight generator", SPATIAL, 1.75, 0.42)
    canvas.arrow(embedding.right, (7.0, embedding.y), generator.top)
    canvas.arrow(generator.bottom, add.top)
    canvas.note(7.1, 1.95, "bias $b$", align="left")
    canvas.note(7.36, 1.07, "$a$")
    sigmoid = canvas.box(8.05, 0.9, "sigmoid", TEMPORAL, 0.95)
    canvas.chain(add, sigmoid, canvas.box(9.4, 0.9, "gate", RESULT, 0.9))


def whole_model() -> None:
    """All of LSTM-D at one node. The encoder turns 4 attributes into an embedding of 16 numbers.
    Twelve weight generators, three for each gate and for the candidate, give scales and biases.
    With the shared matrices these make the node's weights. The LSTM cell uses the same weights at
    each of the 6 steps of the history, and a shared readout turns its last hidden state into 12
    forecasts.
    """
    canvas = Canvas(4.5)
    _band(canvas, 3.3, 4.5, SPATIAL, "Spatial", "")
    _band(canvas, 2.15, 3.25, DEDUCTION, "Deduction", "")
    _band(canvas, 0, 2.1, TEMPORAL, "Temporal", "")

    attributes = canvas.box(1.9, 3.9, "4 attributes", DATA, 1.2)
    encoder = canvas.box(3.5, 3.9, "attribute\nencoder", SPATIAL, 1.1)
    embedding = canvas.box(5.15, 3.9, "embedding,\n16 numbers", STATE, 1.3)
    text = "12 weight generators: $z_x$, $z_h$ and $b$\nfor 3 gates and the candidate"
    generators = canvas.box(8.0, 3.9, text, SPATIAL, 3.4, 0.7)
    canvas.chain(attributes, encoder, embedding, generators)

    shared = canvas.box(
        4.0, 2.7, "4 shared $W_x$ (1 × 16) and\n4 shared $W_h$ (16 × 16)", DATA, 2.7, 0.7
    )
    text = (
        "the node's weights:\n$\\mathrm{diag}(z_x) \\, W_x$, $\\mathrm{diag}(z_h) \\, W_h$ and $b$"
    )
    weights = canvas.box(8.0, 2.7, text, DEDUCTION, 3.4, 0.7)
    canvas.arrow(generators.bottom, weights.top)
    canvas.chain(shared, weights)

    cells = []
    for x, step in ((2.0, 1), (3.7, 2), (6.0, 6)):
        cell = canvas.box(x, 1.1, "LSTM cell", TEMPORAL, 1.1, 0.45)
        reading = canvas.box(x, 0.35, f"$x_{step}$", DATA, 0.6, 0.4)
        canvas.arrow(reading.top, cell.bottom)
        canvas.arrow(weights.bottom, (weights.x, 1.75), (x, 1.75), cell.top, colour=DEDUCTION)
        cells.append(cell)
    canvas.note(4.85, 1.9, "the same weights at every step", colour=DEDUCTION)
    canvas.chain(cells[0], cells[1])
    canvas.note(2.85, 1.27, "$h$, $c$")
    canvas.arrow(cells[1].right, (4.65, 1.1))
    canvas.note(4.85, 1.1, "…")
    canvas.arrow((5.05, 1.1), cells[2].left)
    canvas.note(6.85, 1.27, "$h$")
    readout = canvas.box(7.7, 1.1, "shared\nreadout", TEMPORAL, 1.1)
    canvas.chain(cells[2], readout, canvas.box(9.25, 1.1, "forecast,\n12 steps", RESULT, 1.15))


def shuffled_attributes() -> None:
    """Three known lakes and a new one. With true attributes, short lakes swing fast and long lakes
    slowly, and this rule also fits the new lake. With shuffled attributes each known lake still has
    numbers of its own, which can be memorised, but they follow no rule that fits the new lake.
    """
    canvas = Canvas(3.0)
    periods = ["28 min", "48 min", "69 min"]
    halves = [
        (
            0.2,
            "True attributes",
            [10, 17, 24],
            "at equal depth, one rule fits all: longer is slower",
            "about 60 min",
        ),
        (5.4, "Shuffled attributes", [17, 24, 10], "no rule, but it can be memorised", "?"),
    ]
    for left, title, lengths, moral, answer in halves:
        canvas.heading(left, 2.8, title)
        for row, (length, period) in enumerate(zip(lengths, periods, strict=True)):
            y = 2.3 - 0.45 * row
            canvas.note(left, y, f"lake {'ABC'[row]}", align="left")
            attribute = canvas.box(left + 1.7, y, f"length {length} km", DATA, 1.45, 0.35)
            canvas.chain(attribute, canvas.box(left + 3.6, y, f"period {period}", STATE, 1.5, 0.35))
        canvas.note(left + 2.65, 0.95, moral)
        canvas.note(left, 0.35, "new lake", align="left")
        attribute = canvas.box(left + 1.7, 0.35, "length 21 km", DATA, 1.45, 0.35)
        canvas.chain(attribute, canvas.box(left + 3.6, 0.35, answer, RESULT, 1.5, 0.35))


def folded_weights() -> None:
    """The fast form of the LSTM cell. A row that holds the hidden state, the input and a 1 is
    multiplied by one wide matrix. The matrix has a block of columns for each of the three gates and
    the candidate. Its rows hold the scaled weights for the state, those for the input, and the
    biases.
    """
    canvas = Canvas(2.9)
    shades = [STATE, STATE, STATE, DATA, RESULT]
    canvas.cells(1.0, 1.45, [["$h$", "$h$", "$h$", "$x$", "1"]], [shades], size=0.34)
    canvas.note(2.25, 1.45, "@")
    column_of_shades = [[shade] for shade in shades]
    for block, name in enumerate(["forget", "input", "output", "candidate"]):
        x = 3.15 + 1.12 * block
        canvas.cells(x, 1.45, blank(5, 3), column_of_shades, size=0.34)
        canvas.note(x, 2.5, f"{name}: $a_{name[0]}$")
    canvas.note(7.2, 1.79, "$\\mathrm{diag}(z_h) \\, W_h$ of each block", align="left")
    canvas.note(7.2, 1.11, "$\\mathrm{diag}(z_x) \\, W_x$ of each block", align="left")
    canvas.note(7.2, 0.77, "the bias $b$ of each block", align="left")
    canvas.note(1.0, 0.25, "new at every step")
    canvas.note(4.83, 0.25, "$\\tilde W$: one for each node, made once before the loop")


def weight_pool() -> None:
    """The general layer as a mixture. At the top are the three rows of the generator's last layer:
    its biases and two rows of weights. Each row of four numbers is reshaped into a matrix. A node's
    matrix is the first of these, plus the two others times the two numbers of the node's query.
    """
    canvas = Canvas(3.3)
    rows = [
        (1.1, "the biases", [1, 0, 0, 1], "shared $W$"),
        (3.9, "first row of weights", [0, 2, 0, 0], "pool: $P_1$"),
        (6.7, "second row of weights", [0, 0, 3, 0], "pool: $P_2$"),
    ]
    for x, source, numbers, name in rows:
        canvas.note(x, 3.1, source)
        row = canvas.cells(x, 2.7, [numbers], DATA)
        matrix = canvas.cells(x, 1.15, np.reshape(numbers, (2, 2)), DATA)
        canvas.arrow(row.bottom, matrix.top, colour=DEDUCTION)
        canvas.note(x + 0.1, 2.05, "reshape", align="left", colour=DEDUCTION)
        canvas.note(x, 0.4, name)
    for number, (x, coefficient) in enumerate([(2.7, "0.5"), (5.5, "−1")], start=1):
        canvas.note(x - 0.65, 1.15, "+")
        canvas.cells(x, 1.15, [[coefficient]], STATE)
        canvas.note(x + 0.5, 1.15, "×")
        canvas.note(x, 0.4, f"query: $q_{{i{number}}}$")
    canvas.note(7.9, 1.15, "=")
    canvas.cells(9.0, 1.15, [["1", "1"], ["−3", "1"]], DEDUCTION)
    canvas.note(9.0, 0.4, "$W_i$")


def local_convolution() -> None:
    """The location-based convolution. One shared kernel slides over the grid, and gives several
    output channels at each square. Each square multiplies its channels by scales that are generated
    from its own attributes.
    """
    canvas = Canvas(2.9)
    shades = [[DATA] * 5 for _ in range(5)]
    for row in (1, 2, 3):
        shades[row][1:4] = [TEMPORAL] * 3
    texts = blank(5, 5)
    texts[2, 2] = "i"
    grid = canvas.cells(1.1, 1.25, texts, shades, size=0.34)
    canvas.note(1.1, 0.15, "square $i$ and its 3 × 3 patch")
    kernel = canvas.box(3.3, 1.25, "convolution with\nthe shared kernel", TEMPORAL, 1.8)
    channels = canvas.cells(5.3, 1.25, [[4, 1, 3]], DATA)
    times = canvas.circle(7.0, 1.25, "×", DEDUCTION)
    result = canvas.cells(8.7, 1.25, [[8, 1, 0]], RESULT)
    canvas.chain(grid, kernel, channels, times, result)
    canvas.note(5.3, 0.65, "3 output channels\nat square $i$")
    canvas.note(8.7, 0.65, "the result at square $i$,\nbefore the bias")

    scales = canvas.cells(7.0, 2.4, [[2, 1, 0]], STATE)
    canvas.chain(canvas.box(4.6, 2.4, "spatial module", SPATIAL, 1.6, 0.42), scales)
    canvas.note(7.75, 2.4, "scales $z_i$", align="left")
    canvas.arrow(scales.bottom, times.top)


def scaled_graph_convolution() -> None:
    """The scaled graph convolution. The features of all nodes are multiplied by each support
    matrix, and the resulting stages go through one shared linear layer. Each node multiplies its
    own outputs by scales from the spatial module, and a shared bias is added.
    """
    canvas = Canvas(2.5)
    features = canvas.box(0.7, 1.1, "features\n$V$", DATA, 1.05)
    linear = canvas.box(4.6, 1.1, "concatenate,\nshared matrix $W$", TEMPORAL, 1.75, 0.7)
    for y, text in ((1.8, "$V$"), (1.1, "$S_1 V$"), (0.4, "$S_2 V$")):
        stage = canvas.box(2.5, y, text, DATA, 0.9, 0.42)
        canvas.arrow(features.right, stage.left)
        canvas.arrow(stage.right, (linear.left[0], 1.1 + (y - 1.1) / 4))
    canvas.note(2.5, 2.25, "stages")
    times = canvas.circle(6.4, 1.1, "×", DEDUCTION)
    bias = canvas.box(7.65, 1.1, "add the\nshared bias", TEMPORAL, 1.2)
    canvas.chain(linear, times, bias, canvas.box(9.3, 1.1, "result\nat node $i$", RESULT, 1.1))
    scales = canvas.box(6.4, 2.1, "scales $z_i$", STATE, 1.15, 0.42)
    canvas.chain(canvas.box(4.6, 2.1, "spatial module", SPATIAL, 1.6, 0.42), scales)
    canvas.arrow(scales.bottom, times.top)
