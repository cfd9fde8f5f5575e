"""Drawings of graph networks. Each docstring is the drawing's alternative text."""

import numpy as np

from stlab.plots.drawings.canvas import DATA, GATE, LAYER, RESULT, STATE, Canvas, blank


def message_passing() -> None:
    """A graph of five nodes. Nodes 0, 2 and 3 send their values 10, 30 and 50 along their edges to
    node 1. Node 1 averages these messages to 30, and a layer combines that average with its own
    value.
    """
    canvas = Canvas(2.5)
    centres = [(0.45, 0.85), (1.75, 0.85), (2.5, 1.95), (3.25, 0.85), (4.4, 0.85)]
    values = [10, 20, 30, 50, 90]
    for node, (x, y) in enumerate(centres):
        colour = RESULT if node == 1 else STATE
        canvas.circle(x, y, str(node), colour, radius=0.25)
        value_y = y + 0.4 if node == 2 else y - 0.42
        canvas.note(x, value_y, str(values[node]), colour=RESULT)
    for source, target in ((0, 1), (2, 1), (3, 1), (2, 3), (3, 4)):
        start = np.array(centres[source])
        end = np.array(centres[target])
        centre_to_rim = 0.25 * (end - start) / np.linalg.norm(end - start)
        tail = tuple(start + centre_to_rim)
        head = tuple(end - centre_to_rim)
        if target == 1:
            canvas.arrow(tail, head, colour=RESULT, width=2.2)
        else:
            canvas.line(tail, head)
    stages = (
        ("Send: the neighbours of node 1 send 10, 30 and 50", STATE),
        ("Aggregate: node 1 takes their average, 30", RESULT),
        ("Update: a layer combines it with its own value, 20", LAYER),
    )
    for row, (text, colour) in enumerate(stages):
        canvas.box(7.55, 2.0 - 0.72 * row, text, colour, width=4.5, height=0.5)


def graph_convolution() -> None:
    """A graph convolution. The feature matrix X has a row per node. Multiplying by P gives each
    node its neighbours' average. The two are concatenated, and one linear layer maps every row to
    new features.
    """
    canvas = Canvas(2.5)
    own = canvas.cells(1.0, 1.3, blank(5, 2), STATE, size=0.3)
    for node in range(5):
        canvas.note(0.5, 1.9 - 0.3 * node, str(node))
    text = "append columns:\nthe neighbours'\naverage"
    average = canvas.box(2.75, 1.3, text, DATA, width=1.7, height=0.85)
    both = canvas.cells(4.8, 1.3, blank(5, 4), [STATE, STATE, RESULT, RESULT], size=0.3)
    text = "linear layer,\nthe same $W$, $b$\nfor every row"
    linear = canvas.box(6.85, 1.3, text, LAYER, width=1.7, height=0.85)
    new = canvas.cells(8.8, 1.3, blank(5, 3), LAYER, size=0.3)
    canvas.chain(own, average, both, linear, new)
    canvas.note(1.0, 2.27, "$X$")
    canvas.note(4.5, 2.27, "$X$")
    canvas.note(5.1, 2.27, "$PX$")
    canvas.note(8.8, 2.27, "$[X, PX]\\,W + b$")
    canvas.note(1.0, 0.3, "a row per node")
    canvas.note(4.8, 0.3, "own features | neighbours'")
    canvas.note(8.8, 0.3, "new features")


def diffusion_convolution() -> None:
    """A diffusion convolution with two hops. The features are multiplied by P, and the result by P
    again. All three stages are concatenated and go through one linear layer.
    """
    canvas = Canvas(2.5)
    colours = (STATE, RESULT, GATE)
    names = ("stage 0: $X$", "stage 1: $PX$", "stage 2: $P^2 X$")
    joined = canvas.cells(4.7, 1.25, blank(5, 6), np.repeat(colours, 2), size=0.3)
    for hops in range(3):
        y = 2.15 - 0.9 * hops
        stage = canvas.box(1.5, y, names[hops], colours[hops], width=1.7, height=0.42)
        canvas.arrow(stage.right, (joined.left[0], 1.55 - 0.3 * hops))
        if hops > 0:
            canvas.arrow((stage.x, stage.y + 0.69), stage.top)
            canvas.note(stage.x - 0.1, stage.y + 0.45, "one hop", "right")
    linear = canvas.box(6.95, 1.25, "linear layer", LAYER)
    new = canvas.cells(8.8, 1.25, blank(5, 3), LAYER, size=0.3)
    canvas.chain(joined, linear, new)
    canvas.note(4.7, 2.22, "$[X, PX, P^2 X]$")
    canvas.note(8.8, 2.22, "new features")


def learned_adjacency() -> None:
    """A tall matrix of receiver embeddings times a wide matrix of sender embeddings gives a square
    matrix of scores. One row times one column is one score. A softmax over each row turns the
    scores into a transition matrix.
    """
    canvas = Canvas(2.6)
    marked_row = np.full((6, 2), DATA)
    marked_row[1] = STATE
    marked_column = np.full((2, 6), DATA)
    marked_column[:, 4] = LAYER
    marked_entry = np.full((6, 6), DATA)
    marked_entry[1, 4] = RESULT

    canvas.cells(0.9, 1.35, blank(6, 2), marked_row, size=0.27)
    canvas.note(1.5, 1.35, "times")
    canvas.cells(2.65, 1.35, blank(2, 6), marked_column, size=0.27)
    canvas.note(3.8, 1.35, "=")
    scores = canvas.cells(4.95, 1.35, blank(6, 6), marked_entry, size=0.27)
    softmax = canvas.box(6.9, 1.35, "softmax of\neach row", LAYER, width=1.2)
    transition = canvas.cells(8.85, 1.35, blank(6, 6), marked_entry, size=0.27)
    canvas.chain(scores, softmax, transition)

    canvas.note(0.9, 2.38, "$E_1$")
    canvas.note(2.65, 1.85, "$E_2^\\top$")
    canvas.note(4.95, 2.38, "scores")
    canvas.note(8.85, 2.38, "$P$")
    canvas.note(0.9, 0.25, "a row for each\nreceiving node $i$")
    canvas.note(2.65, 0.75, "a column for each\nsending node $j$")
    canvas.note(4.95, 0.25, "entry $(i, j)$ is\nrow $i$ times column $j$")
    canvas.note(8.85, 0.25, "each row\nadds up to 1")
