import json
from dataclasses import fields

import pytest
import torch

from stlab import course, data, models, training
from stlab.errors import RunFolderError
from stlab.training.config import MEMORY_SETTINGS
from stlab.training.stored_format import KEYS


@pytest.mark.parametrize("name", KEYS)
def test_every_field_is_stored_or_is_known_not_to_be(name):
    (cls,) = [getattr(module, name) for module in (course, data, models, training) if hasattr(module, name)]
    not_listed = {field.name for field in fields(cls)} ^ set(KEYS[name])
    assert not_listed == ({*MEMORY_SETTINGS, "mask_missing"} if name == "TrainConfig" else set())


def huber(**changes):
    plan = course.recipe("gru", "village", "demo")
    return plan.with_training(loss="huber", steps=6, validate_every=2, batch_size=64, **changes)


def test_a_huber_run_of_the_first_release_resumes_without_a_mask(village, tmp_path, monkeypatch):
    assert not village.mask.all()
    masked = course.train(huber(), village)
    unmasked = course.train(huber(mask_missing=False), village)
    assert masked.history.losses != unmasked.history.losses

    old = tmp_path / "old"
    with monkeypatch.context() as patch:
        patch.setenv("STLAB_MAX_STEPS", "2")
        course.train(huber(mask_missing=False), village, old)
    with pytest.raises(RunFolderError, match="mask_missing is False there and True here"):
        course.train(huber(), village, old)

    record = json.loads((old / "run.json").read_text())
    del record["settings"]["training"]["mask_missing"]
    (old / "run.json").write_text(json.dumps(record))
    assert course.load_run(old).recipe == unmasked.recipe
    for _ in range(2):  # once to finish it, and once more to find it finished
        resumed = course.train(huber(), village, old)
        torch.testing.assert_close(resumed.model.state_dict(), unmasked.model.state_dict(), rtol=0, atol=0)
