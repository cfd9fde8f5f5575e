"""`stlab report`, for every kind of run."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from stlab import course
from stlab.cli import main
from stlab.course.report.markup import number

HOSTILE = ["<script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "</svg>$a^$ &amp; 東京"]


@pytest.fixture
def stlab(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main([part for word in words for part in word.split()]) == status, capsys.readouterr().err
        out, err = capsys.readouterr()
        return err if status else out

    return run


def waves(names, periods=200, freq="D"):
    noise = np.random.default_rng(0).normal(size=(periods, len(names)))
    values = 30 + 10 * np.sin(np.arange(periods)[:, None] / 3) + noise * np.arange(1, len(names) + 1)
    return pd.DataFrame(values.round(2), pd.date_range("2020-01-01", periods=periods, freq=freq, name="time"), names)


def opened(path="r.html"):
    page = BeautifulSoup(Path(path).read_text(encoding="utf-8"), "html.parser")
    assert not page.select("script, img, link, iframe, object, a, form")
    for element in page.find_all(True):
        for attribute, value in element.attrs.items():
            assert not attribute.startswith("on") and attribute != "src"
            assert not attribute.endswith("href") or value.startswith("#")
    assert not re.search(r"https?:|@import|url\((?!#)", str(page))
    return page


def rows_under(page, heading):
    table = page.find(string=re.compile(heading)).find_next("table")
    return [[cell.text for cell in row.find_all(["th", "td"])] for row in table.select("tbody tr")]


def as_numbers(rows, skip=1):
    return np.array([[float(cell.replace(",", "")) for cell in row[skip:]] for row in rows])


def test_the_page_has_the_numbers_of_evaluate_and_forecast(stlab):
    table = waves(["a", "b", "c"])
    table.assign(Total=table.sum(axis=1)).to_csv("t.csv")
    stlab("train ridge --data t.csv --horizon 3 --out run")
    stlab("report run --out r.html --interval 80")
    stlab("forecast run --out f.csv --interval 80")
    scores = json.loads(stlab("evaluate run --json --interval 80"))
    page = opened()

    assert page.select_one(".verdict").text == scores["verdict"]
    assert "a total or mean of the others: 'Total'" in page.text
    assert f"80% prediction interval. Such intervals held {scores['intervals']['covered']:.1%}" in page.text
    everyone = {"ridge": scores} | scores["baselines"]
    pooled = rows_under(page, "against the baselines")
    assert {row[0]: float(row[1]) for row in pooled} == pytest.approx({n: s["mae"] for n, s in everyone.items()}, 0.01)
    by_step = [[everyone[row[0]]["at_step"][step]["mae"] for row in pooled] for step in "123"]
    np.testing.assert_allclose(as_numbers(rows_under(page, "The same as a table")), by_step, rtol=0.01)
    written = pd.read_csv("f.csv").sort_values(["place", "time"])[["forecast", "low", "high"]]
    np.testing.assert_allclose(as_numbers(rows_under(page, "forecast as a table"), 2), written, atol=0.006)
    assert len(page.select("svg")) == 4


def test_places_are_ranked_against_the_baseline_and_not_by_their_size(stlab):
    table = waves([f"p{n}" for n in range(12)])
    table["huge"] = 1000 * table["p0"]
    table["constant"] = 5.0
    table.to_csv("t.csv")
    run = course.train(course.recipe("ridge", "t.csv"), "t.csv")
    page = opened(course.write_report(run, "r.html"))
    best, worst = rows_under(page, "The best of 14"), rows_under(page, "^The worst")
    assert "huge" in [row[0] for row in best] and "constant" in [row[0] for row in worst]
    assert as_numbers(best)[:, 2].tolist() == sorted(as_numbers(best)[:, 2])
    assert len(page.select(".panels figure")) == 8


def test_names_stay_text(stlab):
    rows = waves(HOSTILE).melt(var_name="site", value_name="<b>x (<i>)", ignore_index=False).assign(**{"<u>": "<s>"})
    rows.to_csv("<em>.csv")
    stlab("train last-value --data <em>.csv --out run")
    stlab("report run --out r.html")
    page = opened()
    assert not page.select("b, i, u, s, em")
    assert page.title.text == page.h1.text == "last-value on <em>.csv"
    assert [caption.text for caption in page.select(".panels figcaption")] == [
        f"{name}: <b>x (<i>)" for name in sorted(HOSTILE)
    ]


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("stnn --data t.csv --steps 2", "There are no intervals"),
        ("deepstn --data t.csv --steps 2", "prediction interval"),
        ("autost --data t.csv --steps 2 --search-steps 2", "Architecture"),
        ("last-value --data town", "(simulated)"),
    ],
)
def test_every_kind_of_run(stlab, line, says):
    waves([f"r{row}c{column}:{way}" for row in "01" for column in "01" for way in "io"], 24 * 40, "h").to_csv("t.csv")
    stlab("train", line, "--profile demo --out run")
    stlab("report run --out r.html")
    page = opened()
    assert says in page.text and len(page.select("h2")) == 4 and len(page.select("svg")) == 9


def test_a_run_of_the_release_that_is_not_finished(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1] / "release" / "f585dcd")
    page = opened(course.write_report(course.load_run("runs/stid"), tmp_path / "r.html"))
    assert "not finished" in page.text and "no safeguards" in page.text


def test_newer_readings_are_forecast_and_the_own_are_scored(stlab):
    table = waves(["a", "b", "c"], 230)
    table[:200].to_csv("t.csv")
    table[200:].assign(c=np.nan).to_csv("newer.csv")
    stlab("train last-value --data t.csv --horizon 1 --out run")
    stlab("report run --data newer.csv --out r.html")
    page = opened()
    assert rows_under(page, "forecast as a table")[0][:3] == ["a", "2020-08-18", f"{table['a'].iloc[-1]:.2f}"]
    assert "No reading to go on from" in page.text and "newer.csv" in page.text

    Path("t.csv").rename("moved.html")
    assert "needs the data that the run was trained on" in stlab("report run --data newer.csv --out r.html", status=1)
    assert "would destroy it" in stlab("report run --data moved.html --out moved.html", status=1)
    assert "must be a .html file" in stlab("report run --data moved.html --out run/run.json", status=1)
    stlab("report run --data moved.html --out pages/r.html")
    assert "newer readings" not in opened("pages/r.html").text


def test_numbers_keep_three_digits():
    values = [0, 0.001234, 0.5, 12.345, -1234.5, 7.4e9, 1e-9, np.nan]
    assert list(map(number, values)) == [
        "0.00",
        "0.00123",
        "0.500",
        "12.35",
        "-1,234.50",
        "7,400,000,000",
        "1e-09",
        "–",
    ]
