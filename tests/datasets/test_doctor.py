"""`stlab doctor`. It stands beside the tests of downloads, for their server on the loopback."""

from dataclasses import replace

import pytest

from stlab import datasets
from stlab.cli import doctor, main
from stlab.models import HimNet


@pytest.fixture
def one_trial(monkeypatch):
    monkeypatch.setattr(doctor, "TRIALS", {"himnet": "town"})


def test_a_sound_installation_passes(capsys):
    assert main(["doctor"]) == 0
    report = capsys.readouterr().out
    assert report.count("agree: 0 standard deviations") == 5
    for words in ("torch 2.", "Device: cpu", "Precisions: float32", "data that is here: none", "msdr-pems08"):
        assert words in report


def test_it_finds_the_real_data(real_data, monkeypatch, capsys):
    monkeypatch.setattr(doctor, "TRIALS", {})
    assert main(["doctor"]) == 0
    assert "Still to be downloaded: none" in capsys.readouterr().out


def test_a_device_that_computes_wrongly_is_reported(one_trial, monkeypatch, capsys):
    forward, first = HimNet.forward, []

    def wrong_in_the_first_run(model, inputs):
        first.append(model)
        return forward(model, inputs) + (model is first[0])

    monkeypatch.setattr(HimNet, "forward", wrong_in_the_first_run)
    assert main(["doctor"]) == 1
    assert "himnet    DIFFER" in capsys.readouterr().out


def test_a_model_that_crashes_is_reported(one_trial, monkeypatch, capsys):
    monkeypatch.setattr(HimNet, "forward", lambda *_: 1 / 0)
    assert main(["doctor"]) == 1
    assert "himnet    FAILED with ZeroDivisionError" in capsys.readouterr().out


def test_every_address_is_tried_unless_that_is_forbidden(server, monkeypatch, capsys):
    file = server.offer("set/a.bin", b"x" * 100, ("good", "forbidden", "wrong"))
    monkeypatch.setattr(datasets, "CATALOG", {"pems08": replace(datasets.card("pems08"), sources=((file,),))})
    monkeypatch.setattr(doctor, "TRIALS", {})
    assert main(["doctor"]) == 0
    assert server.requests == []

    assert main(["doctor", "--downloads"]) == 1
    report = capsys.readouterr().out
    assert all(words in report for words in ("1 of 3 answer", "answered 403", "the file has 100", "2 problem(s)"))

    monkeypatch.setenv("STLAB_OFFLINE", "1")
    assert main(["doctor", "--downloads"]) == 1
    assert len(server.requests) == 3
