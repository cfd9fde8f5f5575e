import base64
import html
import io
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

from stlab import datasets, plots
from stlab.data import split
from stlab.errors import InvalidInput
from stlab.evaluation import evaluate
from stlab.models import LastValue, Relations, Wiring


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def test_figures_of_simulated_data_say_so_and_label_their_axes(village, splits):
    model = LastValue(splits.test.shape)
    for ax in (
        plots.readings(village, [0]),
        plots.daily_profiles(village, [0]),
        plots.outages(village),
        plots.place_map(village, np.arange(4)),
        plots.forecasts({"last value": model}, splits.test, 0),
        plots.error_by_step({"last value": evaluate(model, splits.test)}, village),
        plots.diagrams.splits(splits),
    ):
        assert "simulated" in ax.get_title() + ax.get_title("left")
        assert ax.get_xlabel() and ax.get_ylabel()


def test_a_forecast_is_drawn_at_the_time_that_it_is_for(splits):
    ax = plots.panels()
    assert plots.forecasts({"last value": LastValue(splits.test.shape)}, splits.test, 0, ax=ax) is ax
    truth, late = (np.nan_to_num(line.get_ydata()) for line in ax.lines)
    assert late[3:] == pytest.approx(truth[:-3], abs=1e-3)


@pytest.mark.parametrize("name", ["autost", "himnet", "hyperst", "msdr_cell", "msdr_network", "stnn"])
def test_a_diagrams_boxes_lie_inside_its_frame_and_apart(name):
    ax = getattr(plots.diagrams, name)()
    boxes = [patch.get_window_extent() for patch in ax.patches]
    assert len(boxes) > 5
    for box in boxes:
        assert ax.bbox.contains(*box.p0) and ax.bbox.contains(*box.p1)
        assert box.count_overlaps(boxes) == 1


def test_a_wiring_is_drawn_with_its_convolutions_and_an_arc_for_each_skip():
    ax = plots.diagrams.wiring(Wiring(("sep5", "std3", "std5"), ((0, 3), (1, 2))))
    assert [text.get_text() for text in ax.texts if text.get_text().isalnum()] == ["sep5", "std3", "std5"]
    assert [(arc.center[0] - arc.width / 2, arc.center[0] + arc.width / 2) for arc in ax.patches] == [(0, 3), (1, 2)]


def test_a_cell_map_has_row_0_on_top_and_needs_rows_and_columns():
    ax = plots.cell_map([[1, 2, 3], [4, 5, 6]], limit=9)
    assert (ax.images[0].get_array()[0, 2], ax.images[0].get_clim(), ax.get_ylim()) == (3, (0, 9), (1.5, -0.5))
    with pytest.raises(InvalidInput, match=r"shape \(6,\)"):
        plots.cell_map(np.arange(6), limit=9)


def test_similarity_is_the_cosine():
    image = plots.similarity([[2, 0], [-1, 0], [0, 3]], "aab").images[0].get_array()
    assert image.tolist() == [[1, -1, 0], [-1, 1, 0], [0, 0, 1]]


def test_each_model_has_one_colour_of_its_own():
    assert plots.colour("graph GRU") == plots.colour("graph-gru")
    assert len(set(map(plots.colour, ["HimNet", "GRU", "graph GRU", "ridge", "last value", "seasonal mean"]))) == 6


def test_show_attaches_the_alternative_text(monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda data, metadata, raw: shown.append((data, metadata)))
    plots.diagrams.himnet()
    plots.show("boxes")
    ((data, metadata),) = shown
    assert base64.b64decode(data["image/png"]).startswith(b"\x89PNG")
    assert (metadata, plt.get_fignums()) == ({"image/png": {"alt": "boxes"}}, [])


def test_a_map_needs_coordinates(make_series):
    with pytest.raises(InvalidInput, match="no coordinates"):
        plots.place_map(make_series([1]), np.zeros(1))


def test_time_runs_to_the_right_and_listeners_down():
    table = np.arange(6.0).reshape(3, 2)
    assert plots.space_time(table[..., None], limits=(0, 5)).images[0].get_array().tolist() == table.T.tolist()
    ax = plots.weights([[0, 1], [0, 0]], limit=1)
    assert (ax.images[0].get_array()[0, 1], ax.get_xlabel(), ax.images[0].get_clim()) == (1, "speaker", (-1, 1))


def test_a_grid_map_puts_each_cell_at_its_coordinates_and_masks_land():
    sea = datasets.load("ocean")
    for axis, coordinate in enumerate(sea.coordinates.T):
        image = plots.grid_map(sea, coordinate, limit=1).images[0]
        left, right, bottom, top = image.get_extent()
        edges = np.linspace(*((top, bottom), (left, right))[axis], sea.grid[axis] + 1)
        assert image.get_array().mean(axis=1 - axis).tolist() == pytest.approx((edges[1:] + edges[:-1]) / 2)
    assert image.get_array().mask.sum() == 4
    with pytest.raises(InvalidInput, match="one value for each"):
        plots.grid_map(sea, [1, 2], limit=1)
    with pytest.raises(InvalidInput, match="not a grid"):
        plots.grid_map(datasets.load("heat"), np.zeros(41), limit=1)


def test_an_arrow_flies_from_the_speaker_to_the_listener():
    sea = datasets.load("ocean")
    kind, listener, speaker = Relations.compass(sea.adjacency, sea.coordinates).edges.numpy()
    for direction in range(8):
        (arrows,) = plots.directions(sea, np.tile(np.eye(8)[direction], (128, 1))).collections
        north, east = (sea.coordinates[listener] - sea.coordinates[speaker])[kind == direction][0]
        assert np.sign(np.round([arrows.U[0], arrows.V[0]], 6)).tolist() == np.sign([east, north]).tolist()
        assert len(arrows.U) == 124


def test_names_with_dollars_and_brackets_stay_text(village):
    name = r"$5 to $\nonsense{ <b>"
    series = replace(village, name=name, places=(name, *village.places[1:]), units=(name,))
    parts = split(series, history=3, horizon=3)
    model = LastValue(parts.test.shape)
    for ax in (
        plots.readings(series, [0]),
        plots.daily_profiles(series, [0]),
        plots.outages(series),
        plots.forecasts({name: model}, parts.test, 0),
        plots.error_by_step({name: evaluate(model, parts.test)}, series),
        plots.bars(series.frame().mean(), "mean"),
        plots.diagrams.splits(parts),
    ):
        with plt.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(image := io.StringIO(), format="svg")
        assert html.escape(name) in image.getvalue()
    plots.use_style()
    page = series.frame().head()._repr_html_()
    assert html.escape(name) in page and "tex2jax_ignore" in page
