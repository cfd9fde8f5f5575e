"""HyperST-Net through recipes and run folders: attributes, covariates, new places, and the chapter's targets."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from torch import nn

from stlab import course, datasets
from stlab.cli import main
from stlab.course.lessons.targets import judge
from stlab.course.table import ROWS
from stlab.data import attributes
from stlab.errors import InvalidInput, RunFolderError
from stlab.evaluation import evaluate
from stlab.models import last_observed

PLAN = course.recipe("hyperst", "lakes").with_options(hidden=[4]).with_training(steps=6, validate_every=3)


@pytest.fixture(scope="module")
def lakes():
    return datasets.simulate_lakes(places=5, steps=80)


def test_the_order_of_the_attribute_rows_changes_nothing(lakes, tmp_path):
    backwards = replace(lakes, attributes=lakes.attributes[::-1])
    one, other = course.train(PLAN, lakes, tmp_path / "a"), course.train(PLAN, backwards, tmp_path / "b")
    pd.testing.assert_frame_equal(one.forecast(), other.forecast())


def test_a_folder_refuses_other_attributes(lakes, tmp_path):
    course.train(PLAN, lakes, tmp_path / "run")
    with pytest.raises(RunFolderError, match="attributes_fingerprint"):
        course.train(PLAN, replace(lakes, attributes=lakes.attributes + 1), tmp_path / "run")


def test_a_stored_run_moves_to_new_places_by_the_names_of_their_attributes(lakes):
    run = course.load_run(course.train(PLAN, lakes).folder)
    names = ("north", "south")
    table = lakes.attributes.iloc[[3, 1]].set_axis(names).iloc[::-1, ::-1].assign(colour="blue")
    two = replace(lakes, values=lakes.values[:, [3, 1]], mask=lakes.mask[:, [3, 1]], places=names, attributes=table)
    expected = run.forecast(lakes).iloc[:, [3, 1]].set_axis(names, axis=1)
    pd.testing.assert_frame_equal(run.transfer(two).forecast(), expected, atol=1e-4)
    assert not np.allclose(run.transfer(replace(two, attributes=table.set_axis(names))).forecast(), expected, atol=1e-3)
    with pytest.raises(InvalidInput, match="lacks 1 of the model's attributes.*depth"):
        run.transfer(replace(two, attributes=table.drop(columns="depth (m)")))
    with pytest.raises(InvalidInput, match="cannot move"):
        course.train(course.recipe("ridge", "lakes"), lakes).transfer(two)


def test_nothing_of_the_test_period_reaches_the_attributes_or_the_weights():
    smog = datasets.load("smog")[:200]
    values, covariates = smog.values.copy(), smog.covariates.copy()
    values[-15:] += 500
    covariates.iloc[-15:] += 500
    plan = course.recipe("hyperst", "smog", "demo").with_training(steps=3)
    one, other = (course.train(plan, s) for s in (smog, replace(smog, values=values, covariates=covariates)))
    assert one.folder != other.folder
    assert all(tensor.equal(other.model.state_dict()[name]) for name, tensor in one.model.state_dict().items())


def test_a_stored_run_reads_its_covariates_and_asks_for_them():
    smog = datasets.load("smog")[:200]
    run = course.train(course.recipe("hyperst", "smog", "demo").with_training(steps=3), smog)
    loaded = course.load_run(run.folder)
    pd.testing.assert_frame_equal(loaded.forecast(smog), run.forecast())
    assert not np.allclose(loaded.forecast(replace(smog, covariates=smog.covariates + 5)), run.forecast())
    with pytest.raises(InvalidInput, match=r"lacks the covariates \['wind'\]"):
        loaded.forecast(replace(smog, covariates=None))


def test_a_folder_of_format_1_still_opens_and_resumes(root, tmp_path):
    stored, readings = (root / "tests" / "reference" / p for p in ("hyperst-run-format-1", "run-format-1/readings.csv"))
    run = course.load_run(stored / "run")
    np.testing.assert_allclose(run.forecast(readings), pd.read_csv(stored / "forecast.csv", index_col=0), rtol=1e-4)
    resumed = course.train(run.recipe, readings, shutil.copytree(stored / "run", tmp_path / "run"))
    assert (run.history.step, resumed.history.step) == (3, 6)


@pytest.mark.parametrize(("model", "data"), [("hyperst-lstm-g", "smog"), ("hyperst-cnn", "commuters")])
def test_a_variant_beats_the_last_value_from_the_command_line(model, data, tmp_path, capsys):
    errors = []
    for name in (model, "last-value"):
        assert main(["train", name, "--data", data, "--profile", "demo", "--out", str(tmp_path / name)]) == 0
        capsys.readouterr()
        main(["evaluate", str(tmp_path / name), "--json"])
        errors.append(json.loads(capsys.readouterr().out)["mae"])
    assert errors[0] < 0.85 * errors[1]


@pytest.mark.parametrize("profile", ["demo", "laptop"])
def test_untrained_models_miss_the_chapters_targets(profile, request):
    if profile != "demo":
        request.getfixturevalue("real_data")
    chapter = course.start("hyperst", profile)

    def untrained(model, series):
        train = chapter.split(series).train
        plan, table = course.recipe(model, series.name, profile), attributes.of(train.period)
        return plan.build(train.shape, series.adjacency, attributes=table, grid=series.grid)

    class LastObserved(nn.Module):
        def forward(self, inputs):
            return last_observed(inputs).expand(-1, inputs.slot.shape[1] - inputs.x.shape[1], -1, -1)

    measured, on_roads = (
        {},
        {"LSTM-G": "hyperst-lstm-g", "HyperST-GCGRU": "hyperst-gcgru", "HyperST-DCGRU": "hyperst-dcgru"},
    )
    for task, data, others in [
        ("traffic", "los_loop", on_roads),
        ("flow", "bikenyc", {"HyperST-CNN": "hyperst-cnn"}),
        ("air", "beijing_prsa", {}),
        ("air with gaps", "beijing_aqi36", {}),
    ]:
        series = chapter.load(data)
        test = chapter.split(series).test.thin(100)
        for name, model in ({"LSTM-D": "hyperst"} | others).items():
            error = evaluate(untrained(model, series), test).mae
            measured[f"{task}: {name} / last value"] = error / evaluate(LastObserved(), test).mae
            measured.setdefault("traffic: LSTM-D's test MAE", error)

    lakes, new = datasets.load("lakes"), datasets.simulate_lakes(seed=1)
    plain = course.train(course.recipe("lstm", "lakes").with_training(steps=60), lakes).model
    known, unseen = (
        1 - evaluate(untrained("hyperst", s), chapter.split(s).test).mae / evaluate(plain, chapter.split(s).test).mae
        for s in (lakes, new)
    )
    control = "new lakes: highest gain if shuffled"  # this one asks for failure
    measured |= {"lakes: LSTM-D's lowest gain": known, "new lakes: lowest share of it kept": unseen / abs(known)}
    assert (judge("hyperst", profile, measured | {control: unseen}).verdict.drop(control) == "MISSED").all()


def test_the_recorded_study_has_three_seeds_of_every_model():
    study = course.recorded.study("hyperst_gains")
    assert set(study.model) == {row.name for row in ROWS if "form" in row.fixed}
    assert (study.groupby(["data", "model", "condition"]).seed.nunique() == 3).all()


def test_the_freeway_study_shows_what_the_chapter_says_of_it():
    study = course.recorded.study("hyperst_freeways").set_index("attributes")
    assert study.groupby("attributes").seed.nunique().tolist() == [5] * 5
    known = study["known sensors"]
    assert known["freeway"].max() < known["none (LSTM)"].min()
    means = study.groupby("attributes").mean()
    assert means["known sensors"].idxmin() == "position and freeway"
    assert means["new sensors"].idxmin() == "none (LSTM)"
