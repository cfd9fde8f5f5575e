import base64
import io
import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import torch
from bs4 import BeautifulSoup
from PIL import Image

from stlab import plots
from stlab.errors import InvalidInput
from stlab.plots import animation
from stlab.plots.drawings import DRAWINGS


@pytest.fixture(autouse=True)
def shown(monkeypatch):
    bundles = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: bundles.append(bundle))
    yield bundles
    plt.close("all")


def grey_page(level):
    plt.figure(figsize=(1, 1), facecolor=str(level))


def brightness(encoded):
    return np.mean(Image.open(io.BytesIO(base64.b64decode(encoded))).convert("L")) / 255


def frames_of(bundle):
    return json.loads(re.search(r"const frames = (.*);", bundle["text/html"])[1])


def test_an_animation_holds_its_frames_in_order_and_a_still_picture(shown):
    plots.animate(grey_page, [0.0, 0.5, 1.0], 'Three "pages" <b>', label="it's grey", still=0.5)
    (bundle,) = shown
    assert [brightness(frame) for frame in frames_of(bundle)] == pytest.approx([0, 0.5, 1], abs=0.02)
    assert brightness(bundle["image/png"]) == pytest.approx(0.5, abs=0.02)
    assert BeautifulSoup(bundle["text/html"], "html.parser").img["alt"] == 'Three "pages" <b>'
    assert "it's" not in bundle["text/html"]  # the quote would end the script's string
    assert plt.get_fignums() == []


def test_an_animation_that_cannot_be_made_says_why(monkeypatch):
    with pytest.raises(InvalidInput, match="at least two"):
        plots.animate(grey_page, [0.0], "", label="")
    with pytest.raises(InvalidInput, match="still must be"):
        plots.animate(grey_page, [0.0, 1.0], "", label="", still=0.5)
    with pytest.raises(InvalidInput, match="left 0 new figures"):
        plots.animate(str, [0.0, 1.0], "", label="")
    monkeypatch.setattr(animation, "MOST_BYTES", 10)
    with pytest.raises(InvalidInput, match="Use at most"):
        plots.animate(grey_page, [0.0, 1.0], "", label="")


def test_a_day_on_the_map_has_a_frame_for_each_hour(make_series, shown):
    series = make_series(np.ones((7, 2, 1)), "30min", coordinates=np.array([[50.0, 8.0], [50.1, 8.1]]))
    plots.play_day(series)
    assert len(frames_of(shown[0])) == 4
    with pytest.raises(InvalidInput, match="no coordinates"):
        plots.play_day(make_series(np.ones((7, 2, 1)), "30min"))


@pytest.mark.parametrize("name", DRAWINGS)
def test_every_drawing_has_a_description_and_is_used_by_a_lesson(name, lessons, shown):
    plots.show_diagram(name)
    assert len(shown[0]["text/plain"].split()) > 10
    call = json.dumps(f'plots.show_diagram("{name}"')[1:-1]
    assert any(call in lesson.read_text(encoding="utf-8") for lesson in lessons)


def test_lines_and_matrices_take_tensors_that_have_gradients():
    values = torch.tensor([[1.0, 2.5], [0.0, -4.0]], requires_grad=True)
    (line,) = plots.lines({"ridge": values[0]}).lines
    assert line.get_xydata().tolist() == [[1, 1], [2, 2.5]]
    assert line.get_color() == plots.colour("ridge")
    assert [text.get_text() for text in plots.matrix(values).texts] == ["1", "2.5", "0", "-4"]
    with pytest.raises(InvalidInput, match="one number for each"):
        plots.lines({"a": values[0]}, x=[1, 2, 3])
    with pytest.raises(InvalidInput, match="two axes"):
        plots.matrix(values[0])


def test_a_two_way_edge_is_drawn_once_and_a_one_way_edge_as_an_arrow():
    positions = {"a": (0, 0), "b": (1, 0), "c": (2, 0)}
    ax = plots.graph([[1, 1, 0], [1, 0, 0], [0, 1, 0]], positions)
    edges = [(text.xyann, text.xy, text.arrowprops["arrowstyle"]) for text in ax.texts if not text.get_text()]
    assert edges == [((0, 0), (1, 0), "-"), ((2, 0), (1, 0), "-|>")]
    with pytest.raises(InvalidInput, match="3 positions"):
        plots.graph(np.eye(2), positions)


def test_a_band_marks_the_readings_outside_it(make_series):
    series = make_series(range(6))
    readings = series.frame().iloc[:, 0]
    band = pd.DataFrame({"forecast": readings, "low": readings - 1, "high": readings + 1})
    band.iloc[2] += 5
    ax = plots.forecast_band(series, 0, band, "ridge", 0.9)
    (outside,) = [line for line in ax.lines if line.get_label() == "outside"]
    assert list(outside.get_ydata()) == [readings.iloc[2]]


def test_a_histogram_counts_the_residuals_beyond_its_axis_as_outside(make_series):
    ax = plots.residual_histogram([0, 1, -1, 50, float("nan")], make_series([1, 2]), 2, limit=3)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["inside: 75%", "outside: 25%", "q = 2"]
    assert sum(bar.get_height() for bar in ax.patches) == 3
