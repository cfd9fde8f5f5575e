"""Draw docs/course_map.png, which lesson needs which, and docs/package_map.png, the layers of the package."""

from pathlib import Path

import matplotlib.pyplot as plt

from stlab import plots
from stlab.plots.drawings.canvas import DATA, GATE, LAYER, STATE, Canvas


def course_map() -> None:
    canvas = Canvas(4.7)
    pytorch = canvas.box(0.6, 2.75, "basic\nPyTorch", DATA, width=1.05)
    recurrent = canvas.box(2.4, 4.1, "primer:\nrecurrent networks", GATE, width=1.75)
    graphs = canvas.box(2.4, 3.2, "primer:\ngraphs", GATE, width=1.75)
    attention = canvas.box(2.4, 1.3, "primer: attention\nand embeddings", GATE, width=1.75)
    for primer in (recurrent, graphs, attention):
        canvas.arrow(pytorch.right, (1.3, pytorch.y), (1.3, primer.y), primer.left)

    foundations = canvas.box(4.5, 3.65, "0. Foundations", STATE, width=1.5)
    canvas.arrow(recurrent.right, (foundations.left[0], 3.8))
    canvas.arrow(graphs.right, (foundations.left[0], 3.5))
    canvas.arrow(foundations.bottom, canvas.box(4.5, 2.6, "deep dive:\nevaluation", LAYER, width=1.5).top)

    papers = {"1. STNN": 4.1, "4. AutoST": 3.2, "2. HyperST-Net": 2.3, "3. MSDR": 1.4, "5. HimNet": 0.5}
    showdown = canvas.box(9.15, 2.3, "6. The showdown", STATE, width=1.6)
    for name, y in papers.items():
        paper = canvas.box(7.05, y, name, STATE, width=1.55)
        canvas.arrow(foundations.right, (5.6, foundations.y), (5.6, y + 0.1), (paper.left[0], y + 0.1))
        if y < 3:
            canvas.arrow(attention.right, (5.9, attention.y), (5.9, y - 0.1), (paper.left[0], y - 0.1), colour=GATE)
        canvas.arrow(paper.right, (8.05, y), (8.05, showdown.y), showdown.left, colour="0.7")
    canvas.note(9.15, 2.95, "the papers help,\nbut only 0 is needed")
    canvas.arrow(showdown.bottom, canvas.box(9.15, 1.2, "7. Your own data", STATE, width=1.6).top)


def package_map() -> None:
    canvas = Canvas(4.2)
    layers = [
        (DATA, {"notebooks": "the lessons", "cli": "the commands"}),
        (LAYER, {"course": "the table of models, recipes, runs, targets"}),
        (
            GATE,
            {
                "training": "the loop",
                "evaluation": "scores",
                "plots": "figures",
                "datasets": "real and simulated",
                "tables": "your own files",
            },
        ),
        (STATE, {"models": "networks and baselines", "data": "series, windows, scaling, graphs"}),
    ]
    for level, (colour, folders) in enumerate(layers):
        y = 3.75 - 1.1 * level
        width = 9.6 / len(folders)
        for index, (name, job) in enumerate(folders.items()):
            canvas.box(0.2 + width * (index + 0.5), y, f"$\\bf{{{name}}}$\n{job}", colour, width - 0.15, 0.62)
        if level > 0:
            canvas.arrow((5, y + 0.75), (5, y + 0.35))
            canvas.note(5.1, y + 0.55, "imports", "left")


if __name__ == "__main__":
    plots.use_style()
    for draw in (course_map, package_map):
        draw()
        plt.savefig(Path(__file__).parents[1] / "docs" / f"{draw.__name__}.png", metadata={"Software": None})
