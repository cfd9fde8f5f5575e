"""Drawings of STNN. Each docstring is the drawing's alternative text."""

from itertools import combinations, pairwise

import numpy as np
from matplotlib.patches import Rectangle

from stlab.plots.drawings.canvas import (
    DATA,
    GATE,
    INK,
    LAYER,
    RESULT,
    STATE,
    Canvas,
    Point,
    Shape,
    blank,
)
from stlab.plots.style import PURPLE


def _edge(
    canvas: Canvas,
    sender: Shape,
    receiver: Shape,
    colour: str = INK,
    width: float = 1.3,
    sideways: float = 0,
) -> None:
    """An arrow between two circles. `sideways` makes room for the arrow that comes back."""
    start = np.array([sender.x, sender.y])
    end = np.array([receiver.x, receiver.y])
    along = (end - start) / np.linalg.norm(end - start)
    shift = sideways * np.array([-along[1], along[0]])
    start = start + along * sender.width / 2 + shift
    end = end - along * receiver.width / 2 + shift
    canvas.arrow((start[0], start[1]), (end[0], end[1]), colour=colour, width=width)


def _tie(canvas: Canvas, start: Point, end: Point, colour: str = INK) -> None:
    """A dotted line, between two things that the loss compares."""
    canvas.ax.plot([start[0], end[0]], [start[1], end[1]], ":", color=colour, lw=2.5)


def idea() -> None:
    """Above, a recurrent network: arrows lead from a window of readings up to its hidden states.
    Below, STNN: every step of the series has a latent state that is a parameter. Dotted lines tie
    each state to its reading and to the next state. Arrows lead only from the last state onwards,
    to the forecast.
    """
    canvas = Canvas(4.5)
    canvas.ax.set_ylim(-0.45, 4.5)
    canvas.heading(0.1, 4.3, "A recurrent network computes its states from a window of readings")
    canvas.note(0.1, 3.65, "hidden states", align="left")
    canvas.note(0.1, 2.75, "readings\n(the input)", align="left")
    hidden = []
    for x, step in ((4.4, "t-2"), (5.6, "t-1"), (6.8, "t")):
        state = canvas.box(x, 3.65, f"$H_{{{step}}}$", STATE, 0.7, 0.45)
        reading = canvas.box(x, 2.75, f"$X_{{{step}}}$", DATA, 0.7, 0.45)
        canvas.arrow(reading.top, state.bottom)
        hidden.append(state)
    canvas.chain(*hidden, canvas.box(8.6, 3.65, "forecast", RESULT, 1.9, 0.45))

    canvas.heading(0.1, 1.95, "STNN has no input: it learns one state for every step of the series")
    canvas.note(0.1, 1.3, "latent states", align="left")
    canvas.note(0.1, 0.4, "readings\n(to be matched)", align="left")
    states = []
    for x, step in ((2.0, "1"), (3.2, "2"), (4.4, ""), (5.6, "T-1"), (6.8, "T")):
        if not step:
            canvas.note(x, 1.3, "…")
            canvas.note(x, 0.4, "…")
            states.append(Shape(x, 1.3, 0.7, 0.45))
            continue
        state = canvas.box(x, 1.3, f"$Z_{{{step}}}$", GATE, 0.7, 0.45)
        reading = canvas.box(x, 0.4, f"$X_{{{step}}}$", DATA, 0.7, 0.45)
        _tie(canvas, state.bottom, reading.top)
        states.append(state)
    for state, following in pairwise(states):
        _tie(canvas, state.right, following.left)

    states = states[-1:]
    for x, step in ((8.0, "T+1"), (9.2, "T+2")):
        state = canvas.box(x, 1.3, rf"$\hat Z_{{{step}}}$", STATE, 0.7, 0.45)
        forecast = canvas.box(x, 0.4, rf"$\hat X_{{{step}}}$", RESULT, 0.7, 0.45)
        canvas.arrow(state.bottom, forecast.top)
        states.append(state)
    canvas.chain(*states)
    canvas.note(8.6, 0.85, "forecast")

    canvas.box(0.6, -0.25, "parameter", GATE, 1.0, 0.3)
    canvas.box(1.8, -0.25, "computed", STATE, 1.0, 0.3)
    canvas.arrow((3.0, -0.25), (3.5, -0.25))
    canvas.note(3.6, -0.25, "computes", align="left")
    _tie(canvas, (5.0, -0.25), (5.5, -0.25))
    canvas.note(5.6, -0.25, "training makes these two fit together", align="left")


def rolling_origin() -> None:
    """Six folds, one below the other. Each is a long bar of steps to fit on, followed by a short
    bar of steps to forecast, and each lies one short bar further to the right. The first three are
    validation folds, and the last three are test folds.
    """
    canvas = Canvas(3.1)
    length = 4.2
    horizon = 0.6
    for fold in range(6):
        left = 1.9 + fold * horizon
        y = 2.45 - 0.36 * fold
        past = Rectangle((left, y - 0.13), length, 0.26, fc=(STATE, 0.3), ec="0.5")
        future = Rectangle((left + length, y - 0.13), horizon, 0.26, fc=(RESULT, 0.5), ec="0.5")
        canvas.ax.add_patch(past)
        canvas.ax.add_patch(future)
        canvas.note(left + length / 2, y - 0.01, f"fit model {fold + 1} on these steps")
    canvas.note(0.1, 2.09, "validation folds", align="left")
    canvas.note(0.1, 1.01, "test folds", align="left")
    canvas.line((1.55, 2.58), (1.55, 1.6))
    canvas.line((1.55, 1.5), (1.55, 0.52))
    canvas.arrow((6.1, 2.85), (6.1, 2.6))
    canvas.note(6.1, 2.97, "origin")
    canvas.note(6.8, 2.45, "forecast these steps, and score them", align="left", colour=RESULT)
    canvas.arrow((1.9, 0.3), (9.7, 0.3))
    canvas.note(9.7, 0.12, "time", align="right")


def weight_patterns() -> None:
    """Three matrices for five nodes in a row. Separate autoregressions fill only the diagonal. A
    vector autoregression fills all 25 entries. In STNN the diagonal shares one weight, a, and the
    entries of neighbours share another, c.
    """
    canvas = Canvas(3.0)
    own = np.eye(5, dtype=bool)
    neighbours = np.eye(5, k=1, dtype=bool) | np.eye(5, k=-1, dtype=bool)

    shared = blank(5, 5).astype("<U3")
    shared[own] = "a"
    shared[neighbours] = "c/2"
    shared[0, 1] = shared[4, 3] = "c"
    patterns = [
        ("an autoregression for each node", "5 weights", np.where(own, "•", "")),
        ("vector autoregression", "25 weights", np.full((5, 5), "•")),
        ("STNN, on five nodes in a row", "2 weights: a and c", shared),
    ]
    for x, (name, count, texts) in zip((1.8, 5.1, 8.4), patterns, strict=True):
        colours = np.where(own, STATE, np.where(texts == "", "white", LAYER))
        table = canvas.cells(x, 1.45, texts, colours, size=0.38)
        canvas.note(x, 2.85, name)
        canvas.note(x, 2.55, "sender $j$")
        canvas.ax.text(table.left[0] - 0.17, 1.45, "receiver $i$", rotation=90, va="center")
        canvas.note(x, 0.25, count)


def state_space() -> None:
    """A state-space model. The transition function leads from each latent state to the next, and
    process noise disturbs the result. The decoder leads from each state down to its reading, and
    measurement noise disturbs that.
    """
    canvas = Canvas(2.9)
    canvas.note(0.1, 1.85, "latent states:\nnever seen", align="left")
    canvas.note(0.1, 0.4, "readings:\nall that we see", align="left")
    states = []
    for x, step in ((2.3, "t-1"), (5.3, "t"), (8.3, "t+1")):
        state = canvas.box(x, 1.85, f"$Z_{{{step}}}$", GATE, 0.9)
        reading = canvas.box(x, 0.4, f"$X_{{{step}}}$", DATA, 0.9)
        canvas.arrow(state.bottom, reading.top)
        canvas.note(x + 0.1, 1.12, "decoder $d$", align="left")
        canvas.note(x, 2.72, "process noise", colour=PURPLE)
        canvas.arrow((x, 2.57), state.top, colour=PURPLE)
        canvas.note(x + 0.8, 0.4, "measurement\nnoise", align="left", colour=PURPLE)
        canvas.arrow((x + 0.76, 0.4), reading.right, colour=PURPLE)
        states.append(state)
    canvas.chain(*states)
    for x in (3.8, 6.8):
        canvas.note(x, 2.03, "transition function $g$")
    canvas.ax.set_xlim(0, 10.2)


def table_of_states() -> None:
    """The table of latent states, as one matrix for each step. A matrix has a row for each node and
    a column for each latent number. One row is marked as the state of one node at one step.
    """
    canvas = Canvas(2.3)
    for x, step in ((2.2, "1"), (3.4, "2"), (5.4, "t"), (7.4, "T")):
        colours = [[GATE], [LAYER if step == "t" else GATE], [GATE], [GATE]]
        canvas.cells(x, 1.15, blank(4, 2), colours, size=0.32)
        canvas.note(x, 2.0, f"$Z_{step}$")
    canvas.note(4.4, 1.15, "…")
    canvas.note(6.7, 1.15, "…")
    canvas.note(1.75, 1.15, "$N$ nodes", align="right")
    canvas.note(2.2, 0.3, "$D$ numbers")
    canvas.arrow((6.1, 0.42), (6.1, 1.31), (5.72, 1.31), colour=LAYER)
    canvas.note(6.1, 0.25, "$Z_{t,i}$: the state of node $i$ at step $t$")


def transition() -> None:
    """STNN's transition function. On the upper path, the states are multiplied by Theta 0. On the
    lower path, they are averaged over each node's neighbours and then multiplied by Theta 1. The
    two results and a bias are added, and pass through tanh.
    """
    canvas = Canvas(2.7)
    state = canvas.cells(0.7, 1.35, blank(4, 2), GATE, size=0.3)
    canvas.note(0.7, 2.15, "$Z_t$")
    canvas.note(0.7, 0.5, "$N$ nodes,\n$D$ numbers")
    own = canvas.box(5.0, 2.0, "own part\n$Z_t\\,\\Theta_0$", LAYER, 1.6, 0.65)
    average = canvas.box(2.8, 0.7, "neighbours' average\n$P Z_t$", DATA, 1.9, 0.65)
    others = canvas.box(5.0, 0.7, "neighbours' part\n$P Z_t\\,\\Theta_1$", LAYER, 1.6, 0.65)
    canvas.arrow(state.right, (1.45, 1.35), (1.45, 2.0), own.left)
    canvas.arrow((1.45, 1.35), (1.45, 0.7), average.left)
    canvas.chain(average, others)
    canvas.note(2.8, 0.17, "mixes the nodes (rows)")
    canvas.note(5.25, 0.17, "mixes the $D$ numbers (columns)")

    total = canvas.circle(6.6, 1.35, "+")
    canvas.arrow(own.right, (6.6, 2.0), total.top)
    canvas.arrow(others.right, (6.6, 0.7), total.bottom)
    canvas.note(5.85, 1.35, "bias $b$", align="right")
    canvas.arrow((5.9, 1.35), total.left)
    tanh = canvas.box(7.7, 1.35, "tanh", DATA, 0.8, 0.5)
    canvas.chain(total, tanh, canvas.cells(9.1, 1.35, blank(4, 2), STATE, size=0.3))
    canvas.note(9.1, 2.15, "$g(Z_t)$")


def relations() -> None:
    """Left: on a row of five nodes, the middle one receives from its neighbours through one
    relation, and from the nodes two hops away through another. Right: on a grid, the middle cell
    receives from each of the eight cells around it through a different relation.
    """
    canvas = Canvas(2.7)
    canvas.heading(0.3, 2.5, "by distance")
    row = [canvas.circle(0.7 + 1.1 * k, 1.1, "", GATE if k == 2 else DATA, 0.22) for k in range(5)]
    for near, far, side in ((row[1], row[0], -1), (row[3], row[4], 1)):
        _edge(canvas, near, row[2], LAYER)
        canvas.line(*((far.right, near.left) if side < 0 else (near.right, far.left)), colour=DATA)
        entry = row[2].x + 0.1 * side
        canvas.arrow(far.top, (far.x, 1.8), (entry, 1.8), (entry, 1.3), colour=PURPLE)
    canvas.note(2.9, 0.6, "relation 1: one hop", colour=LAYER)
    canvas.note(2.9, 2.0, "relation 2: two hops", colour=PURPLE)

    canvas.heading(5.7, 2.5, "by direction")
    centre = canvas.circle(8.3, 1.3, "", GATE, 0.22)
    for number, name in enumerate(("E", "NE", "N", "NW", "W", "SW", "S", "SE")):
        east = round(np.cos(number * np.pi / 4))
        north = round(np.sin(number * np.pi / 4))
        sender = canvas.circle(8.3 + 0.95 * east, 1.3 + 0.95 * north, name, DATA, 0.24)
        _edge(canvas, sender, centre, f"C{number}")


def loss() -> None:
    """STNN's two errors. Each latent state is decoded and compared with its reading, which gives
    the reconstruction error. Each is also moved on by the transition function and compared with the
    next latent state, which gives the dynamics error.
    """
    canvas = Canvas(3.5)
    states = []
    for x, step in ((1.0, "1"), (4.6, "2"), (8.2, "3")):
        state = canvas.box(x, 2.75, f"$Z_{step}$", GATE, 0.8, 0.5)
        decoded = canvas.box(x, 1.6, f"$d(Z_{step})$", STATE, 0.8, 0.5)
        reading = canvas.box(x, 0.4, f"$X_{step}$", DATA, 0.8, 0.5)
        canvas.arrow(state.bottom, decoded.top)
        canvas.note(x + 0.1, 2.18, "decoder", align="left")
        _tie(canvas, reading.top, decoded.bottom, RESULT)
        canvas.note(x + 0.12, 1.0, "reconstruction\nerror", align="left", colour=RESULT)
        states.append(state)
    for number, (state, following) in enumerate(pairwise(states), start=1):
        moved = canvas.box(state.x + 1.8, 2.75, f"$g(Z_{number})$", STATE, 0.8, 0.5)
        canvas.chain(state, moved)
        canvas.note(state.x + 0.9, 3.08, "transition\nfunction")
        _tie(canvas, moved.right, following.left, PURPLE)
        canvas.note(state.x + 2.7, 3.08, "dynamics\nerror", colour=PURPLE)


def variants() -> None:
    """The same four nodes three times. STNN uses the given edges as they are. STNN-R has the same
    edges, with a learned thickness for each direction. STNN-D has an edge between every two nodes,
    most of them thin.
    """
    canvas = Canvas(3.0)
    given = [(0, 1), (1, 2), (2, 3)]
    refined = {(0, 1): 3.2, (1, 0): 0.5, (1, 2): 1.5, (2, 1): 2.4, (2, 3): 0.5, (3, 2): 1.0}
    discovered = {(0, 1): 3.2, (2, 1): 2.4, (3, 0): 2.8, (0, 2): 2.0}
    captions = [
        ("STNN", "given edges, given weights"),
        ("STNN-R refines", "given edges, learned weights"),
        ("STNN-D discovers", "all pairs, learned weights"),
    ]
    for panel, (name, caption) in enumerate(captions):
        x = 1.7 + 3.3 * panel
        canvas.heading(x - 0.95, 2.8, name)
        canvas.note(x, 0.2, caption)
        corners = [(-0.75, 0.75), (-0.75, 2.2), (0.75, 2.2), (0.75, 0.75)]
        nodes = [canvas.circle(x + across, y, "", GATE, 0.2) for across, y in corners]
        for one, other in combinations(range(4), 2) if panel == 2 else given:
            for pair in ((one, other), (other, one)):
                width = (1.3, refined.get(pair, 0), discovered.get(pair, 0.3))[panel]
                colour = INK if panel == 0 else LAYER
                _edge(canvas, nodes[pair[0]], nodes[pair[1]], colour, width, sideways=0.07)


def edge_list() -> None:
    """The matrix of four nodes, with four entries that are not zero, beside a list of these four
    edges. Each edge has a receiver, a sender and a weight.
    """
    canvas = Canvas(2.6)
    matrix = np.array([[0, 1, 0, 0], [0.5, 0, 0.5, 0], [0, 1, 0, 0], [0, 0, 0, 0]])
    texts = np.char.mod("%g", matrix)
    dense = canvas.cells(2.4, 1.1, texts, np.where(matrix > 0, LAYER, "white"))
    canvas.heading(1.5, 2.45, "a dense matrix")
    canvas.note(2.4, 2.1, "sender")
    canvas.note(1.45, 1.1, "receiver", align="right")

    receivers, senders = matrix.nonzero()
    rows = [receivers, senders, texts[receivers, senders]]
    canvas.cells(7.3, 1.1, rows, [["white"], ["white"], [LAYER]])
    canvas.heading(5.7, 2.45, "an edge list")
    canvas.note(7.3, 1.9, "one column for each edge")
    for y, name in ((1.52, "receiver"), (1.1, "sender"), (0.68, "weight")):
        canvas.note(6.35, y, name, align="right")
    canvas.arrow((dense.right[0] + 0.4, 1.1), (5.2, 1.1))
