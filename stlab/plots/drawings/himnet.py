"""Drawings of HimNet.

Each docstring is the drawing's alternative text.
"""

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

FADED = "#CCCCCC"
PARTS = ("temporal", "spatial", "spatio-temporal")


def three_kinds_of_weights() -> None:
    """Three ways to give four nodes their weights. Shared: all nodes use one matrix. Node-specific:
    each node has its own matrix. From a pool: each node takes its own amounts of two matrices.
    """
    canvas = Canvas(2.9)
    panels = {
        "shared": (0.2, [1.5], "one matrix for all"),
        "node-specific": (3.6, [0.45, 1.15, 1.85, 2.55], "one matrix for each node"),
        "from a pool (HimNet)": (7.0, [0.9, 2.1], "each node mixes a few matrices"),
    }
    amounts = [(0.9, 0.1), (0.8, 0.2), (0.4, 0.6), (0.1, 0.9)]
    for title, (left, positions, caption) in panels.items():
        canvas.heading(left + 0.2, 2.7, title)
        canvas.note(left + 1.5, 0.15, caption)
        matrices = [canvas.cells(left + x, 2.05, blank(2, 2), LAYER, size=0.24) for x in positions]
        for number in range(4):
            node = canvas.circle(left + 0.45 + 0.7 * number, 0.7, str(number), STATE, radius=0.2)
            if len(matrices) == 2:
                for matrix, amount in zip(matrices, amounts[number], strict=True):
                    canvas.arrow(matrix.bottom, node.top, width=3.5 * amount)
            else:
                canvas.arrow(matrices[number % len(matrices)].bottom, node.top)


def parameter_pool() -> None:
    """A query of two numbers, 0.8 and 0.2, and a pool of two matrices. The first matrix keeps two
    inputs as they are, and the second swaps them. 0.8 times the first plus 0.2 times the second is
    the generated matrix, with 0.8 on its diagonal and 0.2 elsewhere.
    """
    canvas = Canvas(2.7)
    query = canvas.cells(2.9, 2.3, [0.8, 0.2], GATE, size=0.5)
    canvas.note(3.6, 2.3, "the query $q$", align="left")
    pool = {1: (0.8, 0.8, [[1, 0], [0, 1]]), 2: (3.9, 0.2, [[0, 1], [1, 0]])}
    for number, (x, amount, entries) in pool.items():
        factor = canvas.cells(x, 1.0, [amount], GATE, size=0.5)
        canvas.arrow((query.x + 0.5 * number - 0.75, query.bottom[1]), factor.top, colour=GATE)
        canvas.note(x + 0.5, 1.0, "×")
        canvas.cells(x + 1.25, 1.0, entries, LAYER, size=0.5)
        canvas.note(x + 1.25, 0.25, f"pool matrix $P_{number}$")
    canvas.note(3.1, 1.0, "+")
    canvas.note(6.6, 1.0, "=")
    canvas.cells(8.0, 1.0, [[0.8, 0.2], [0.2, 0.8]], RESULT, size=0.5)
    canvas.note(8.0, 0.25, "the meta-parameters $W(q)$")


class _Network:
    """The whole of HimNet, with one of `PARTS` in colour, or all of them."""

    def __init__(self, lit: str | None) -> None:
        self.canvas = Canvas(4.1)
        self.lit = lit

    def is_faded(self, part: str | None) -> bool:
        return self.lit is not None and part in PARTS and part != self.lit

    def box(self, x: float, y: float, text: str, colour: str, part: str | None = None) -> Shape:
        faded = self.is_faded(part)
        width = 1.3 if part is None else 1.75
        shape = self.canvas.box(x, y, text, FADED if faded else colour, width, height=0.6)
        if faded:
            self.canvas.ax.texts[-1].set_color("0.6")
        return shape

    def arrow(self, tail: Point, head: Point, part: str, text: str = "") -> None:
        colour = FADED if self.is_faded(part) else INK
        self.canvas.arrow(tail, head, colour=colour)
        if text:
            height = (tail[1] + head[1]) / 2
            self.canvas.note(tail[0] + 0.1, height, text, align="left", colour=colour)

    def draw(self) -> None:
        history = self.box(0.7, 2.05, "history", DATA)
        total = self.canvas.circle(5.2, 2.05, "+", radius=0.2)
        for part, index, side in (("temporal", "t", 1), ("spatial", "s", -1)):
            y = 2.05 + 1.7 * side
            embedding = self.box(0.95, y, f"{part}\nembedding $E_{index}$", GATE, part)
            pool = self.box(3.05, y, f"{part} pool\n$P_{index}$", LAYER, part)
            encoder = self.box(3.05, 2.05 + 0.5 * side, f"{part} encoder", STATE, part)
            self.arrow(embedding.right, pool.left, part)
            ends = (pool.bottom, encoder.top) if side == 1 else (pool.top, encoder.bottom)
            self.arrow(*ends, part, "weights")
            self.arrow(history.right, encoder.left, part)
            self.arrow(encoder.right, (total.left[0], total.y + 0.07 * side), part)

        part = "spatio-temporal"
        embedding = self.box(5.2, 3.75, f"{part}\nembedding $E_{{st}}$", GATE, part)
        pool = self.box(7.35, 3.75, f"{part}\npool $P_{{st}}$", LAYER, part)
        decoder = self.box(7.35, 2.05, "decoder", STATE, part)
        forecast = self.box(9.3, 2.05, "forecast", RESULT)
        self.arrow(total.top, embedding.bottom, part, "linear layer")
        self.arrow(embedding.right, pool.left, part)
        self.arrow(pool.bottom, decoder.top, part, "weights")
        self.arrow(total.right, decoder.left, part)
        self.arrow(decoder.right, forecast.left, part)
        self.canvas.note(5.3, 1.6, "hidden state $H$")
        if self.lit is None:
            self.canvas.note(0.95, 3.2, "from the window's time")
            self.canvas.note(0.95, 0.9, "one for each node")


def whole() -> None:
    """HimNet. A temporal and a spatial encoder read the history, and their hidden states are added.
    A decoder turns the sum into the forecast. Each of the three gets its weights from a pool, which
    an embedding queries. The decoder's embedding is computed from the sum.
    """
    _Network(None).draw()


def temporal_part() -> None:
    """HimNet, with the temporal embedding, the temporal pool and the temporal encoder in colour."""
    _Network("temporal").draw()


def spatial_part() -> None:
    """HimNet, with the spatial embedding, the spatial pool and the spatial encoder in colour."""
    _Network("spatial").draw()


def spatio_temporal_part() -> None:
    """HimNet, with the spatio-temporal embedding, its pool and the decoder in colour."""
    _Network("spatio-temporal").draw()


def who_shares_weights() -> None:
    """Three tables with a row for each of two windows and a column for each of three nodes.
    A letter names a weight matrix. Temporal: one letter for each row. Spatial: one letter for each
    column. Spatio-temporal: another letter in every cell.
    """
    canvas = Canvas(2.3)
    shades = dict(zip("abcdef", (STATE, LAYER, GATE, RESULT, DATA, "#CC79A7"), strict=True))
    tables = {
        "temporal": (2.2, ["aaa", "bbb"]),
        "spatial": (5.2, ["abc", "abc"]),
        "spatio-temporal": (8.2, ["abc", "def"]),
    }
    for title, (x, rows) in tables.items():
        texts = [[f"$W_{letter}$" for letter in row] for row in rows]
        colours = [[shades[letter] for letter in row] for row in rows]
        canvas.cells(x, 0.8, texts, colours, size=0.7)
        canvas.heading(x - 1.05, 2.1, title)
        for node in range(3):
            canvas.note(x + 0.7 * (node - 1), 1.68, f"node {node}")
    canvas.note(0.55, 1.15, "window 0")
    canvas.note(0.55, 0.45, "window 1")


def temporal_embedding() -> None:
    """Two embedding matrices. The row for the slot of 8:00 is taken from the first, and the row for
    Monday from the second. Side by side, these two rows are the temporal embedding.
    """
    canvas = Canvas(3.1)
    tables = {
        "time of day: 288 rows": (1.9, 3, ["0:00", "…", "8:00", "…", "23:55"], 2, STATE),
        "day of week: 7 rows": (8.3, 2, ["Monday", "Tuesday", "…", "Sunday"], 0, LAYER),
    }
    query = canvas.cells(5.0, 0.75, blank(1, 5), [[STATE] * 3 + [LAYER] * 2])
    canvas.note(5.0, 0.25, "$E_t$ for Monday at 8:00")
    for title, (x, width, names, chosen, colour) in tables.items():
        shades = [[colour if row == chosen else "white"] for row in range(len(names))]
        table = canvas.cells(x, 2.55 - 0.21 * len(names), blank(len(names), width), shades)
        canvas.note(x, 2.85, title)
        is_left = x < query.x
        for row, name in enumerate(names):
            y = table.top[1] - 0.42 * (row + 0.5)
            if is_left:
                canvas.note(table.left[0] - 0.1, y, name, align="right")
            else:
                canvas.note(table.right[0] + 0.1, y, name, align="left")
        y = table.top[1] - 0.42 * (chosen + 0.5)
        start, end = (table.right[0], 4.58) if is_left else (table.left[0], 5.63)
        canvas.arrow((start, y), (end, y), (end, query.top[1]), colour=colour)


def two_jobs() -> None:
    """The spatial embedding has two jobs. With the spatial pool it gives each node its weights, for
    the spatial encoder. Multiplied with itself it gives the learned graph, for both encoders.
    """
    canvas = Canvas(2.3)
    embedding = canvas.box(1.05, 1.15, "spatial embedding\n$E_s$: (node, k)", GATE, 1.9, 0.7)
    pool = canvas.box(3.6, 1.85, "× the spatial pool", LAYER, 2.1)
    weights = canvas.box(6.3, 1.85, "a weight matrix\nfor each node", RESULT, 2.0, 0.7)
    products = canvas.box(3.6, 0.45, "all dot products,\nReLU, softmax", LAYER, 2.1, 0.7)
    graph = canvas.box(6.3, 0.45, "learned graph\n$\\tilde A$: (node, node)", RESULT, 2.0, 0.7)
    spatial = canvas.box(9.0, 1.85, "spatial encoder", STATE, 1.8)
    temporal = canvas.box(9.0, 0.45, "temporal encoder", STATE, 1.8)
    canvas.chain(embedding, pool, weights, spatial)
    canvas.chain(embedding, products, graph, temporal)
    canvas.arrow(graph.right, (spatial.left[0], spatial.y - 0.2))


def decoder_steps() -> None:
    """The decoder. The state H gives the spatio-temporal embedding, which gives the weights and the
    graph for all steps. Each step makes a forecast, which is the input of the next step.
    """
    canvas = Canvas(3.9)
    state = canvas.box(0.8, 1.75, "state $H$", STATE)
    embedding = canvas.box(0.8, 3.4, "$E_{st}$", GATE)
    made = canvas.box(5.9, 3.4, "weights and graph, the same for all steps", LAYER, width=6.4)
    canvas.arrow(state.top, embedding.bottom)
    canvas.note(0.9, 2.6, "linear layer", align="left")
    canvas.chain(embedding, made)
    steps = [canvas.box(3.4 + 2.5 * t, 1.75, f"step {t + 1}", STATE) for t in range(3)]
    canvas.chain(state, *steps)
    before = canvas.box(1.9, 0.4, "0", DATA, width=0.6)
    for number, step in enumerate(steps, start=1):
        canvas.arrow((step.x, made.bottom[1]), step.top, colour=LAYER)
        canvas.arrow(before.right, (step.x - 0.5, step.bottom[1]), colour=RESULT)
        before = canvas.box(step.x + 0.3, 0.4, f"forecast {number}", RESULT)
        canvas.arrow((before.x, step.bottom[1]), before.top)
        canvas.note(before.x + 0.08, 1.1, "readout", align="left")


def generate_once() -> None:
    """Above: the weights are generated again before each of three steps. Below: they are generated
    once, and all three steps use them.
    """
    canvas = Canvas(3.7)
    for title, y, generate_at in (
        ("textbook form", 2.25, (0, 1, 2)),
        ("generate once", 0.35, (1,)),
    ):
        canvas.heading(0.1, y + 0.55, title)
        steps = [
            canvas.box(3.4 + 2.5 * t, y, f"step {t + 1}", STATE, height=0.45) for t in range(3)
        ]
        canvas.chain(*steps)
        for t in generate_at:
            source = canvas.box(steps[t].x, y + 1.05, "query × pool", LAYER, width=1.6, height=0.45)
            users = steps if len(generate_at) == 1 else [steps[t]]
            for step in users:
                canvas.arrow(source.bottom, step.top)
            if len(generate_at) > 1:
                canvas.note(source.x + 0.1, y + 0.53, "weights", align="left")


def order_of_work() -> None:
    """Two tables of three windows by four steps, numbered in the order of the work. On the left the
    numbers run down the columns, so the window changes every time. On the right they run along the
    rows, so one window's weights are used four times in a row.
    """
    canvas = Canvas(2.9)
    orders = {
        "all windows, step by step": (2.9, [[1, 4, 7, 10], [2, 5, 8, 11], [3, 6, 9, 12]]),
        "one window after another": (7.9, [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12]]),
    }
    for title, (x, numbers) in orders.items():
        table = canvas.cells(x, 1.1, numbers, [[STATE], [LAYER], [GATE]], size=0.62)
        canvas.heading(table.left[0], 2.65, title)
        for step in range(4):
            canvas.note(table.left[0] + 0.62 * (step + 0.5), 2.2, f"step {step + 1}")
        for window in range(3):
            y = table.top[1] - 0.62 * (window + 0.5)
            canvas.note(table.left[0] - 0.1, y, f"window {window}", align="right")
