import cv2
import gymnasium as gym
import numpy as np
import pytest
from click.testing import CliRunner

import cbenv
from cbenv.cli import main
from cbenv.human import read_gaze
from cbenv.rendering.marks import GAZE

TILE = 504


def rings(path):
    """For each frame and tile, where the yellow ring lies on its display, as shares."""
    capture, found = cv2.VideoCapture(str(path)), []
    while (frame := capture.read()[1]) is not None:
        tiles = np.split(frame[76:436, :, ::-1].astype(int), frame.shape[1] // TILE, axis=1)
        yellow = (np.argwhere(abs(tile - GAZE).max(axis=2) < 50) for tile in tiles)
        found.append([(np.median(pixels, axis=0)[::-1] - (12, 0)) / (480, 360) for pixels in yellow])
    return np.array(found), capture.get(cv2.CAP_PROP_FPS)


def test_a_person_and_agents_with_other_steps_share_one_clock(study, tmp_path):
    def after(share):
        return lambda observation: [0.5, 0.5] if observation["time"][0] >= share else observation["gaze"]

    slow = cbenv.run(after(0.5), gym.make("cbenv/FreeViewing-v1", scenes=study / "far.png", step_ms=500))
    players = {"slow": slow, "quick": after(0), "them": "person,subject=007"}
    together = cbenv.side_by_side(players, "FreeViewing", scenes=study, scene="far.png")
    assert together.episodes["quick"].conditions["time_limit_ms"] == 2500
    assert together.episodes["quick"].scanpath.xy[0] == pytest.approx((512, 62 * 6.4))
    together.video(tmp_path / "all.mp4")
    places, fps = rings(tmp_path / "all.mp4")
    has_moved = np.abs(places - places[0]).max(axis=2) > 0.1
    assert has_moved.argmax(axis=0) / fps == pytest.approx([2.0, 0.3, 2.0], abs=0.051)
    assert places[-1, 2] == pytest.approx((10 / 160, 10 / 120), abs=0.03)


def test_the_command_plays_every_agent_on_one_scene(cli, study, tmp_path):
    agents = [word for name in ("random", "random", "person") for word in ("--agent", name)]
    files = "--video", "v.mp4", "--picture", "p.svg", "--table", "t.csv"
    done = cli("run", "FreeViewing", "--scenes", study, "--scene", "near", *agents, *files)
    assert done.returncode == 0, done.stderr
    paths = read_gaze(tmp_path / "t.csv").scanpaths
    assert [key[:2] for key in paths] == [(name, "near.png") for name in ("random", "random (2)", "person ann")]
    assert list(paths.values())[-1].xy.tolist() == [[80, 62], [82, 60]]
    assert rings(tmp_path / "v.mp4")[0].shape[1] == 3 and (tmp_path / "p.svg").read_text().count("<image") == 3


def test_each_agent_plays_its_own_form_of_the_flicker_task_on_the_same_pair():
    together = cbenv.side_by_side(["ppo", "random"], "Flicker", scene="test-3", env_kwargs={"time_limit_ms": 900})
    episodes, titles = together.episodes, [axes.get_title("left") for axes in together.picture().axes]
    assert titles == ["ppo (step_ms=500, dwell_ms=0, ChangeBlindness)", "random (step_ms=250, dwell_ms=3000, Flicker)"]
    assert titles[1] in str(together)
    assert [(each.info["scene"], each.conditions["step_ms"]) for each in episodes.values()] == [
        ("test-3", 500),
        ("test-3", 250),
    ]


@pytest.mark.parametrize(
    ("players", "settings", "cause"),
    [
        (["person"], {}, "comes from a data set"),
        (["person,subject=bob"], {"scenes": True}, "choose from ann, 007"),
        (["person"], {"scenes": True, "scene": "nowhere"}, "none of the 2 scenes"),
        ("random", {}, "must be a list"),
    ],
)
def test_what_cannot_be_found_is_named(players, settings, cause, study):
    with pytest.raises(cbenv.InputError, match=cause):
        cbenv.side_by_side(players, "FreeViewing", **settings | ({"scenes": study} if settings else {}))


def test_agents_take_the_scene_of_an_episode_that_was_played():
    played = cbenv.run(lambda observation: [0, 0], gym.make("cbenv/SearchArray-v1", time_limit_ms=200), seed=5)
    episodes = cbenv.side_by_side([played, "random"], "SearchArray").episodes
    assert {name: episode.info["scene"] for name, episode in episodes.items()} == dict.fromkeys(
        ["episode", "random"], played.info["scene"]
    )


def test_agents_take_its_task_and_stimuli_too():
    played = cbenv.run(lambda observation: [0, 0], gym.make("cbenv/VisualSearch-v1", clutter=10), seed=1)
    together = cbenv.side_by_side([played, "center", "random", "center"])
    assert (list(together.episodes), together.differences) == (["episode", "center", "random", "center (2)"], {})
    first, *others = (axes.images[0].get_array() for axes in together.picture().axes)
    assert all(np.array_equal(first, image) for image in others)


def test_an_error_names_its_agent():
    def broken(observation):
        raise KeyError("oops")

    with pytest.raises(cbenv.AgentError, match=r"oops.*\nagent 'broken'"):
        cbenv.side_by_side(["center", cbenv.as_agent(broken, wrap=lambda env: env)], "VisualSearch")


def test_a_number_counts_from_zero_unless_it_can_only_be_a_name(pair, save, tmp_path):
    for name in (1, 7):
        save(f"pairs/{name}_a.png", pair[0]), save(f"pairs/{name}_b.png", pair[1])

    def played(scene):
        settings = {"scenes": tmp_path / "pairs", "scene": scene, "env_kwargs": {"time_limit_ms": 500}}
        return cbenv.side_by_side(["center"], "ChangeBlindness", **settings).episodes["center"].info["scene"]

    assert [played(scene) for scene in (0, 7, "1")] == ["1", "7", "1"]
    with pytest.raises(cbenv.InputError, match="give 'named 1' or 'named 7'"):
        played(1)
    assert played("named 1") == "1"


def test_a_screen_that_cannot_be_shown_again_is_refused():
    class Unseeded(cbenv.GazeEnv):
        def begin(self, scene):
            self.image = np.random.default_rng().integers(256, size=(48, 64, 3), dtype=np.uint8)

        def screen(self):
            return self.image

        def look(self, point):
            return 0.0

    with pytest.raises(cbenv.InputError, match="np_random"):
        cbenv.run(lambda observation: [0, 0], Unseeded(display_size=(64, 48)), seed=0).picture()


def test_a_data_sets_folder_a_numeric_name_and_a_person_with_no_times(pair, save, tmp_path):
    save("study/1410.png", pair[0]).with_name("gaze.csv").write_text("stimulus,x,y\n1410,80,60\n1410,20,30")
    where = "--scenes", "viewing", "--data", str(tmp_path / "study"), "--scene", "1410"
    done = CliRunner().invoke(main, ["run", "FreeViewing", *where, "--agent", "person", "--table", tmp_path / "t.csv"])
    assert done.exit_code == 0, done.output
    (path,) = read_gaze(tmp_path / "t.csv").scanpaths.values()
    assert path.xy.tolist() == [[80, 60], [20, 30]] and np.isnan(path.duration_ms).all()


def test_a_real_searcher_sets_the_agents_start_and_saccades(data):
    together = cbenv.side_by_side(["template", "person"], "VisualSearch", scenes=data("interiors"), scene=1)
    agent, person = together.episodes.values()
    assert agent.scanpath.xy[0] == pytest.approx(person.scanpath.xy[0], abs=0.01)
    assert agent.info["scene"] == person.info["scene"] and len(person.scanpath) <= agent.conditions["max_saccades"] + 1


def test_titles_show_another_task_or_eye():
    short = {"time_limit_ms": 1000}
    assert "ppo (ChangeBlindness)" in str(cbenv.side_by_side(["ppo"], "Flicker", env_kwargs=short))
    sharp = cbenv.as_agent(lambda observation: [0, 0])
    sharp.env_kwargs = {"beta": 0.01}
    together = cbenv.side_by_side({"sharp": sharp, "usual": "center"}, "Flicker", env_kwargs=short)
    assert together.differences == {"sharp": "beta=0.01", "usual": "beta=0.02"}
