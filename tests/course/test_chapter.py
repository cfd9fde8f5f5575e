import math

import pytest

from stlab import course
from stlab.course.lessons.targets import AT_MOST, TARGETS, judge
from stlab.course.presets.himnet import AIDS
from stlab.environment import PROFILES
from stlab.errors import DataUnavailable, InvalidInput
from stlab.evaluation import evaluate
from stlab.models import GRU, HimNetConfig, LastValue, Ridge, SeasonalMean


def test_without_data_and_without_a_choice_the_chapter_goes_on_as_demo(capsys):
    chapter = course.start("himnet")
    assert (chapter.profile, chapter.load("pems08").simulated) == ("demo", True)
    banner = capsys.readouterr().out
    assert all(words in banner for words in ("SIMULATED", "pems08_288_62_170.mat", "STLAB_DATA"))


def test_a_chosen_profile_never_falls_back(monkeypatch):
    with pytest.raises(DataUnavailable):
        course.start("himnet", "laptop")
    monkeypatch.setenv("STLAB_PROFILE", "paper")
    with pytest.raises(DataUnavailable):
        course.start("himnet")
    assert course.start("himnet", "demo").profile == "demo"
    with pytest.raises(InvalidInput, match="demo, laptop, paper"):
        course.start("himnet", "gpu")


def test_a_lesson_takes_its_sizes_from_the_profile_and_the_cap(monkeypatch):
    chapters = [course.start("primers/attention", profile) for profile in ("demo", "laptop", "paper")]
    assert [chapter.choose(demo=1, laptop=2, paper=3) for chapter in chapters] == [1, 2, 3]
    assert [chapter.choose(demo=1, laptop=2) for chapter in chapters] == [1, 2, 2]
    assert chapters[0].steps(100) == 100
    monkeypatch.setenv("STLAB_MAX_STEPS", "7")
    assert [chapters[0].steps(count) for count in (100, 3)] == [7, 3]


def test_one_variable_takes_one_cell_to_the_papers_settings(capsys):
    chapter = course.start("00_foundations", "demo")
    assert chapter.full_training(False) is None
    assert "Set FULL_TRAINING = True" in capsys.readouterr().out
    full = chapter.full_training(True)
    assert (full.profile, chapter.profile) == ("paper", "demo")
    assert "Change runtime type" in capsys.readouterr().out
    with pytest.raises(DataUnavailable):  # it never trains the paper's model on simulated data
        full.load("pems08")
    assert full.full_training(False) == full


@pytest.mark.parametrize("name", TARGETS)
def test_every_target_can_fail_and_none_can_be_skipped(name, monkeypatch):
    chapter, borderline = course.start(name, "demo"), {key: target.demo for key, target in TARGETS[name].items()}
    assert (chapter.check(borderline).verdict == "met").all()
    for key, target in TARGETS[name].items():
        for bad in (target.demo + (0.01 if target.side == AT_MOST else -0.01), math.nan):
            with pytest.raises(AssertionError, match="MISSED"):
                chapter.check(borderline | {key: bad})
    with pytest.raises(InvalidInput, match="do not match"):
        chapter.check({})
    monkeypatch.setenv("STLAB_MAX_STEPS", "1")
    assert (course.start(name, "demo").check(borderline).verdict == "not checked").all()


@pytest.mark.parametrize("profile", PROFILES)
def test_untrained_models_miss_their_targets(profile, request):
    if profile != "demo":
        request.getfixturevalue("real_data")
    chapter = course.start("himnet", profile)
    series = chapter.load("pems08")
    train, _, test = chapter.split(series)
    shape, test = train.shape, test.thin(32 if profile == "paper" else 200)

    def error(model):
        return evaluate(model, test).mae

    himnet, graph_gru = (
        course.recipe(m, series.name, profile).build(shape, series.adjacency) for m in ("himnet", "graph-gru")
    )
    last, ridge = error(LastValue(shape)), error(Ridge(shape).fit(train.thin(500)))
    foundations = {
        "GRU: MAE / last value's": error(GRU(shape)) / last,
        "graph GRU: MAE / ridge's": error(graph_gru) / ridge,
        "graph GRU: test MAE": error(graph_gru),
    }
    assert (judge("foundations", profile, foundations).verdict == "MISSED").all()

    mae = error(himnet)
    measured = {
        "HimNet: test MAE": mae,
        "HimNet: MAE / last value's": mae / last,
        "HimNet: MAE / ridge's": mae / ridge,
        "HimNet: MAE / seasonal mean's": mae / error(SeasonalMean(shape).fit(train)),
        # Against the worst graph GRU that the foundations chapter would accept.
        "HimNet: MAE / graph GRU's": mae / getattr(TARGETS["foundations"]["graph GRU: test MAE"], profile),
    }
    # test_lessons.py has the targets on the simulated town, which are the same in every profile.
    in_town = {name: math.nan for name in TARGETS["himnet"] if name.startswith("town")}
    assert (judge("himnet", profile, measured | in_town).verdict[list(measured)] == "MISSED").all()


@pytest.mark.parametrize(
    ("data", "epoch"),
    {"metr_la": 1499, "pems03": 982, "pems04": 637, "pems07": 1058, "pems08": 669, "pems_bay": 2280}.items(),
)
def test_paper_recipes_have_no_aids_and_take_a_step(data, epoch, monkeypatch, village):
    plan = course.recipe("himnet", data, "paper")
    assert not any(plan.options[aid] for aid in AIDS)
    assert (plan.training.optimiser, plan.training.lr_scale, plan.training.steps) == ("adam", {}, 200 * epoch)
    monkeypatch.setenv("STLAB_MAX_STEPS", "1")
    history = course.train(plan, village).history
    assert history.status == "capped"
    assert 0 < history.recent_losses[0] < 1000


def test_the_recorded_study_covers_every_ablation():
    seeds = course.recorded.study("himnet_pems08").groupby("without").seed.nunique().to_dict()
    assert seeds == {"nothing": 5, **dict.fromkeys(HimNetConfig.ABLATIONS, 3)}
