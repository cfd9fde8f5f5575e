"""Drawings of embeddings, attention and hypernetworks.

Each docstring is the drawing's alternative text.
"""

import numpy as np

from stlab.plots.drawings.canvas import DATA, GATE, LAYER, RESULT, STATE, Canvas, Shape, blank
from stlab.plots.style import PURPLE


def weighted_average() -> None:
    """Attention over three values, 10, 20 and 60. Their scores 2, 0 and 1 go through a softmax and
    become the weights 0.665, 0.090 and 0.245. The weighted average of the values is 23.1.
    """
    canvas = Canvas(2.4)
    scores = canvas.cells(0.9, 1.2, [[2], [0], [1]], LAYER, size=0.5)
    softmax = canvas.box(2.4, 1.2, "softmax", LAYER, width=1.1)
    weights = canvas.cells(3.9, 1.2, [["0.665"], ["0.090"], ["0.245"]], GATE, size=0.5)
    canvas.chain(scores, softmax, weights)
    values = canvas.cells(5.1, 1.2, [[10], [20], [60]], STATE, size=0.5)
    add = canvas.circle(7.3, 1.2, "+", radius=0.22)
    for y, weight in ((1.7, 0.67), (1.2, 0.09), (0.7, 0.24)):
        canvas.note(4.5, y, "×")
        tail = (values.right[0], y)
        head = (add.left[0], 1.2 + 0.25 * (y - 1.2))
        canvas.arrow(tail, head, colour=GATE, width=7 * weight)
    average = canvas.box(8.9, 1.2, "23.1", RESULT, width=0.9)
    canvas.chain(add, average)
    canvas.note(0.9, 2.18, "scores")
    canvas.note(3.75, 2.18, "attention weights")
    canvas.note(5.1, 2.18, "values")
    canvas.note(8.9, 2.18, "weighted average")
    canvas.note(5, 0.15, "attention: the network decides how much of each value to use")


def embedding() -> None:
    """An embedding matrix with four rows of three learned numbers. The identifier 2 selects row 2,
    and that row is the embedding of sensor 2.
    """
    canvas = Canvas(2.5)
    numbers = [[0.3, -1.2, 0.5], [0.9, 0.1, -0.4], [-0.7, 0.8, 1.5], [0.2, -1.1, 0.6]]
    table = canvas.cells(5.0, 1.15, numbers, [[DATA], [DATA], [STATE], [DATA]], size=0.48)
    for row in range(4):
        canvas.note(3.9, 1.87 - 0.48 * row, f"row {row}")
    identifier = canvas.box(1.3, 0.91, "sensor 2", DATA)
    vector = canvas.cells(8.5, 0.91, numbers[2], STATE, size=0.48)
    canvas.arrow(identifier.right, (3.55, 0.91))
    canvas.arrow((table.right[0], 0.91), vector.left)
    canvas.note(1.3, 1.42, "an identifier")
    canvas.note(5.0, 2.33, "the embedding matrix $E$, which is learned")
    canvas.note(8.5, 1.42, "the embedding of sensor 2")


def query_key_value() -> None:
    """A query is compared with the key of each of three items, which gives three scores. A softmax
    turns them into attention weights. Each weight multiplies its item's value, and the products are
    added to give the output.
    """
    canvas = Canvas(3.3)
    query = canvas.box(1.5, 2.95, "query $q$: what I look for", RESULT, width=2.4, height=0.42)
    softmax = canvas.box(3.9, 1.3, "softmax", LAYER, width=0.9, height=2.0)
    add = canvas.circle(8.3, 1.3, "+", radius=0.2)
    for item in (1, 2, 3):
        y = 2.7 - 0.7 * item
        key = canvas.box(0.75, y, f"key $k_{item}$", LAYER, width=1.0, height=0.42)
        score = canvas.box(2.3, y, f"score $s_{item}$", DATA, width=1.0, height=0.42)
        weight = canvas.box(5.35, y, f"weight $\\alpha_{item}$", GATE, width=1.1, height=0.42)
        value = canvas.box(6.85, y, f"value $v_{item}$", STATE, width=1.0, height=0.42)
        canvas.chain(key, score)
        turn_y = y + 0.38
        canvas.arrow(query.bottom, (query.x, turn_y), (score.x, turn_y), score.top, colour=RESULT)
        canvas.arrow(score.right, (softmax.left[0], y))
        canvas.arrow((softmax.right[0], y), weight.left)
        canvas.note(6.13, y, "×")
        canvas.arrow(value.right, (add.left[0], 1.3 + 0.15 * (y - 1.3)))
    output = canvas.box(9.4, 1.3, "output", RESULT, width=0.9, height=0.42)
    canvas.chain(add, output)
    canvas.note(0.85, 0.15, "what each item is")
    canvas.note(6.85, 0.15, "what each item hands over")


def self_attention() -> None:
    """Self-attention over four items. Three linear layers turn their features X into queries Q,
    keys K and values V. Q and K give a square matrix of attention weights. That matrix times V is
    the output, with a row for each item.
    """
    canvas = Canvas(3.7)
    items = canvas.cells(0.5, 1.75, blank(4, 3), DATA, size=0.2)
    canvas.note(0.5, 2.35, "items $X$")

    def projection(y: float, name: str, colour: str) -> Shape:
        linear = canvas.box(1.9, y, "linear", LAYER, width=0.8, height=0.42)
        canvas.arrow(items.right, (1.1, items.y), (1.1, y), linear.left)
        projected = canvas.cells(3.1, y, blank(4, 3), colour, size=0.2)
        canvas.chain(linear, projected)
        canvas.note(3.1, y + 0.53, name)
        return projected

    queries = projection(2.9, "queries $Q$", RESULT)
    keys = projection(1.75, "keys $K$", LAYER)
    values = projection(0.6, "values $V$", STATE)
    formula = "softmax of\n$Q K^\\top / \\sqrt{d}$"
    softmax = canvas.box(4.9, 2.3, formula, LAYER, width=1.4, height=0.7)
    canvas.arrow(queries.right, (softmax.left[0], 2.45))
    canvas.arrow(keys.right, (softmax.left[0], 2.15))
    weights = canvas.cells(6.7, 2.3, blank(4, 4), GATE, size=0.2)
    canvas.chain(softmax, weights)
    canvas.note(6.7, 3.05, "attention weights: a row for each\nquery, a column for each key")
    product = canvas.box(6.7, 0.6, "matrix product", LAYER, width=1.5, height=0.42)
    canvas.arrow(weights.bottom, product.top)
    outputs = canvas.cells(8.9, 0.6, blank(4, 3), STATE, size=0.2)
    canvas.chain(values, product, outputs)
    canvas.note(8.9, 1.3, "outputs: a row\nfor each item")


def heads() -> None:
    """Attention with two heads. The queries, keys and values are cut into a left and a right half.
    Each half goes through attention by itself. The two outputs are joined and go through a linear
    layer.
    """
    canvas = Canvas(2.2)
    halves = [PURPLE, PURPLE, DATA, DATA]
    whole = canvas.cells(0.9, 1.1, blank(4, 4), halves, size=0.2)
    joined = canvas.cells(6.7, 1.1, blank(4, 4), halves, size=0.2)
    for head, y, colour in ((1, 1.65, PURPLE), (2, 0.55, DATA)):
        half = canvas.cells(2.5, y, blank(4, 2), colour, size=0.2)
        attend = canvas.box(4.4, y, f"head {head}: attention", GATE, width=1.9)
        canvas.chain(whole, half, attend, joined)
    linear = canvas.box(8.5, 1.1, "linear layer", LAYER)
    canvas.chain(joined, linear)
    canvas.note(0.9, 1.85, "each of $Q$, $K$, $V$\nis cut in two")
    canvas.note(6.7, 1.75, "joined")


def positional_embedding() -> None:
    """Three rows of features, of which the first and the last are equal. A learned vector for each
    position is added to them. In the resulting items, all three rows differ.
    """
    canvas = Canvas(2.0)
    features = np.array([[5, 1], [2, 4], [5, 1]])
    positions = np.array([[0, 1], [1, 0], [2, 2]])
    tables = (
        (2.3, features, DATA, "features: what was read"),
        (5.1, positions, STATE, "embeddings: where it stands"),
        (7.9, features + positions, LAYER, "items: both"),
    )
    for x, numbers, colour, text in tables:
        canvas.cells(x, 0.8, numbers, colour, size=0.45)
        canvas.note(x, 1.75, text)
    for position in range(3):
        canvas.note(1.7, 1.25 - 0.45 * position, f"position {position}", "right")
    canvas.circle(3.7, 0.8, "+")
    canvas.circle(6.5, 0.8, "=")


def generated_weights() -> None:
    """A linear layer maps an embedding of two numbers to a vector of six. That vector is reshaped
    into a weight matrix of two rows and three columns.
    """
    canvas = Canvas(1.6)
    vector = canvas.cells(0.7, 0.6, blank(1, 2), STATE, size=0.35)
    linear = canvas.box(2.4, 0.6, "linear layer", GATE)
    flat = canvas.cells(4.75, 0.6, list("abcdef"), LAYER, size=0.35)
    reshape = canvas.box(6.95, 0.6, "reshape", DATA, width=1.0)
    matrix = canvas.cells(8.7, 0.6, [list("abc"), list("def")], LAYER, size=0.35)
    canvas.chain(vector, linear, flat, reshape, matrix)
    canvas.note(0.7, 1.2, "one example's\nembedding")
    canvas.note(4.75, 1.1, "one long vector")
    canvas.note(8.7, 1.3, "that example's matrix:\n2 inputs, 3 outputs")


def hypernetwork() -> None:
    """Two ways to tell a layer which sensor it works for. Left: the embedding is concatenated with
    the input, and the layer has fixed weights. Right: a hypernetwork maps the embedding to the
    weights that the layer then uses.
    """
    canvas = Canvas(3.2)

    def half(left: float, title: str, formula: str) -> tuple[Shape, Shape]:
        """What both ways have in common. Returns the embedding and the layer."""
        canvas.heading(left + 0.1, 3.0, title)
        reading = canvas.box(left + 0.55, 0.45, "input $x$", DATA, width=0.9)
        layer = canvas.box(left + 2.35, 0.45, formula, LAYER, width=1.5)
        output = canvas.box(left + 4.1, 0.45, "output", RESULT, width=0.9)
        canvas.chain(reading, layer, output)
        text = "embedding $e_i$ of sensor $i$"
        vector = canvas.box(layer.x, 2.45, text, STATE, width=2.4, height=0.42)
        return vector, layer

    vector, layer = half(0.0, "Concatenation", "$[x, e_i]\\,W + b$")
    canvas.arrow(vector.bottom, layer.top)
    canvas.note(layer.x + 0.1, 1.45, "more inputs", "left")

    vector, layer = half(5.2, "Hypernetwork", "$x\\,W_i + b_i$")
    generator = canvas.box(layer.x, 1.6, "hypernetwork", GATE, width=1.5, height=0.42)
    canvas.arrow(vector.bottom, generator.top)
    canvas.arrow(generator.bottom, layer.top)
    canvas.note(layer.x + 0.1, 1.07, "the weights $W_i$, $b_i$", "left")
