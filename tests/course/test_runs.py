"""Run folders: they resume exactly, and no accident loses what they hold."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from filelock import FileLock

from stlab.course import load_run, recipe, train
from stlab.course.table import names
from stlab.errors import InvalidInput, NotFinite, RunFolderError
from stlab.files import overwrite

PLAN = replace(recipe("himnet", "town", "demo"), history=3, horizon=3).with_options(hidden=4)
PLAN = PLAN.with_training(steps=6, batch_size=40, validate_every=2, forcing_decay=2)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.name != ".lock"}


def assert_same_run(one, other):
    assert contents(one).keys() == contents(other).keys()
    one, other = load_run(one), load_run(other)
    torch.testing.assert_close(one.model.state_dict(), other.model.state_dict(), atol=0, rtol=0)
    assert replace(one.history, seconds=0) == replace(other.history, seconds=0)


@pytest.fixture
def folder(village, tmp_path):
    return train(PLAN, village, tmp_path / "whole", device="cpu").folder


@pytest.mark.parametrize("model", names("window"))
def test_every_model_comes_back_from_its_folder(village, model):
    plan = replace(recipe(model, "town", "demo"), history=3, horizon=3)
    run = train(plan.with_training(steps=2) if plan.training else plan, replace(village, grid=(2, 2)))
    loaded = load_run(run.folder)
    assert (loaded.recipe, loaded.scaler) == (run.recipe, run.scaler)
    assert loaded.evaluate(village).as_dict() == run.evaluate().as_dict()


def test_a_folder_of_format_1_still_opens_and_resumes(root, tmp_path):
    stored = root / "tests" / "reference" / "run-format-1"
    expected = pd.read_csv(stored / "forecast.csv", index_col=0)
    run = load_run(stored / "run")
    np.testing.assert_allclose(run.forecast(stored / "readings.csv"), expected, rtol=1e-4)
    resumed = train(run.recipe, stored / "readings.csv", shutil.copytree(stored / "run", tmp_path / "run"))
    assert (run.history.step, resumed.history.step) == (3, 6)
    assert resumed.history.records[0] == run.history.records[0]


@pytest.mark.parametrize("changes", [{}, {"optimiser": "adam"}, {"precision": "float16"}, {"patience": 1, "lr": 3.0}])
def test_a_run_stopped_at_every_step_ends_like_an_unbroken_one(village, tmp_path, monkeypatch, changes):
    plan = PLAN.with_training(**changes)
    train(plan, village, tmp_path / "whole", device="cpu")
    for cap in range(1, 7):
        monkeypatch.setenv("STLAB_MAX_STEPS", str(cap))
        train(plan, village, tmp_path / "broken", device="cpu")
    assert_same_run(tmp_path / "whole", tmp_path / "broken")


# Forks a run for each n, which SIGKILLs itself at its nth sync, rename or delete, until one gets through.
KILLER = """
import itertools, os, runpy, signal, sys, torch
torch.set_num_threads(1)
from stlab import datasets
from stlab.course import train
plan, village = runpy.run_path(sys.argv[1])["PLAN"], datasets.simulate_town(places=4, weeks=1, minutes=60).series
torch.optim.Adam([torch.zeros(1)])  # its first use is slow, so do that once

def mortal(function):
    def call(*args, **options):
        if next(calls) == n:
            os.kill(os.getpid(), signal.SIGKILL)
        return function(*args, **options)
    return call

for n in itertools.count():
    if os.fork() == 0:
        calls = itertools.count()
        os.fsync, os.replace, os.unlink = map(mortal, (os.fsync, os.replace, os.unlink))
        train(plan, village, f"{sys.argv[2]}/{n}", device="cpu")
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    if status == 0:
        break
    assert status == -signal.SIGKILL
for killed in range(n):
    train(plan, village, f"{sys.argv[2]}/{killed}", device="cpu")
print(n)
"""


@pytest.mark.skipif(sys.platform != "linux" or torch.cuda.is_available(), reason="forks after importing torch")
def test_sigkill_at_every_point_of_every_save_resumes_to_the_same_weights(tmp_path):
    kills = int(subprocess.check_output([sys.executable, "-c", KILLER, __file__, tmp_path]))
    assert kills > 30
    for n in range(kills):
        assert_same_run(tmp_path / str(n), tmp_path / str(kills))


def test_a_full_disk_at_any_write_is_reported_and_loses_nothing(village, folder, tmp_path, monkeypatch):
    for nth in range(19):  # a save syncs five times, and the last, without a resume file, four times
        calls = count()

        def full(_, calls=calls, nth=nth):
            if next(calls) >= nth:
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch, pytest.raises(RunFolderError, match="No space left"):
            patch.setattr(os, "fsync", full)
            train(PLAN, village, tmp_path / str(nth), device="cpu")
        if nth >= 5:
            assert load_run(tmp_path / str(nth)).history.step >= 2 * (nth // 5 - 1)
        assert_same_run(folder, train(PLAN, village, tmp_path / str(nth), device="cpu").folder)


def test_a_run_killed_halfway_through_any_write_resumes_even_twice(village, folder, tmp_path, monkeypatch):
    def train_until_write(nth, out):
        calls = count()

        def mortal(path, content):
            if next(calls) == nth:
                path.write_bytes(content[: len(content) // 2])
                raise SystemExit
            overwrite(path, content)

        with monkeypatch.context() as patch, suppress(SystemExit):
            patch.setattr("stlab.training.folder.overwrite", mortal)
            train(PLAN, village, out, device="cpu")

    for nth in range(19):
        out = tmp_path / str(nth)
        train_until_write(nth, out)
        if nth >= 5:
            assert load_run(out).history.step >= 2 * (nth // 5 - 1)
        train_until_write(nth % 5, out)
        assert_same_run(folder, train(PLAN, village, out, device="cpu").folder)


def test_fifty_epochs_leave_under_three_checkpoints_even_if_nothing_is_ever_deleted(village, tmp_path, monkeypatch):
    """As on Google Drive, a file that is deleted or replaced goes to a trash, and still counts."""
    run, trash = tmp_path / "run", []
    unlink, rename, most = os.unlink, os.replace, 0

    def to_trash(path):
        if os.path.exists(path) and run in Path(path).parents:
            trash.append(os.path.getsize(path))

    def used():
        return sum(trash) + sum(file.stat().st_size for file in run.iterdir())

    def watched_fsync(_):
        nonlocal most
        most = max(most, used())

    monkeypatch.setattr(os, "unlink", lambda path, **options: (to_trash(path), unlink(path, **options)))
    monkeypatch.setattr(os, "replace", lambda source, target: (to_trash(target), rename(source, target)))
    monkeypatch.setattr(os, "fsync", watched_fsync)
    plan = replace(recipe("gru", "town", "demo"), history=3, horizon=3).with_options(hidden=32)
    plan = plan.with_training(steps=50, batch_size=200, validate_every=None)  # an epoch is one step
    with monkeypatch.context() as patch:
        patch.setenv("STLAB_MAX_STEPS", "49")
        train(plan, village, run)
    checkpoint = sum(file.stat().st_size for file in (run / "run.json", *run.glob("*.safetensors")))
    assert len(train(plan, village, run).history.records) == 50
    print(f"{max(most, used()) / checkpoint:.2f} checkpoints")
    assert max(most, used()) < 3 * checkpoint


def test_a_file_system_without_locks_can_still_be_trained_on(village, folder, tmp_path, monkeypatch):
    def unsupported(*_, **__):
        raise NotImplementedError("FileSystem does not appear to support flock")

    monkeypatch.setattr(FileLock, "_acquire", unsupported)
    assert_same_run(folder, train(PLAN, village, tmp_path / "run", device="cpu").folder)


@pytest.mark.parametrize("model", ["gru", "stnn-d"])
def test_a_long_run_on_a_cpu_says_how_long_at_its_start(model, village, monkeypatch, capsys):
    plan = recipe(model, "village", "demo").with_training(steps=5)
    train(plan, village)
    assert capsys.readouterr().out == ""
    monkeypatch.setattr("stlab.training.slow_runs.LONG_SECONDS", 0)
    train(plan.with_training(seed=1), village)
    assert capsys.readouterr().out.count("On this CPU its 3 steps will take about 0.0 hours") == 1


def test_an_interrupted_run_resumes(village, folder, tmp_path, monkeypatch):
    calls, clip = count(), torch.nn.utils.clip_grad_norm_

    def interrupting(*args):
        if next(calls) == 3:
            signal.default_int_handler(signal.SIGINT, None)
        return clip(*args)

    monkeypatch.setattr(torch.nn.utils, "clip_grad_norm_", interrupting)
    assert train(PLAN, village, tmp_path / "run", device="cpu").history.status == "interrupted"
    assert_same_run(folder, train(PLAN, village, tmp_path / "run", device="cpu").folder)


def test_divergence_leaves_finite_weights_on_disk(village, tmp_path):
    with pytest.raises(NotFinite):
        train(PLAN.with_training(lr=1e30), village, tmp_path / "run")
    assert all(p.isfinite().all() for p in load_run(tmp_path / "run").model.parameters())


def test_a_finished_run_is_loaded_and_another_run_is_refused(village, folder):
    before = contents(folder)
    assert train(PLAN, village, folder).history.status == "finished"
    others = [
        (PLAN.with_training(seed=1), village, "training.seed is 0 there and 1 here"),
        (PLAN.with_options(hidden=5), village, "options.hidden"),
        (recipe("ridge", "town"), village, "model is 'himnet' there"),
        (PLAN, village[1:], "data_fingerprint"),
    ]
    for plan, series, cause in others:
        with pytest.raises(RunFolderError, match=cause):
            train(plan, series, folder)
    assert contents(folder) == before


def test_other_peoples_files_are_left_alone(village, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    for out in (tmp_path, tmp_path / "thesis.tex", tmp_path / "thesis.tex" / "run"):
        with pytest.raises(RunFolderError, match="thesis.tex"):
            train(PLAN, village, out)
    assert os.listdir(tmp_path) == ["thesis.tex"]


def test_two_trainers_cannot_share_a_folder(village, folder):
    with FileLock(folder / ".lock"), pytest.raises(RunFolderError, match="Another process"):
        train(PLAN, village, folder)


def edited(**changes):
    return lambda file: file.write_text(json.dumps(json.loads(file.read_text()) | changes))


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("run.json", os.remove, "run.json"),
        ("run.json", lambda file: os.truncate(file, 99), "cut off"),
        ("run.json", lambda file: file.write_text("[]"), "damaged"),
        ("run.json", edited(format=99), "format 99"),
        ("weights-6.safetensors", os.remove, "Cannot read"),
        ("weights-6.safetensors", lambda file: os.truncate(file, 99), "cut off"),
    ],
)
def test_a_damaged_folder_is_named_and_not_overwritten(village, folder, name, damage, cause):
    damage(folder / name)
    before = contents(folder)
    for action in (lambda: load_run(folder), lambda: train(PLAN, village, folder)):
        with pytest.raises(RunFolderError, match=cause):
            action()
    assert contents(folder) == before


def test_settings_that_do_not_fit_the_weights(folder):
    edited(shape={"places": 9})(folder / "run.json")
    with pytest.raises(RunFolderError, match="does not describe"):
        load_run(folder)


def test_a_forecast_matches_places_by_name(village, folder):
    run = load_run(folder)
    mirrored = replace(village, values=village.values[:, ::-1], mask=village.mask[:, ::-1], places=village.places[::-1])
    pd.testing.assert_frame_equal(run.forecast(mirrored), run.forecast(village))
    assert run.forecast(village).index.tolist() == list(pd.date_range("2024-01-08", periods=3, freq="h"))


def test_readings_that_do_not_fit_the_run(village, folder):
    run = load_run(folder)
    renamed = replace(village, places=("x", *village.places[1:]))
    for series, cause in ((renamed, "lacks places.*P0"), (village[:2], "last 3 steps"), (village[::3], "last 3 steps")):
        with pytest.raises(InvalidInput, match=cause):
            run.forecast(series)
    with pytest.raises(InvalidInput, match="not the data"):
        run.evaluate(village[1:])
