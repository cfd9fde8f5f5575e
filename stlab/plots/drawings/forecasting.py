"""Drawings of the forecasting task and of the first model.

Each docstring is the drawing's alternative text.
"""

from itertools import pairwise, product

from stlab.plots.drawings.canvas import DATA, GATE, LAYER, RESULT, STATE, Canvas, blank
from stlab.plots.drawings.recurrent import gru_layout


def sliding_window() -> None:
    """A series of the ten values 0 to 9, and three windows under it. Each window has three inputs
    followed by two targets, and starts one step later than the one above.
    """
    canvas = Canvas(2.7)
    canvas.cells(4.5, 2.35, list(range(10)), DATA, size=0.45)
    canvas.note(2.05, 2.35, "the series", "right")
    for start in range(3):
        y = 1.65 - 0.55 * start
        steps = list(range(start, start + 5))
        canvas.cells(3.375 + 0.45 * start, y, steps, [STATE] * 3 + [RESULT] * 2, size=0.45)
        canvas.note(2.05, y, f"window with start {start}", "right")
    canvas.note(2.05, 0.1, "and so on", "right")
    canvas.box(8.4, 1.55, "history: $T = 3$ inputs", STATE, width=2.5, height=0.42)
    canvas.box(8.4, 0.95, "horizon: $T' = 2$ targets", RESULT, width=2.5, height=0.42)


def split_in_time() -> None:
    """Two rows of twenty windows in the order of time. In the shuffled split, training, validation
    and test windows are mixed. In the split in time, all training windows come first, and all test
    windows last.
    """
    canvas = Canvas(2.0)
    colours = (STATE, LAYER, GATE)  # training, validation and test
    shuffled = [0, 0, 2, 0, 1, 0, 0, 2, 0, 1, 0, 0, 2, 0, 1, 0, 0, 2, 0, 1]
    in_time = sorted(shuffled)
    for y, name, sets in ((1.6, "shuffled: leaks", shuffled), (0.95, "in time", in_time)):
        shades = [colours[index] for index in sets]
        canvas.cells(5.7, y, blank(1, 20), shades, size=0.38)
        canvas.note(1.75, y, name, "right")
    canvas.box(2.6, 0.3, "training", STATE, height=0.36)
    canvas.box(4.1, 0.3, "validation", LAYER, height=0.36)
    canvas.box(5.6, 0.3, "test", GATE, height=0.36)
    canvas.note(9.5, 0.45, "a box per window, time →", "right")


def states_on_a_graph() -> None:
    """Three nodes on a road, at three steps in time. Each node's hidden state is computed from the
    previous states of that node and its neighbours. So the state of node 2 at the last step has
    heard from node 0.
    """
    canvas = Canvas(2.7)
    heights = (2.0, 1.25, 0.5)
    columns = []
    for x, step in ((2.0, "t-2"), (5.0, "t-1"), (8.0, "t")):
        nodes = []
        for node, y in enumerate(heights):
            nodes.append(canvas.circle(x, y, str(node), STATE, radius=0.22))
        columns.append(nodes)
        canvas.note(x, 2.5, f"the states $H_{{{step}}}$")
        for upper, lower in pairwise(nodes):
            canvas.line(upper.bottom, lower.top)
    for before, after in pairwise(columns):
        for source, target in product(range(3), repeat=2):
            if abs(source - target) <= 1:
                colour = STATE if source == target else RESULT
                canvas.arrow(before[source].right, after[target].left, colour=colour)
    canvas.note(1.6, 1.25, "three nodes\non one road", "right")
    canvas.note(8.4, 1.6, "its own past", "left", STATE)
    canvas.note(8.4, 0.9, "its neighbours' past", "left", RESULT)


def graph_gru_cell() -> None:
    """The graph GRU cell. It is wired as a GRU, but the reset gate, the update gate and the
    candidate state are each computed by a graph convolution.
    """
    gru_layout(Canvas(3.9), state="H", reading="X", layer="graph conv.", reset_first=True)


def graph_gru_forecaster() -> None:
    """The forecaster. A graph GRU cell reads the readings and the calendar of each input step. A
    linear layer maps the last hidden state to the changes for all future steps, and the last
    reading is added to them.
    """
    canvas = Canvas(2.4)
    cells = []
    for step, name in enumerate(("first step", "...", "last step")):
        cell = canvas.box(0.85 + 1.75 * step, 1.7, "graph GRU\ncell", LAYER)
        inputs = canvas.box(cell.x, 0.55, f"{name}\nreadings and\ncalendar", DATA, height=0.75)
        canvas.arrow(inputs.top, cell.bottom)
        cells.append(cell)
    readout = canvas.box(6.2, 1.7, "linear\nreadout", LAYER, width=1.0)
    add = canvas.circle(7.85, 1.7, "+")
    forecast = canvas.box(9.2, 1.7, "forecast of\nall $T'$ steps", RESULT)
    canvas.chain(*cells, readout, add, forecast)
    last = canvas.box(7.85, 0.55, "each node's\nlast reading", DATA, width=1.75)
    canvas.arrow(last.top, add.bottom)
    for x in (1.72, 3.47, 5.35):
        canvas.note(x, 1.9, "$H$", colour=STATE)
    canvas.note(7.2, 1.9, "changes")


def training_loop() -> None:
    """The training loop: draw a batch, forward, loss, backward, clip and step, again and again. Now
    and then the model is validated. If it is the best so far, its weights are saved. If it has not
    improved for a while, training stops.
    """
    canvas = Canvas(2.7)
    names = ("draw a batch", "forward", "loss", "backward", "clip", "step")
    stages = []
    for index, name in enumerate(names):
        stages.append(canvas.box(0.85 + 1.65 * index, 1.85, name, STATE, height=0.45))
    canvas.chain(*stages)
    canvas.arrow(stages[-1].top, (stages[-1].x, 2.4), (stages[0].x, 2.4), stages[0].top)
    canvas.note(5, 2.56, "repeat")
    validate = canvas.box(stages[-1].x, 0.7, "validate", GATE, height=0.45)
    canvas.arrow(stages[-1].bottom, validate.top)
    canvas.note(validate.x - 0.1, 1.3, "now and then", "right")
    if_better = "the best so far: save a copy of the weights"
    if_no_better = "no better for a while: stop, and load that copy"
    save = canvas.box(5.0, 1.0, if_better, GATE, width=4.6, height=0.42)
    stop = canvas.box(5.0, 0.4, if_no_better, RESULT, width=4.6, height=0.42)
    canvas.arrow(validate.left, save.right)
    canvas.arrow(validate.left, stop.right)
    canvas.arrow(save.left, (stages[0].x, save.y), stages[0].bottom)


def evaluation_pipeline() -> None:
    """Five stages lead from readings to a reported score: scale, forecast, mask, average and
    report. Under each stage stand the mistakes that can happen there.
    """
    canvas = Canvas(2.1)
    errors = {
        "scale the\nreadings": "1. the scaler sees\nthe test period",
        "forecast": "2. forecasts that are\nNaN go unnoticed",
        "mask missing\ntargets": "3. zeros not masked\n4. zeros escape",
        "average\nthe errors": "5, 6. batches averaged\n7. empty or padded",
        "report\na score": "8. 'up to' is\nreported as 'at'",
    }
    stages = []
    for index, (name, error) in enumerate(errors.items()):
        stage = canvas.box(0.9 + 2.05 * index, 1.55, name, STATE, width=1.45, height=0.65)
        canvas.arrow((stage.x, 0.8), stage.bottom, colour=RESULT)
        canvas.note(stage.x, 0.5, error, colour=RESULT)
        stages.append(stage)
    canvas.chain(*stages)
