import numpy as np
import pytest

from cbenv import GeneratedScenes, PhotoScenes
from cbenv.vision import frequency_tuned


@pytest.fixture(params=["generated", "photos", "a plain photo"])
def scenes(request, save, tmp_path):
    if request.param == "generated":
        return GeneratedScenes()
    save(
        "p.png", GeneratedScenes().pair(0, (300, 400)).a if request.param == "photos" else np.zeros((90, 90), np.uint8)
    )
    return PhotoScenes(tmp_path)


def test_the_images_differ_on_the_mask_and_nowhere_else(scenes):
    for index in range(12):
        pair = scenes.pair(index)
        assert np.array_equal((pair.a != pair.b).any(axis=2), pair.mask)
        assert 200 < pair.mask.sum() < 20_000
        assert np.array_equal(pair.b, scenes.pair(index).b)


def test_no_test_scene_is_a_training_scene():
    images = {
        GeneratedScenes(split=split).pair(index, (128, 96)).a.tobytes()
        for split in ("train", "test")
        for index in range(50)
    }
    assert len(images) == 100


def test_clutter_and_change_size_do_what_they_say():
    def mean(measure, **arguments):
        return np.mean([measure(GeneratedScenes(**arguments).pair(index, (512, 384))) for index in range(20)])

    def edges(pair):
        return np.abs(np.diff(pair.a.astype(int), axis=1)).mean()

    def area(pair):
        return pair.mask.sum()

    assert mean(edges, clutter=200) > 3 * mean(edges, clutter=20)
    assert mean(area, change_size=100) > 2.5 * mean(area, change_size=50)
    assert GeneratedScenes(clutter=1).pair(0).has_change


def test_the_changed_object_cannot_be_guessed_from_one_image():
    pairs = [GeneratedScenes().pair(index, (256, 192)) for index in range(300)]
    most_salient_is_changed = [pair.mask.ravel()[frequency_tuned(pair.a).argmax()] for pair in pairs]
    assert np.mean(most_salient_is_changed) < 0.04  # One object in 120, and those that overlap it.
    assert np.mean([pair.mask for pair in pairs], axis=0).max() < 0.04  # Nor is any place special.
    a_is_busier = [pair.a[pair.mask].std(axis=0).sum() > pair.b[pair.mask].std(axis=0).sum() for pair in pairs]
    assert np.mean(a_is_busier) == pytest.approx(0.5, abs=0.09)
