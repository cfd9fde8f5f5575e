"""Drawings of recurrent networks. Each docstring is the drawing's alternative text."""

from stlab.plots.drawings.canvas import DATA, GATE, LAYER, RESULT, STATE, Canvas, Shape


def unrolled() -> None:
    """A recurrent network reads four inputs from left to right. At each step the same cell takes an
    input and the previous hidden state, and gives the next hidden state. A readout turns the last
    hidden state into the answer.
    """
    canvas = Canvas(2.2)
    state = canvas.circle(0.35, 1.45, "$h_0$", STATE, 0.25)
    for step in range(1, 5):
        x = 1.95 * step - 0.65
        cell = canvas.box(x, 1.45, "cell", LAYER, width=0.75)
        reading = canvas.box(x, 0.4, f"input $x_{step}$", DATA, width=1.0, height=0.45)
        new_state = canvas.circle(x + 0.98, 1.45, f"$h_{step}$", STATE, 0.25)
        canvas.arrow(reading.top, cell.bottom)
        canvas.chain(state, cell, new_state)
        state = new_state
    readout = canvas.box(9.35, 1.45, "readout", LAYER, width=1.1)
    canvas.chain(state, readout)
    answer = canvas.box(9.35, 0.4, "answer", RESULT, width=1.1, height=0.45)
    canvas.arrow(readout.bottom, answer.top)
    text = (
        "the same cell, used at every step, passes on a summary of the past: the hidden state $h$"
    )
    canvas.note(4.2, 2.05, text)


def rnn_cell() -> None:
    """The plain RNN cell. The old hidden state and the input are concatenated, and go through a
    linear layer and tanh. The result is the new hidden state.
    """
    canvas = Canvas(1.9)
    old = canvas.box(0.9, 1.4, "old state\n$h_{t-1}$", STATE)
    reading = canvas.box(0.9, 0.5, "input\n$x_t$", DATA)
    both = canvas.box(3.0, 0.95, "concatenate\n$[x_t, h_{t-1}]$", DATA)
    canvas.arrow(old.right, (both.left[0], 1.05))
    canvas.arrow(reading.right, (both.left[0], 0.85))
    linear = canvas.box(5.1, 0.95, "linear layer\n$W$, $b$", LAYER)
    tanh = canvas.box(7.1, 0.95, "tanh", LAYER, width=0.9)
    new = canvas.box(9.1, 0.95, "new state\n$h_t$", STATE)
    canvas.chain(both, linear, tanh, new)


def backpropagation() -> None:
    """Five hidden states in a row lead to the loss. The gradient travels back along them and is
    multiplied by a factor at each step, so that its arrows grow thinner.
    """
    canvas = Canvas(1.9)
    states = []
    for step in range(5):
        states.append(canvas.circle(0.7 + 1.7 * step, 1.3, f"$h_{step + 1}$", STATE, 0.27))
    loss = canvas.box(9.2, 1.3, "loss", RESULT, width=1.0)
    canvas.chain(*states, loss)
    canvas.note(4.9, 1.78, "forward: each state is computed from the one before")
    for steps_back, state in enumerate(reversed(states)):
        width = 5 * 0.5**steps_back
        canvas.arrow((state.x + 1.45, 0.8), (state.x + 0.2, 0.8), colour=RESULT, width=width)
        label = "gradient" if steps_back == 0 else "× a factor"
        canvas.note(state.x + 0.85, 0.52, label, colour=RESULT)
    text = "backward: the gradient is multiplied once for every step"
    canvas.note(4.9, 0.15, text, colour=RESULT)


def gru_layout(canvas: Canvas, state: str, reading: str, layer: str, *, reset_first: bool) -> None:
    """The wiring of a GRU.

    state, reading: the symbols for the hidden state and the input.
    layer: the name for its layers.
    reset_first: the reset gate acts before the candidate's layer, as in the GRU's paper. In torch
        it acts after.
    """
    old = canvas.box(0.7, 3.3, f"old state\n${state}_{{t-1}}$", STATE, width=1.15)
    keep = canvas.circle(5.2, 3.3, "×")
    add = canvas.circle(7.6, 3.3, "+")
    new = canvas.box(9.3, 3.3, f"new state\n${state}_t$", STATE, width=1.15)
    canvas.chain(old, keep, add, new)

    # The gates are written in capitals if the state is.
    reset_symbol = "r_t" if state.islower() else "R_t"
    update_symbol = "u_t" if state.islower() else "U_t"
    reset_text = f"reset gate ${reset_symbol}$\n{layer}, sigmoid"
    update_text = f"update gate ${update_symbol}$\n{layer}, sigmoid"
    reset_gate = canvas.box(2.4, 0.5, reset_text, GATE, width=2.1, height=0.6)
    update_gate = canvas.box(5.2, 2.3, update_text, GATE, width=2.1, height=0.6)
    reset = canvas.circle(2.4, 1.3, "×")
    write = canvas.circle(7.6, 2.3, "×")
    name = f"candidate $\\tilde{{{state}}}_t$"
    if reset_first:
        candidate = canvas.box(7.6, 1.3, f"{name}\n{layer}, tanh", LAYER, width=2.0, height=0.6)
        source = canvas.box(7.6, 0.4, f"input ${reading}_t$", DATA, height=0.42)
        canvas.arrow((2.4, 3.3), reset.top)
    else:
        candidate = canvas.box(7.6, 1.3, f"{name}\nadd, tanh", LAYER, width=2.0, height=0.6)
        source = canvas.box(7.6, 0.4, layer, LAYER, width=0.9, height=0.42)
        input_box = canvas.box(9.3, 0.4, f"input ${reading}_t$", DATA, width=1.15, height=0.42)
        canvas.arrow(input_box.left, source.right)
        from_state = canvas.box(2.4, 2.3, layer, LAYER, width=0.9, height=0.42)
        canvas.arrow((2.4, 3.3), from_state.top)
        canvas.arrow(from_state.bottom, reset.top)
    canvas.arrow(reset_gate.top, reset.bottom)
    canvas.chain(reset, candidate)
    canvas.arrow(update_gate.top, keep.bottom)
    canvas.chain(update_gate, write)
    canvas.arrow(candidate.top, write.bottom)
    canvas.arrow(write.top, add.bottom)
    canvas.arrow(source.top, candidate.bottom)

    canvas.note(5.3, 2.85, f"${update_symbol}$", "left")
    canvas.note(6.85, 2.48, f"$1 - {update_symbol}$")
    canvas.note(5.2, 3.68, "keep a share of the old state")
    canvas.note(7.9, 2.3, "fill up the rest\nfrom the candidate", "left")
    canvas.note(4.6, 1.12, "what the candidate may see of the old state")
    both = f"$[{reading}_t, {state}_{{t-1}}]$"
    reset_input = canvas.box(0.6, 0.5, both, DATA, width=0.95, height=0.42)
    canvas.chain(reset_input, reset_gate)
    update_input = canvas.box(3.42, 2.3, both, DATA, width=0.9, height=0.42)
    canvas.chain(update_input, update_gate)


def gru_cell() -> None:
    """The GRU cell. Along the top, the old state is multiplied by the update gate. The candidate
    state, multiplied by one minus the update gate, is added to it. The reset gate scales what the
    candidate sees of the old state.
    """
    gru_layout(Canvas(3.9), state="h", reading="x", layer="linear", reset_first=False)


def lstm_cell() -> None:
    """The LSTM cell. The cell state runs along the top: it is multiplied by the forget gate, and
    the candidate times the input gate is added. The new hidden state is tanh of the cell state,
    times the output gate.
    """
    canvas = Canvas(4.0)
    old = canvas.box(0.75, 3.4, "old cell state\n$c_{t-1}$", STATE, width=1.35)
    forget = canvas.circle(2.3, 3.4, "×")
    add = canvas.circle(5.5, 3.4, "+")
    new = canvas.box(9.2, 3.4, "new cell state\n$c_t$", STATE, width=1.45)
    canvas.chain(old, forget, add, new)

    both = canvas.box(0.75, 0.4, "$[x_t, h_{t-1}]$", DATA, width=1.35)
    forget_gate = canvas.box(2.3, 1.2, "forget gate $f_t$\nlinear, sigmoid", GATE, width=1.45)
    input_gate = canvas.box(3.9, 1.2, "input gate $i_t$\nlinear, sigmoid", GATE, width=1.45)
    candidate = canvas.box(5.5, 1.2, "candidate $\\tilde{c}_t$\nlinear, tanh", LAYER, width=1.45)
    output_gate = canvas.box(7.3, 1.2, "output gate $o_t$\nlinear, sigmoid", GATE, width=1.45)
    for part in (forget_gate, input_gate, candidate, output_gate):
        canvas.arrow(both.right, (part.x, both.y), part.bottom)

    write = canvas.circle(5.5, 2.1, "×")
    tanh = canvas.box(7.3, 2.8, "tanh", LAYER, width=0.7, height=0.36)
    reveal = canvas.circle(7.3, 2.1, "×")
    canvas.arrow(forget_gate.top, forget.bottom)
    canvas.arrow(input_gate.top, (input_gate.x, write.y), write.left)
    canvas.arrow(candidate.top, write.bottom)
    canvas.arrow(write.top, add.bottom)
    canvas.arrow((7.3, 3.4), tanh.top)
    canvas.arrow(tanh.bottom, reveal.top)
    canvas.arrow(output_gate.top, reveal.bottom)
    hidden = canvas.box(9.1, 2.1, "new hidden state\n$h_t$", STATE, width=1.65)
    canvas.chain(reveal, hidden)
    canvas.note(2.3, 3.78, "keep a share")
    canvas.note(5.5, 3.78, "add something new")


def _encoder(canvas: Canvas, y: float) -> Shape:
    """Three cells that read the history. Returns the last."""
    cells = []
    for step, name in enumerate(("$x_1$", "...", "$x_T$")):
        cell = canvas.box(0.7 + 1.3 * step, y, "encoder", LAYER, width=0.95, height=0.45)
        reading = canvas.box(cell.x, y - 0.75, name, DATA, width=0.6, height=0.38)
        canvas.arrow(reading.top, cell.bottom)
        cells.append(cell)
    canvas.chain(*cells)
    canvas.note(4.2, y + 0.17, "$h_T$")
    return cells[-1]


def _decoder(canvas: Canvas, y: float, *, teacher: bool) -> None:
    """An encoder, and three decoder steps that are fed either the truth or their own forecasts."""
    before = _encoder(canvas, y)
    for step in (1, 2, 3):
        cell = canvas.box(3.4 + 1.85 * step, y, "decoder", LAYER, width=0.95, height=0.45)
        symbol = f"$\\hat{{y}}_{step}$"
        forecast = canvas.box(cell.x, y + 0.75, symbol, RESULT, width=0.6, height=0.38)
        if step == 1:
            fed = canvas.box(cell.x, y - 0.75, "$x_T$", DATA, width=0.6, height=0.38)
        elif teacher:
            fed = canvas.box(cell.x, y - 0.75, f"true $y_{step - 1}$", DATA, width=0.9, height=0.38)
        else:
            previous_symbol = f"$\\hat{{y}}_{step - 1}$"
            fed = canvas.box(cell.x, y - 0.75, previous_symbol, RESULT, width=0.6, height=0.38)
            start = (before.x + 0.3, forecast.y)
            turn_x = cell.x - 1.0
            canvas.arrow(start, (turn_x, forecast.y), (turn_x, fed.y), fed.left, colour=RESULT)
        canvas.chain(before, cell)
        canvas.arrow(fed.top, cell.bottom)
        canvas.arrow(cell.top, forecast.bottom)
        before = cell


def direct_and_recursive() -> None:
    """Two ways to forecast three steps. Direct: one linear layer maps the encoder's last state to
    all three. Recursive: a decoder makes one forecast at a time, and each forecast is the decoder's
    next input.
    """
    canvas = Canvas(4.2)
    canvas.heading(0.2, 4.0, "Direct")
    last = _encoder(canvas, 3.45)
    linear = canvas.box(5.45, 3.45, "linear layer", LAYER, height=0.45)
    symbols = "$\\hat{y}_1$,  $\\hat{y}_2$,  $\\hat{y}_3$"
    forecasts = canvas.box(7.8, 3.45, symbols, RESULT, width=1.6, height=0.45)
    canvas.chain(last, linear, forecasts)
    canvas.heading(0.2, 1.7, "Recursive, with an encoder-decoder")
    _decoder(canvas, 1.05, teacher=False)


def scheduled_sampling() -> None:
    """Scheduled sampling. A coin chooses the decoder's next input: the true value with probability
    p, and otherwise the decoder's own forecast. In the course of training, p falls from 1 to 0.
    """
    canvas = Canvas(1.9)
    coin = canvas.circle(3.9, 0.95, "coin", GATE, radius=0.32)
    choices = (
        (1.5, "true $y_1$", DATA, "$p$"),
        (0.4, "forecast $\\hat{y}_1$", RESULT, "$1 - p$"),
    )
    for y, text, colour, chance in choices:
        choice = canvas.box(0.9, y, text, colour, height=0.42)
        rim_of_coin = (3.65, 0.95 + 0.4 * (y - 0.95))
        canvas.arrow(choice.right, (3.2, y), rim_of_coin)
        canvas.note(2.4, y + 0.17, f"probability {chance}")
    decoder = canvas.box(5.5, 0.95, "decoder,\nstep 2", LAYER)
    canvas.chain(coin, decoder)
    canvas.arrow((7.3, 0.45), (9.7, 0.45))
    canvas.arrow((7.3, 0.45), (7.3, 1.8))
    canvas.line((7.3, 1.5), (9.4, 0.45), colour=GATE)
    canvas.note(7.2, 1.5, "$p = 1$", "right")
    canvas.note(7.2, 0.45, "0", "right")
    canvas.note(8.5, 0.22, "progress of the training")


def teacher_forcing() -> None:
    """An encoder-decoder under teacher forcing. The decoder's inputs are the true previous values,
    and its own forecasts are not fed back.
    """
    canvas = Canvas(2.1)
    canvas.heading(0.2, 1.7, "Teacher forcing, in training only")
    _decoder(canvas, 1.05, teacher=True)
