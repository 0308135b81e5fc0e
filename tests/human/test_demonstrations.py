from itertools import islice

import numpy as np
import pytest
from click.testing import CliRunner

from cbenv import InputError
from cbenv.cli import main
from cbenv.files import atomic
from cbenv.human import demonstrations
from cbenv.human.datasets.interiors import Interiors
from cbenv.human.minari_export import export
from cbenv.vision import Retina


@pytest.fixture
def study(pair, save, tmp_path):
    """The second person's third fixation is on the change. The third person makes no saccade."""
    save("study/x_a.png", pair[0]), save("study/x_b.png", pair[1])
    rows = ["a,x,80,60", "a,x,20,90", "a,x,-5,30", "b,x,80,60", "b,x,40,30", "b,x,110,40", "b,x,9,9", "c,x,80,60"]
    (tmp_path / "study/gaze.csv").write_text("\n".join(["subject,stimulus,x,y", *rows]))
    return tmp_path / "study"


def test_a_persons_fixations_become_actions_and_views(study, pair):
    small = {"display_size": (160, 120), "pixels_per_degree": 5, "retina_noise": 0}
    missed, found = demonstrations("flicker-gaze", study, env_kwargs=small)
    np.testing.assert_allclose(missed.actions, [[-0.75, 0.5], [-1, -0.5]])
    assert (missed.subject, missed.stimulus, missed.terminated, len(missed.observations)) == ("a", "x", False, 3)
    assert (found.terminated, found.rewards.round().tolist()) == (True, [0, 1])
    view = Retina(noise=0, display_size=(160, 120)).view(pair[1], (20, 90))
    assert np.array_equal(missed.observations[1]["retina"][..., 3:], view)
    with pytest.raises(InputError, match="no split 'dev'"):
        demonstrations("flicker-gaze", study, "dev")


def test_the_public_sets_keep_to_their_split(data):
    stimuli = {photo.name: photo for photo in Interiors(data("interiors")).everything}
    for episode in islice(demonstrations("interiors", data("interiors")), 60):
        stimulus = stimuli[episode.stimulus]
        trial = next(trial for trial in stimulus.trials if trial.subject == episode.subject)
        assert stimulus.split == "train"
        went = trial.until(stimulus.target)[1:].clip(0, (1024, 768))
        np.testing.assert_allclose((episode.actions + 1) * (512, 384), went, atol=0.01)
    assert demonstrations("osie", data("osie"), "dev")[0].stimulus == "1401.jpg"


def test_minari_loads_an_export_with_its_views_unchanged(study, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    command = ["data", "export", "flicker-gaze", "--data", str(study), "--minari", "lab/people-v0"]
    statuses = [CliRunner().invoke(main, command + more).exit_code for more in ([], [], ["--overwrite"])]
    assert statuses == [0, 2, 0]
    assert list(minari.list_local_datasets()) == ["lab/people-v0"]
    loaded = minari.load_dataset("lab/people-v0")
    for stored, episode in zip(loaded, demonstrations("flicker-gaze", study), strict=True):
        assert np.array_equal(stored.observations["retina"], [seen["retina"] for seen in episode.observations])
        assert np.array_equal(stored.actions, episode.actions)
        assert stored.terminations[-1] == episode.terminated != stored.truncations[-1]
    assert [row["subject"] for row in loaded.storage.get_episode_metadata([0, 1])] == ["a", "b"]
    assert loaded.recover_environment().observation_space == loaded.observation_space
    assert loaded.recover_environment(scenes=study).unwrapped.scene_count == 1
    assert [labels["subject"] for labels in loaded.storage.get_episode_metadata([0])] == [
        demonstrations("flicker-gaze", study)[0].subject
    ]


@pytest.mark.slow
def test_an_export_to_a_full_disk_says_so_and_leaves_nothing(study, tmp_path, monkeypatch, cli):
    pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    done = cli("data", "export", "flicker-gaze", "--data", study, "--minari", "lab/people-v0", most_file_bytes=60_000)
    assert (done.returncode, "make room" in done.stderr) == (2, True)
    assert list((tmp_path / "minari").iterdir()) == []


def test_an_export_replaces_only_a_data_set_and_only_with_a_whole_one(study, tmp_path, monkeypatch):
    pytest.importorskip("minari")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", "relative")
    episodes = demonstrations("flicker-gaze", study, env_kwargs={"display_size": (160, 120)})
    path = export(episodes, "lab-v0/people-v0", "first")
    assert str(tmp_path) not in (path / "data/metadata.json").read_text()
    with pytest.raises(InputError, match="no Minari data set"):
        export(episodes, "lab-v0", "", overwrite=True)

    def refuse_the_draft(source, target):
        if source.name == "draft":
            raise InputError("it is open")
        source.replace(target)

    monkeypatch.setattr(atomic, "replace", refuse_the_draft)
    with pytest.raises(InputError, match="it is open"):
        export(episodes, "lab-v0/people-v0", "second", overwrite=True)
    assert '"credit": "first"' in (path / "data/metadata.json").read_text()
