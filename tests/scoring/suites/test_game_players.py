"""A game's own policy, scored by its return and against a person's gaze."""

import csv

import gymnasium as gym
import numpy as np
import pytest
from scipy import ndimage

import cbenv
from cbenv.human import demonstrations
from cbenv.human.game_recording import load_game_recording
from cbenv.human.game_replays import ALE_ACTIONS, nearest_action
from cbenv.human.recorded_game import RecordedGame
from cbenv.playing.environments import make_env_for
from cbenv.playing.games import game_conditions
from cbenv.wrappers import Foveate, StackViews

SIDE, FRAMES = 48, 240
EYES = {"grid": 6, "retina_size": SIDE, "beta": 0, "retina_noise": 0}


def cell_at(frame):
    """The spot jumps on every second frame, to a cell that the one before tells."""
    return (7 + 11 * ((frame + 1) // 2)) % 36


def screen_at(frame):
    row, column = divmod(cell_at(frame), 6)
    screen = np.full((SIDE, SIDE, 3), 20, np.uint8)
    screen[8 * row + 2 : 8 * row + 6, 8 * column + 2 : 8 * column + 6] = 255
    return screen


class Spot(gym.Env):
    """Each step is two frames, and pays for the action 1."""

    observation_space, action_space = gym.spaces.Box(0, 255, (SIDE, SIDE, 3), np.uint8), gym.spaces.Discrete(3)
    _frameskip = 2

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.frame = 0
        return screen_at(0), {}

    def step(self, action):
        self.frame += 2
        return screen_at(self.frame), float(action == 1), self.frame == 40, False, {}


gym.register("tests/Spot-v0", Spot)


class Follower(cbenv.Agent):
    """Looks where the spot will be, and takes the action that pays only while it is looking at the spot."""

    env_id, env_kwargs, lead = "tests/Spot-v0", EYES, 11

    def act(self, observation):
        row, column = np.array(ndimage.center_of_mass(observation["retina"][..., -1] > 200)) // 8
        self.cell = int(6 * row + column + self.lead) % 36
        return np.array([self.cell, np.array_equal((observation["gaze"] + 1) * 3 // 1, (column, row))])

    def action_probabilities(self):
        return np.eye(36)[self.cell]


class Lagger(Follower):
    lead = 0


@pytest.fixture
def recording(save, tmp_path):
    """A simulated player is always on the spot."""
    rows = ["frame,x,y,action"]
    for frame in range(FRAMES):
        save(f"spot/frames/{frame}.png", screen_at(frame))
        row, column = divmod(cell_at(frame), 6)
        rows.append(f"{frame}.png,{8 * column + 4},{8 * row + 4},{'' if frame % 2 else frame // 2 % 3}")
    (tmp_path / "spot/gaze.csv").write_text("\n".join(rows))
    return tmp_path / "spot"


def test_a_return_that_needs_gaze_falls_when_gaze_is_taken_away(tmp_path):
    results = cbenv.bench("tests/Spot-v0", {"seeds": [Follower(), Follower()]}, foveate=True, limit=8, out=tmp_path)
    policy = {key: score.value for key, score in results.agents["seeds"].items()}
    chance = {key: score.value for key, score in results.baselines["random"].items()}
    assert (policy["reward"], policy["steps"]) == (19, 20)  # It starts at the center.
    assert policy["reward.center"] <= 1 and policy["reward.random"] < 2
    assert chance["reward"] == chance["reward.center"] == pytest.approx(20 / 3, abs=2)


def test_a_policy_sees_the_same_views_in_a_recording_as_in_its_game(recording):
    def views(game):
        env = StackViews(Foveate(game, gaze_every=2, retina_size=20, eye="human"), 2)
        return [env.reset(seed=1)[0], *(env.step([5 * n, 0])[0] for n in range(9))]

    frames = load_game_recording(recording).frames
    np.testing.assert_equal(views(RecordedGame(gym.make("tests/Spot-v0"), frames)), views(gym.make("tests/Spot-v0")))


@pytest.mark.slow
def test_a_known_rule_of_gaze_gets_its_known_score(recording, tmp_path):
    agents = {"follower": Follower(), "lagger": Lagger()}
    results = cbenv.bench("game-gaze", agents, data=recording, out=tmp_path / "out", progress=False)
    follower, lagger = ({key: score.value for key, score in row.items()} for row in results.agents.values())
    # All of the probability lies in one cell of 36.
    assert (follower["nss"], follower["next_nss"]) == pytest.approx((35**0.5, 35**0.5))
    assert follower["next_ll"] == pytest.approx(np.log2(0.99 * 36 + 0.01))
    assert (lagger["nss"], lagger["next_ll"]) == pytest.approx((-(35**-0.5), np.log2(0.01)))
    assert results.baselines["staying"]["next_ll"].value < 0.5
    assert results.conditions["follower"]["frames_a_look"] == 2


def test_demonstrations_have_the_players_cell_and_action(recording):
    (episode,) = demonstrations("game-gaze", recording, task="tests/Spot-v0", env_kwargs=EYES)
    assert len(episode.actions) == 0.7 * FRAMES / 2
    assert episode.actions[:4].tolist() == [[cell_at(2 * n + 2), n % 3] for n in range(4)]
    np.testing.assert_array_equal(episode.observations[3]["retina"], screen_at(6))
    np.testing.assert_array_equal(episode.observations[3]["gaze"], episode.gazes[3])
    with pytest.raises(cbenv.InputError, match="give the game's id"):
        demonstrations("game-gaze", recording)


@pytest.mark.parametrize(
    ("pressed", "meanings", "expected"),
    [
        ("UPLEFTFIRE", ["NOOP", "UP", "RIGHT", "LEFT", "DOWN", "UPRIGHT", "UPLEFT"], "UPLEFT"),
        ("FIRE", ["NOOP", "UP", "DOWN"], "NOOP"),
        ("DOWNRIGHT", ["NOOP", "FIRE", "RIGHT", "LEFT"], "RIGHT"),
        ("DOWNFIRE", list(ALE_ACTIONS), "DOWNFIRE"),
    ],
)
def test_the_full_action_set_maps_to_a_games_own(pressed, meanings, expected):
    assert meanings[nearest_action(pressed, meanings)] == expected


def test_the_full_action_set_is_ales():
    pytest.importorskip("ale_py")
    assert tuple(gym.make("ALE/Pong-v5", full_action_space=True).unwrapped.get_action_meanings()) == ALE_ACTIONS


def test_atari_heads_labels_give_actions_and_the_folder_gives_the_game(save, tmp_path):
    pytest.importorskip("ale_py")
    rows = ["frame_id,episode_id,score,duration(ms),unclipped_reward,action,gaze_positions"]
    for n in range(60):
        save(f"ms_pacman-2/frames/A_{n}.png", np.full((210, 160, 3), n, np.uint8))
        rows.append(
            f"A_{n},null,0,50,0,{'null' if n == 9 else 15 if n < 20 else 5},{'null' if n == 3 else '80,20,82,22'}"
        )
    (folder := tmp_path / "ms_pacman-2").joinpath("labels.txt").write_text("\n".join(rows))
    (episode,) = demonstrations("game-gaze", folder, "all")
    assert episode.actions[:, 1].tolist() == [6] * 5 + [4] * 10  # UPLEFT, and then DOWN.
    assert set(episode.actions[:, 0]) == {3}
    with pytest.raises(cbenv.InputError, match="recording of ALE/MsPacman-v5"):
        demonstrations("game-gaze", folder, task="ALE/Seaquest-v5")
    # The usual wrappers read the emulator itself.
    game = RecordedGame(gym.make("ALE/MsPacman-v5", frameskip=1), load_game_recording(folder).frames)
    env = gym.wrappers.AtariPreprocessing(game, noop_max=0)
    assert [env.reset()[0].max(), env.step(0)[0].max(), env.step(0)[0].max()] == [0, 4, 8]


@pytest.mark.slow
def test_a_policy_imitates_the_gaze_and_then_learns_to_play_near_it(recording, tiny_recipes, tmp_path):
    from cbenv_agents.rl import train

    settings = {"foveate": True, "env_kwargs": EYES, "imitate": "game-gaze", "data": recording, "progress": False}
    model = train("tests/Spot-v0", tmp_path / "run", policy="cnn", steps=64, kl=1, **settings)
    with (tmp_path / "run/imitation.csv").open() as file:
        assert max(float(row["held_out_bits"]) for row in csv.DictReader(file)) > 1
    agent = cbenv.load_agent(str(model))
    cbenv.run(agent, gym.make("tests/Spot-v0"), seed=0)
    gaze, moves = agent.action_probabilities()
    assert gaze.max() > 0.1 and moves.min() > 0.15  # The player's moves were not cloned.


@pytest.mark.slow
def test_a_real_recording_goes_to_minari_and_refuses_another_game(data, cli, tmp_path, monkeypatch):
    minari, folder = pytest.importorskip("minari"), data("seaquest")
    pytest.importorskip("ale_py")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    done = cli("data", "export", "game-gaze", "--data", folder, "--split", "dev", "--minari", "people/seaquest-v0")
    assert done.returncode == 0, done.stderr
    exported = minari.load_dataset("people/seaquest-v0")
    assert exported.total_steps == pytest.approx(0.3 * 6000 / 4, rel=0.1)
    assert exported.recover_environment().action_space == gym.spaces.MultiDiscrete([49, 18])
    other = type("Other", (Follower,), {"env_id": "ALE/Pong-v5"})()
    with pytest.raises(cbenv.InputError, match="recording of ALE/Seaquest-v5"):
        cbenv.bench("game-gaze", {"other": other}, data=folder)


@pytest.mark.parametrize(("settings", "side"), [({}, 20), ({"retina_size": 30}, 30)])
def test_a_wrap_brings_its_own_retina_unless_another_is_set(settings, side):
    agent = cbenv.as_agent(lambda observation: np.array([0, 0]), wrap=lambda env: Foveate(env, retina_size=20))
    env = make_env_for(agent, "tests/Spot-v0", settings, foveate=True)
    assert game_conditions(agent, env)["retina_size"] == (
        side,
        side,
    )


def test_training_on_atari_learns_from_the_sign_of_a_reward_and_logs_the_score():
    pytest.importorskip("ale_py"), pytest.importorskip("stable_baselines3")
    from cbenv_agents.rl.cnn import StockCNN
    from cbenv_agents.rl.training_envs import TrainingEnvs

    envs = TrainingEnvs("ALE/Seaquest-v5", {"max_episode_steps": 400}, True).vector(StockCNN, 1)
    envs.seed(0), envs.action_space.seed(0), envs.reset()
    rewards, over = [], False
    while not over:
        _, (reward,), (over,), (info,) = envs.step(envs.action_space.sample()[None])
        rewards.append(reward)
    assert set(rewards) == {0, 1}
    assert info["episode"]["r"] == 20 * sum(rewards)
