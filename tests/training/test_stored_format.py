from dataclasses import fields

import pytest

from stlab import course, data, models, training
from stlab.errors import RunFolderError
from stlab.training.config import MEMORY_SETTINGS
from stlab.training.stored_format import KEYS, OPTIONAL_KEYS


@pytest.mark.parametrize("name", KEYS)
def test_every_field_is_stored_or_is_known_not_to_be(name):
    (cls,) = [getattr(module, name) for module in (course, data, models, training) if hasattr(module, name)]
    not_listed = {field.name for field in fields(cls)} ^ set(KEYS[name])
    never_stored = MEMORY_SETTINGS if name == "TrainConfig" else ()
    assert not_listed == {*never_stored, *OPTIONAL_KEYS.get(name, ())}


def huber(**changes):
    plan = course.recipe("gru", "village", "demo")
    return plan.with_training(loss="huber", steps=6, validate_every=2, batch_size=64, **changes)


def test_masking_is_a_setting_of_its_own_and_is_stored_only_when_it_is_set(village):
    assert not village.mask.all()
    default, masked, unmasked = (course.train(huber(mask_missing=each), village) for each in (None, True, False))
    assert default.history.losses == unmasked.history.losses != masked.history.losses
    assert "mask_missing" not in (default.folder / "run.json").read_text()
    assert course.load_run(masked.folder).recipe == huber(mask_missing=True)
    with pytest.raises(RunFolderError, match="mask_missing is None there and True here"):
        course.train(huber(mask_missing=True), village, default.folder)
