import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.platformer import generated_level
from cbenv.platformer.catalog import load_level, shipped_levels
from cbenv.scoring.suites.platformer.stage import CLASSES

CLEAN = "format: 1\n....BB....\n..........\nP...w...G.\n##########\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        b"; A caf\xe9.\n\n    BB\n\nP   w   G\n##########   \n\n\n",
    ],
    ids=["Windows", "UTF-16", "ragged"],
)
def test_a_level_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "clean.txt").write_text(CLEAN)
    (tmp_path / "saved.txt").write_bytes(data)
    assert np.array_equal(load_level(tmp_path / "saved.txt").grid, load_level(tmp_path / "clean.txt").grid)
    assert load_level(tmp_path / "saved.txt").start == (0, 224)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("w", "?"), r"line 4, column 5: unknown symbol '\?'"),
        (CLEAN.replace("w", "P"), "line 4, column 5: a second P"),
        (CLEAN.replace("P", "."), "has no start"),
        (CLEAN.replace("format: 1", "format: 2"), "upgrade"),
        ("G..P\n####", "not to the right"),
        ("B...\nP...\n####", "does not fit"),
        ("P.\n" + "##\n" * 15, "2 by 16 tiles"),
        ("P" + "w" * 30 + "\n" + "#" * 31, "over 24 enemies"),
        (("." * 300 + "B..\n") * 5 + "P" + "." * 299 + "B..\n" + "#" * 303, "cannot be finished.*normal.*column 301"),
    ],
)
def test_a_bad_level_is_explained(tmp_path, text, message):
    (tmp_path / "bad.txt").write_text(text)
    with pytest.raises(cbenv.InputError, match=f"bad.txt.*{message}"):
        gym.make("cbenv/Platformer-v1", level=tmp_path / "bad.txt")


def test_each_designed_level_has_every_class_of_test_object():
    assert len(shipped_levels()) == 9
    for number in range(1, 9):
        assert set(CLASSES) <= set(load_level(number).tags)
    assert load_level("quarry") is load_level("3-quarry") is load_level(3)


def test_a_generated_level_can_be_saved_and_the_splits_differ(tmp_path):
    (tmp_path / "level.txt").write_text(str(generated_level(5)))
    assert np.array_equal(load_level(tmp_path / "level.txt").tiles, generated_level(5).tiles)
    assert len({str(generated_level(seed, split)) for seed in range(30) for split in ("train", "test")}) == 60
