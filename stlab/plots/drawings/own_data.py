"""Drawings of the way from a user's file to a forecast with intervals.

Each docstring is the drawing's alternative text.
"""

from stlab.plots.drawings.canvas import DATA, GATE, LAYER, RESULT, STATE, Canvas, blank
from stlab.plots.style import PURPLE


def file_to_forecast() -> None:
    """Eight steps in two rows. Read the file, look at the data, split it in time, and train
    baselines and networks. Then test the chosen model, fit prediction intervals, forecast, and
    write a report.
    """
    canvas = Canvas(2.5)
    columns = (1.3, 3.75, 6.2, 8.65)
    first_row = (
        ("read the file\nsection 1", DATA),
        ("look at the data\nsection 2", DATA),
        ("split it in time\nsection 3", DATA),
        ("choose a model\nsections 4 and 5", STATE),
    )
    second_row = (
        ("test the model\nsection 6", STATE),
        ("prediction intervals\nsections 7 and 8", PURPLE),
        ("forecast\nsection 9", RESULT),
        ("write a report\nsection 10", RESULT),
    )
    rows = []
    for y, steps in ((1.95, first_row), (0.55, second_row)):
        boxes = []
        for x, (text, colour) in zip(columns, steps, strict=True):
            boxes.append(canvas.box(x, y, text, colour, width=1.95, height=0.75))
        canvas.chain(*boxes)
        rows.append(boxes)
    canvas.arrow(rows[0][-1].bottom, (columns[-1], 1.25), (columns[0], 1.25), rows[1][0].top)


def windows_at_a_boundary() -> None:
    """Four windows with two inputs and three targets, each one row later than the one above. The
    last training window has the targets 2, 3 and 4. The next two windows share some of these, and
    are skipped. The first validation window has the targets 5, 6 and 7.
    """
    canvas = Canvas(2.9)
    size = 0.45
    windows = (
        ("last training window", ""),
        ("skipped", "it shares the targets 3 and 4"),
        ("skipped", "it shares the target 4"),
        ("first validation window", "it shares no target"),
    )
    for start, (name, remark) in enumerate(windows):
        y = 2.55 - 0.55 * start
        colours = [STATE] * 2 + [RESULT] * 3
        canvas.cells(3.9 + size * start, y, list(range(start, start + 5)), colours, size=size)
        canvas.note(2.5, y, name, "right")
        canvas.note(6.7, y, remark, "left")
    canvas.box(3.7, 0.25, "input rows", STATE, height=0.36)
    canvas.box(5.3, 0.25, "target rows", RESULT, height=0.36)


def rank_of_a_new_error() -> None:
    """Nine past errors in rising order leave ten slots for a new error: before the first, between
    two of them, or after the last. Nine of the ten slots lie below the largest past error.
    """
    canvas = Canvas(2.3)
    errors = (1, 2, 4, 5, 7, 8, 11, 15, 23)
    left = 2.3
    spacing = 0.78
    for slot in range(len(errors) + 1):
        x = left + spacing * slot
        colour = GATE if slot < len(errors) else RESULT
        canvas.cells(x, 1.15, blank(1, 1), colour, size=0.36)
        canvas.note(x, 1.15, str(slot + 1))
    for position, error in enumerate(errors):
        x = left + spacing * (position + 0.5)
        canvas.circle(x, 1.9, str(error), STATE, radius=0.22)
        canvas.line((x, 1.68), (x, 0.95))
    canvas.note(1.9, 1.9, "9 past errors, sorted", "right")
    canvas.note(1.9, 1.15, "10 slots for\nthe next error", "right")

    last_inside = left + spacing * (len(errors) - 1)
    ends = (left - 0.18, last_inside + 0.18)
    canvas.line((ends[0], 0.8), (ends[0], 0.65), (ends[1], 0.65), (ends[1], 0.8), colour=GATE)
    canvas.note(sum(ends) / 2, 0.35, "in 9 of the 10 slots, the next error is at most 23")
    canvas.note(last_inside + spacing, 0.45, "larger\nthan 23", colour=RESULT)


def pooling_errors() -> None:
    """A small place and a large place. The calibration errors of each are divided by its typical
    error. The results are pooled, and give one quantile. That is multiplied by each place's typical
    error again, to give its half-width.
    """
    canvas = Canvas(2.6)
    pool = canvas.box(5.75, 1.15, "1, 3, 1.5, 2, ...\nquantile: 2.5", LAYER, width=1.6, height=0.8)
    places = ((1.7, "small place", "2, 6, ...", 2), (0.6, "large place", "150, 200, ...", 100))
    for y, name, errors, typical in places:
        canvas.note(1.05, y, name, "right")
        measured = canvas.box(1.9, y, errors, PURPLE, width=1.4)
        divided = canvas.box(3.65, y, f"÷ {typical}", STATE, width=0.9)
        multiplied = canvas.box(7.75, y, f"× {typical}", STATE, width=0.9)
        result = canvas.box(9.2, y, f"{2.5 * typical:g}", RESULT, width=0.9)
        canvas.chain(measured, divided, pool, multiplied, result)
    headings = ["calibration\nerrors", "its typical\nerror", "all places\npooled"]
    headings += ["its typical\nerror", "half-width"]
    for x, text in zip((1.9, 3.65, 5.75, 7.75, 9.2), headings, strict=True):
        canvas.note(x, 2.3, text)
