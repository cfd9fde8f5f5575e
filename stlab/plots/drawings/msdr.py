"""Drawings of MSDR and GMSDR.

Each docstring is the drawing's alternative text.
"""

from itertools import pairwise

import numpy as np

from stlab.plots.drawings.canvas import DATA, GATE, LAYER, RESULT, STATE, Canvas, Shape, blank
from stlab.plots.style import PURPLE

RELATION = PURPLE


def _state(lag: int) -> str:
    return "$h_t$" if lag == 0 else f"$h_{{t-{lag}}}$"


def _row_of_states(canvas: Canvas, y: float) -> dict[int, Shape]:
    """Four hidden states by their lag, with the newest on the right."""
    states = {}
    for lag in range(4):
        colour = RESULT if lag == 0 else STATE
        states[lag] = canvas.box(9.0 - 1.8 * lag, y, _state(lag), colour, width=0.9, height=0.45)
    return states


def steps_back() -> None:
    """Three rows of hidden states. In a GRU, an arrow leads from each state only to the next. In
    MSDR, arrows lead from each of the last three states to the new one. At one sensor the thickest
    arrow comes from three steps back, and at another from two steps back.
    """
    canvas = Canvas(3.7)
    canvas.heading(0.1, 3.5, "GRU")
    canvas.note(0.1, 3.2, "reads one past state", align="left")
    states = _row_of_states(canvas, 3.35)
    canvas.chain(states[3], states[2], states[1], states[0])

    for y, name, favourite in ((2.3, "at one sensor", 3), (0.9, "at another sensor", 2)):
        canvas.heading(0.1, y + 0.15, f"MSDR {name}")
        canvas.note(0.1, y - 0.15, f"takes most from {favourite} steps back", align="left")
        states = _row_of_states(canvas, y)
        new = states[0]
        canvas.arrow(states[1].right, new.left, colour=GATE, width=0.8)
        for lag, below, x in ((2, y - 0.52, 8.8), (3, y - 0.75, 9.2)):
            width = 3.2 if lag == favourite else 0.8
            start = states[lag].bottom
            canvas.ax.plot([start[0], start[0], x], [start[1], below, below], color=GATE, lw=width)
            canvas.arrow((x, below), (x, new.bottom[1]), colour=GATE, width=width)


def queue() -> None:
    """A queue of three hidden states, with the newest on the left. After one step, the new state
    stands at lag 1, two states have moved one place to the right, and the oldest has dropped out.
    """
    canvas = Canvas(2.3)
    canvas.note(0.2, 1.6, "the queue before step $t$", align="left")
    canvas.note(0.2, 0.4, "the queue after step $t$", align="left")
    before = []
    after = []
    for place in range(3):
        x = 4.6 + 1.3 * place
        canvas.note(x, 2.1, f"lag {place + 1}")
        before.append(canvas.box(x, 1.6, _state(place + 1), STATE, width=1.0))
        after.append(canvas.box(x, 0.4, _state(place), STATE if place else RESULT, width=1.0))
    canvas.arrow(before[0].bottom, after[1].top)
    canvas.arrow(before[1].bottom, after[2].top)
    canvas.arrow(before[2].bottom, (8.5, 0.68))
    canvas.note(8.8, 0.45, "drops out")
    canvas.arrow((3.5, 1.0), after[0].top, colour=RESULT)
    canvas.note(3.45, 1.05, "the new state", align="right", colour=RESULT)


def relation_vectors() -> None:
    """A table has a learned relation vector for each lag and each node. Node 2 takes its own column
    of the table, and adds these three vectors to its three past states. The sums are its memories.
    """
    canvas = Canvas(2.9)
    for lag in (1, 2, 3):
        y = 2.4 - 0.6 * lag
        canvas.note(0.35, y, f"lag {lag}")
        for node in range(3):
            colour = RELATION if node == 2 else DATA
            canvas.box(1.25 + node, y, f"$r_{{{node},{lag}}}$", colour, 0.85, 0.45)
        canvas.note(4.75, y, "+")
        canvas.box(6.3, y, f"$h_{{2,t-{lag}}}$", STATE, width=1.0, height=0.45)
        canvas.note(7.5, y, "=")
        canvas.box(8.7, y, f"$m_{lag}$", RESULT, width=1.0, height=0.45)
    for node in range(3):
        canvas.note(1.25 + node, 2.25, f"node {node}")
    canvas.note(2.25, 2.65, "the learned table of relation vectors")
    canvas.note(6.3, 2.4, "the queue\nof node 2")
    canvas.note(8.7, 2.4, "the memories\nof node 2")


def lag_attention() -> None:
    """Each of three memories is multiplied by the scoring vector w, which gives its score. A
    softmax turns the scores into attention weights. The weighted memories add up to the mixed
    state.
    """
    canvas = Canvas(2.8)
    softmax = canvas.box(3.9, 1.2, "softmax", LAYER, width=0.9, height=1.9)
    add = canvas.circle(8.0, 1.2, "+", radius=0.2)
    for lag in (1, 2, 3):
        y = 2.6 - 0.7 * lag
        memory = canvas.box(0.6, y, f"$m_{lag}$", RESULT, width=0.8, height=0.45)
        score = canvas.box(2.2, y, f"$m_{lag} \\cdot w$", DATA, width=1.1, height=0.45)
        weight = canvas.box(5.3, y, f"$\\alpha_{lag}$", GATE, width=0.7, height=0.45)
        value = canvas.box(6.5, y, f"$m_{lag}$", RESULT, width=0.8, height=0.45)
        canvas.chain(memory, score)
        canvas.arrow(score.right, (softmax.left[0], y))
        canvas.arrow((softmax.right[0], y), weight.left)
        canvas.note(5.87, y, "×")
        canvas.arrow(value.right, (add.left[0], 1.2 + 0.2 * (y - 1.2)))
    canvas.chain(add, canvas.box(9.2, 1.2, "mixed state\n$g$", RESULT, height=0.65))
    for x, text in ((0.6, "memories"), (2.2, "scores"), (5.3, "attention\nweights")):
        canvas.note(x, 2.5, text)
    canvas.note(6.5, 2.5, "the same\nmemories")


def _cell(canvas: Canvas) -> tuple[Shape, Shape]:
    """What the cells of MSDR and GMSDR share. Returns the queue and the input projection."""
    past = canvas.box(1.0, 2.0, "queue\n$h_{t-1}, \\dots, h_{t-K}$", STATE, width=1.7, height=0.7)
    relations = canvas.box(3.5, 2.0, "add the\nrelation vectors", RELATION, width=1.7, height=0.7)
    attention = canvas.box(5.9, 2.0, "attention\nover the lags", GATE, width=1.6, height=0.7)
    add = canvas.circle(7.7, 2.0, "+", radius=0.2)
    new = canvas.box(9.1, 2.0, "new state\n$h_t$", RESULT, height=0.7)
    canvas.chain(past, relations, attention, add, new)
    canvas.arrow(new.top, (new.x, 2.75), (past.x, 2.75), past.top)
    canvas.note(5.0, 2.93, "joins the queue for the next step")
    projection = canvas.box(7.7, 0.6, "input\nprojection", LAYER, height=0.7)
    canvas.arrow(projection.top, add.bottom)
    return past, projection


def cell() -> None:
    """The MSDR cell. The queue gets its relation vectors, and attention mixes it. The projected
    input is added. The sum is the new state, which joins the queue.
    """
    canvas = Canvas(3.1)
    _, projection = _cell(canvas)
    canvas.chain(canvas.box(1.0, 0.6, "input $x_t$", DATA), projection)


def graph_cell() -> None:
    """The GMSDR cell is the MSDR cell with one addition. The input is concatenated with the newest
    state, and passes through the graph operator and an activation function.
    """
    canvas = Canvas(3.1)
    past, projection = _cell(canvas)
    x = canvas.box(0.6, 0.6, "input $x_t$", DATA, width=0.9)
    both = canvas.box(2.2, 0.6, "concatenate", LAYER)
    operator = canvas.box(4.0, 0.6, "graph\noperator", LAYER, height=0.7)
    activation = canvas.box(5.8, 0.6, "activation\nfunction", LAYER, height=0.7)
    canvas.chain(x, both, operator, activation, projection)
    canvas.arrow(past.bottom, (past.x, 1.4), (both.x, 1.4), both.top)
    canvas.note(2.3, 1.32, "the newest state $h_{t-1}$", align="left")
    canvas.line((1.35, 0.12), (1.35, 1.08), (6.65, 1.08), (6.65, 0.12), (1.35, 0.12), colour=RESULT)
    canvas.note(6.65, 1.25, "new in GMSDR", align="right", colour=RESULT)


def encoder_decoder() -> None:
    """An encoder reads four steps, and hands its last queue to a decoder, which takes three steps.
    The decoder's inputs are the encoder's first three states. A readout turns each of its states
    into a forecast.
    """
    canvas = Canvas(4.5)
    encoders = []
    decoders = []
    for step in (1, 2, 3, 4):
        x = 2.2 * step - 0.2
        reading = canvas.box(x, 0.3, f"reading {step}", DATA, height=0.42)
        encoders.append(canvas.box(x, 1.1, "encoder cell", LAYER))
        canvas.arrow(reading.top, encoders[-1].bottom)
        if step == 4:
            break
        decoders.append(canvas.box(x, 2.7, "decoder cell", LAYER))
        readout = canvas.box(x, 3.5, "readout", LAYER, height=0.42)
        forecast = canvas.box(x, 4.25, f"forecast {step}", RESULT, height=0.42)
        canvas.arrow(encoders[-1].top, decoders[-1].bottom)
        canvas.note(x + 0.1, 1.65, f"state $h_{step}$", align="left")
        canvas.arrow(decoders[-1].top, readout.bottom)
        canvas.arrow(readout.top, forecast.bottom)

    for cells in (encoders, decoders):
        for before, after in pairwise(cells):
            canvas.arrow(before.right, after.left, colour=STATE, width=2.2)
            canvas.note(before.x + 1.1, before.y + 0.2, "queue", colour=STATE)
    corners = ((9.7, 1.1), (9.7, 2.0), (0.6, 2.0), (0.6, 2.7))
    canvas.arrow(encoders[-1].right, *corners, decoders[0].left, colour=STATE, width=2.2)
    canvas.note(9.7, 2.2, "the encoder's last queue", align="right", colour=STATE)


def graph_operator() -> None:
    """The features of all nodes take four paths, each with its own weight matrix. One stays at the
    node, one follows the roads, one goes against them, and one follows an adaptive graph. The four
    results and a bias are added.
    """
    canvas = Canvas(3.1)
    features = canvas.box(0.8, 1.55, "features $V$\nof all nodes", STATE, height=0.7)
    add = canvas.circle(8.0, 1.55, "+", radius=0.2)
    paths = (
        "",
        "$S_1$: send along the roads",
        "$S_2$: send against the roads",
        "$\\tilde A$: send along the adaptive graph",
    )
    for number, path in enumerate(paths):
        y = 2.6 - 0.7 * number
        weight = canvas.box(2.8, y, f"times $\\Theta_{number}$", LAYER, width=1.0, height=0.45)
        canvas.arrow(features.right, weight.left)
        end = (add.left[0], 1.55 + 0.15 * (y - 1.55))
        if path:
            graph = canvas.box(5.4, y, path, GATE, width=3.0, height=0.45)
            canvas.chain(weight, graph)
            canvas.arrow(graph.right, end)
        else:
            canvas.arrow(weight.right, (6.9, y), end)
            canvas.note(5.4, y + 0.2, "stays at its own node")
    canvas.chain(add, canvas.box(9.2, 1.55, "$F(V)$", RESULT, width=1.0))
    canvas.arrow(canvas.box(8.3, 2.6, "bias $c$", LAYER, width=0.9, height=0.45).bottom, add.top)


def kinds_of_relation() -> None:
    """Three tables with a row for each lag. The simple kind has one column. In the data-based kind,
    each past state picks a column by its largest entry. In the explicit kind, a node always uses
    its own column.
    """
    canvas = Canvas(3.05)
    kinds = (
        (1.7, "simple", 1, (0, 0, 0), "one column for all"),
        (4.7, "data-based", 4, (2, 0, 3), "the largest entry of each\npast state picks its column"),
        (8.2, "explicit", 5, (1, 1, 1), "node 1 always\nuses column 1"),
    )
    for x, name, columns, chosen, caption in kinds:
        colours = np.full((3, columns), "#ffffff")
        colours[range(3), chosen] = RELATION
        table = canvas.cells(x, 1.6, blank(3, columns), colours, size=0.48)
        canvas.heading(table.left[0], 2.8, name)
        for column in range(columns):
            canvas.note(table.left[0] + 0.48 * (column + 0.5), 2.47, str(column))
        canvas.note(x, 0.5, caption)
    for lag in (1, 2, 3):
        canvas.note(0.7, 2.56 - 0.48 * lag, f"lag {lag}")


def graph_wide_attention() -> None:
    """Two nodes score two lags, as 9 and 0, and as 0 and 9. With attention per node, each takes a
    softmax, and gets the lag that it prefers. With attention per graph, the scores are first added
    over the nodes, and both nodes get the weights 0.5 and 0.5.
    """
    canvas = Canvas(3.2)
    for y, name in ((2.2, "per node"), (0.6, "per graph")):
        canvas.heading(0.1, y, name)
        canvas.note(1.75, y + 0.22, "node 0")
        canvas.note(1.75, y - 0.22, "node 1")
    canvas.note(2.7, 2.95, "scores of\nlags 1 and 2")
    canvas.note(9.1, 2.95, "attention weights\nof lags 1 and 2")
    canvas.chain(
        canvas.cells(2.7, 2.2, [[9, 0], [0, 9]], DATA),
        canvas.box(7.5, 2.2, "softmax", LAYER, width=1.0),
        canvas.cells(9.1, 2.2, [["1.0", "0.0"], ["0.0", "1.0"]], GATE),
    )
    canvas.chain(
        canvas.cells(2.7, 0.6, [[9, 0], [0, 9]], DATA),
        canvas.box(4.3, 0.6, "sum over\nthe nodes", LAYER, height=0.65),
        canvas.cells(6.0, 0.6, [9, 9], DATA),
        canvas.box(7.5, 0.6, "softmax", LAYER, width=1.0),
        canvas.cells(9.1, 0.6, [[0.5, 0.5], [0.5, 0.5]], GATE),
    )


def demand_operator() -> None:
    """Three Chebyshev convolutions in a row. Each has its own graph, whose node embeddings are a
    linear map of those of the graph before. Attention mixes the outputs of the three convolutions.
    """
    canvas = Canvas(3.9)
    embeddings = []
    row = [canvas.box(0.6, 1.45, "features\n$V$", STATE, width=1.0, height=0.65)]
    attention = canvas.box(5.4, 0.35, "attention over the three outputs", GATE, 5.6, 0.45)
    for layer in range(3):
        x = 2.3 + 2.3 * layer
        factors = canvas.box(x, 3.35, f"embeddings\nof graph {layer + 1}", RELATION, height=0.6)
        graph = canvas.box(x, 2.4, f"graph $G_{layer + 1}$", GATE, height=0.42)
        convolution = canvas.box(x, 1.45, "Chebyshev\nconvolution", LAYER, height=0.65)
        output = canvas.box(x + 1.15, 1.45, f"$V_{layer + 1}$", STATE, width=0.45, height=0.45)
        canvas.arrow(factors.bottom, graph.top)
        canvas.arrow(graph.bottom, convolution.top)
        canvas.arrow(output.bottom, (output.x, attention.top[1]))
        embeddings.append(factors)
        row += [convolution, output]
    canvas.chain(*embeddings)
    canvas.chain(*row)
    canvas.chain(attention, canvas.box(9.3, 0.35, "$F(V)$", RESULT, width=0.9, height=0.45))
    for x in (3.45, 5.75):
        canvas.note(x, 3.53, "linear")


def two_layers() -> None:
    """The history passes through two encoder cells, and their states through two decoder cells and
    a readout. Each encoder cell hands its last queue to the decoder cell of the same layer.
    """
    canvas = Canvas(2.9)
    encoders = []
    decoders = []
    for layer in (1, 2):
        x = 2.8 * layer + 0.4
        encoders.append(canvas.box(x, 0.4, f"encoder, layer {layer}", LAYER, width=1.8))
        decoders.append(canvas.box(x, 2.4, f"decoder, layer {layer}", LAYER, width=1.8))
        canvas.arrow(encoders[-1].top, decoders[-1].bottom, colour=STATE, width=2.2)
        canvas.note(x + 0.1, 1.8, "last queue", align="left", colour=STATE)
    canvas.chain(canvas.box(0.8, 0.4, "history", DATA), *encoders)
    canvas.chain(*decoders, canvas.box(8.6, 2.4, "readout", RESULT))
    corners = ((7.6, 0.4), (7.6, 1.2), (1.6, 1.2), (1.6, 2.4))
    canvas.arrow(encoders[-1].right, *corners, decoders[0].left)
    canvas.note(7.75, 0.8, "the states of the\ntop encoder layer", align="left")


def repeated_scores() -> None:
    """A table of steps against states, for K = 3. The textbook form scores each state at three
    steps in a row. The fast form scores it at the first of these, and reuses the result twice.
    """
    canvas = Canvas(3.0)
    for x, name, later in ((2.8, "textbook form", "score"), (7.7, "fast form", "reuse")):
        texts = np.full((3, 5), "     ")
        colours = np.full((3, 5), "#ffffff")
        for step in range(3):
            texts[step, step : step + 3] = (later, later, "score")
            colours[step, step : step + 3] = LAYER if later == "score" else DATA
            colours[step, step + 2] = LAYER
            canvas.note(x - 2.0, 1.7 - 0.62 * step, f"step {step + 4}")
        table = canvas.cells(x, 1.08, texts, colours, size=0.62)
        canvas.heading(table.left[0], 2.7, name)
        for state in range(5):
            canvas.note(x + 0.62 * (state - 2), 2.25, f"$h_{state + 1}$")
