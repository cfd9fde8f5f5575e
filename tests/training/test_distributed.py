"""Several processes, started by torchrun and talking over loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import distributed_cases
import psutil
import pytest
import torch
from safetensors.torch import load_file

from stlab import course, datasets
from stlab.cli import main
from stlab.data import write_table
from stlab.errors import InvalidInput
from stlab.training import distributed

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="names Linux's loopback interface")


def torchrun(*arguments):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2", "--master-addr=127.0.0.1"]
    variables = os.environ | {"GLOO_SOCKET_IFNAME": "lo", "CUDA_VISIBLE_DEVICES": ""}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*command, f"--master-port={port}", *map(str, arguments)], env=variables, **pipes)


def finish(process):
    try:
        return (*process.communicate(timeout=300), process.returncode)
    finally:
        process.terminate()


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("team")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("STLAB_MAX_STEPS", raising=False)
        _, errors, status = finish(torchrun(distributed_cases.__file__, folder))
    assert status == 0, errors
    assert "Warning" not in errors
    return folder


@pytest.mark.parametrize("case", distributed_cases.SHARED)
def test_two_processes_reach_the_weights_and_scores_of_one(shared, case):
    alone, start = distributed_cases.outcome(case), distributed_cases.build(case)[0].state_dict()
    first, second = (load_file(shared / f"{case}-{rank}.safetensors") for rank in (0, 1))
    torch.testing.assert_close(first, second, rtol=0, atol=0)
    for name in alone:
        if name in start and alone[name].is_floating_point():  # judged by how far training moved it
            moved = float((alone[name] - start[name]).abs().max())
            torch.testing.assert_close(first[name], alone[name], rtol=1e-6, atol=1e-7 + 1e-3 * moved, msg=name)
        else:
            torch.testing.assert_close(first[name], alone[name], rtol=1e-5, atol=0, msg=name)
    assert max((alone[name] - start[name]).abs().max() for name in start if "weight" in name) > 1e-3


def test_processes_with_different_settings_all_refuse(shared):
    for rank in (0, 1):
        assert "differ in their settings" in (shared / f"refusal-{rank}.txt").read_text()


def saved_step(folder):
    file = folder / "run.json"
    return json.loads(file.read_text())["history"]["step"] if file.exists() else 0


def test_a_killed_process_ends_the_run_which_resumes_on_another_number(tmp_path, monkeypatch, village):
    write_table(village.frame(), tmp_path / "village.csv")
    command = ["train", "stid", "--data", str(tmp_path / "village.csv"), "--profile", "demo", "--device", "cpu"]
    here, there = [*command, "--out", str(tmp_path / "alone")], [*command, "--out", str(tmp_path / "team")]
    monkeypatch.setenv("STLAB_MAX_STEPS", "10")
    assert main(there) == 0
    monkeypatch.delenv("STLAB_MAX_STEPS")

    launcher = torchrun("-m", "stlab", *there)
    while saved_step(tmp_path / "team") <= 10 and launcher.poll() is None:
        time.sleep(0.01)
    psutil.Process(launcher.pid).children()[-1].kill()
    assert finish(launcher)[2] != 0
    assert 10 < saved_step(tmp_path / "team") < 300

    assert main(there) == main(here) == 0
    resumed, alone = (course.load_run(tmp_path / name) for name in ("team", "alone"))
    assert resumed.history.status == "finished"
    assert resumed.history.losses[0] == pytest.approx(alone.history.losses[0], rel=1e-4)
    assert resumed.evaluate().mae == pytest.approx(alone.evaluate().mae, rel=0.05)


def test_a_search_from_the_command_line_is_written_and_reported_once(tmp_path):
    command = ["train", "autost", "--data", "commuters", "--profile", "demo", "--steps", "2", "--search-steps", "2"]
    output, errors, status = finish(torchrun("-m", "stlab", *command, "--out", tmp_path / "run"))
    assert status == 0, errors
    assert output.count("Saved in") == 1
    run = course.load_run(tmp_path / "run")
    assert run.history.complete
    assert course.read_architecture(tmp_path / "run" / "architecture.json") == run.architecture


def test_what_cannot_be_shared_is_refused(monkeypatch):
    monkeypatch.setenv("WORLD_SIZE", "2")
    monkeypatch.setenv("LOCAL_RANK", "0")
    with pytest.raises(InvalidInput, match="picks its own device"), distributed.process_group("cuda:1"):
        pass
    monkeypatch.setattr(distributed, "world_size", lambda: 2)
    with pytest.raises(InvalidInput, match="without torchrun"):
        course.train(course.recipe("stnn", "heat", "demo"), datasets.load("heat"))
