"""A suite applies a setting to every row, or refuses it. It scores no map that it would misread."""

import numpy as np
import pytest
from PIL import Image

import cbenv
from cbenv.human import Dataset, Stimulus, Trial
from cbenv.scoring import metrics
from cbenv.scoring.engine.suite import SuiteOptions
from cbenv.scoring.suites.lookup import open_suite
from cbenv.scoring.suites.platformer.stage import OmniscientPlay


class Photos(Dataset):
    task = "FreeViewing"

    def stimuli(self):
        trials = [Trial(subject, [(32, 24), (10, 10), (50, 30)]) for subject in "ab"]
        for split in ("train", "dev", "test"):
            image = self.folder / f"{split}.png"
            Image.new("RGB", (64, 48), "teal").save(image)
            yield Stimulus(
                split, image, trials, split, (5, 5, 15, 15), maps={"model": self.folder / f"{split}-map.png"}
            )


class Searches(Photos):
    task = "VisualSearch"


def suite_of(name, **options):
    return open_suite(name, SuiteOptions(**options))[1]


@pytest.mark.parametrize(("dataset", "setting"), [(Photos, "dwell_ms"), (Searches, "max_saccades")])
def test_a_setting_that_the_peoples_task_fixes_is_refused(dataset, setting, tmp_path):
    with pytest.raises(cbenv.InputError, match=f"sets {setting} itself"):
        suite_of(dataset, data=tmp_path, env_kwargs={setting: 3})


def test_a_degree_of_blur_follows_the_display(tmp_path):
    settings = {"display_size": (128, 96), "pixels_per_degree": 10}
    assert suite_of(Photos, data=tmp_path, env_kwargs=settings).viewed[0].blur_px == 5


@pytest.mark.parametrize(("split", "count"), [(None, 2), ("all", 3)])
def test_a_task_on_a_data_set_plays_the_split_that_was_asked_for(split, count, tmp_path):
    assert len(suite_of("FreeViewing", env_kwargs={"scenes": Photos(tmp_path)}, split=split).stages) == count


def test_the_omniscient_pilot_has_everyones_time_limit():
    suite = suite_of("platformer", limit=1, env_kwargs={"time_limit_ms": 2000, "observation": "screen"})
    conditions = suite.conditions(OmniscientPlay())
    assert [conditions[key] for key in ("time_limit_ms", "pilot", "observation")] == [2000, "omniscient", "state"]


def test_a_published_model_is_not_scored_on_only_some_photos(tmp_path):
    assert "model" not in suite_of(Photos, data=tmp_path).references(progress=False)
    Image.new("L", (64, 48)).save(tmp_path / "dev-map.png")
    with pytest.raises(cbenv.InputError, match="no map of model, such as 'test'"):
        suite_of(Photos, data=tmp_path)


def test_a_heat_map_in_color_is_refused(tmp_path):
    Image.new("RGB", (64, 48), "blue").save(tmp_path / "dev-map.png")
    with pytest.raises(cbenv.InputError, match="in color"):
        suite_of(Photos, data=tmp_path, split="dev").references(progress=False)


@pytest.mark.parametrize("metric", [metrics.sim, metrics.kl, lambda a, b: metrics.information_gain(a, [[0, 0]], b)])
def test_a_log_density_is_not_taken_for_a_density(metric):
    density = np.array([[0.7, 0.1], [0.1, 0.1]])
    with pytest.raises(cbenv.InputError, match="negative"):
        metric(np.log(density), density)
