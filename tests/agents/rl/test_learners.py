"""The reference learners, `conv` and `recurrent`."""

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.wrappers import RetinalCells

rl = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError) and pytest.importorskip("cbenv_agents.rl")
torch = pytest.importorskip("torch")
conv = pytest.importorskip("cbenv_agents.rl.conv")
recurrent = pytest.importorskip("cbenv_agents.rl.recurrent")
strnn = pytest.importorskip("cbenv_agents.rl.strnn")
PPO = pytest.importorskip("stable_baselines3").PPO

TASKS = ["ChangeBlindness", "Flicker", "VisualSearch", "Platformer", "Maze"]
LEARNERS = {
    "conv": (PPO, conv.ConvPolicy, conv.Conv),
    "recurrent": (rl.StatefulPPO, recurrent.RecurrentPolicy, recurrent.Recurrent),
}


def scrambled_model(learner, env):
    algorithm, policy, network = LEARNERS[learner]
    model = algorithm(policy, network.wrap(env), n_steps=8, batch_size=8, n_epochs=1, seed=0)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights += 0.1 * torch.randn_like(weights)
    return model


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize(
    ("task", "arguments"),
    [*((f"{task}Medium", {}) for task in TASKS), ("Flicker", {"report": "button", "retina_size": (50, 37)})],
)
def test_the_weights_play_on_a_bare_task_as_the_model_does_in_its_wrappers(learner, task, arguments):
    def make():
        return gym.make(f"cbenv/{task}-v1", **arguments, **({} if "Maze" in task else {"time_limit_ms": 3000}))

    model = scrambled_model(learner, make()).learn(8)
    env = LEARNERS[learner][2].wrap(make())
    observation, _ = env.reset(seed=3)
    state = None
    is_over = False
    while not is_over:
        action, state = model.predict(observation, state, deterministic=True)
        observation, _, is_over, _, _ = env.step(action)

    agent = rl.SavedModel(model, deterministic=True)
    assert not agent.wrappers
    bare = make()
    cbenv.run(agent, bare, seed=3)
    np.testing.assert_allclose(bare.unwrapped.gaze, env.unwrapped.gaze, atol=1e-4)
    assert bare.unwrapped.time_ms == env.unwrapped.time_ms


def test_the_strnn_policy_trains_its_core_and_plays_from_its_weights(tmp_path):
    small = {"n_envs": 2, "n_steps": 8, "batch_size": 16}
    rl.train("FlickerEasy", tmp_path, policy="strnn", steps=48, ppo=small, progress=False)
    env = gym.make("cbenv/FlickerEasy-v1", time_limit_ms=3000)
    agent = cbenv.load_agent(str(tmp_path / "policy.npz"))
    assert cbenv.run(agent, env, seed=0).steps > 2
    network = agent._network._network
    assert isinstance(network, strnn.StRNNLearner)
    assert network.core.bias.all()  # It began at 0.


def test_an_untrained_learner_looks_evenly_over_the_display():
    env = gym.make("cbenv/ChangeBlindnessHard-v1")
    agent = cbenv.as_agent(PPO(conv.ConvPolicy, conv.Conv.wrap(env)))
    observation, _ = env.reset(seed=0, options={"start": (100, 600)})
    agent.act(observation)
    priority = agent.priority_map()
    assert priority.std() < 0.01 * priority.mean()


def test_the_memory_moves_with_the_eye_as_a_finely_sampled_picture_does():
    rng = np.random.default_rng(0)
    old, new = (np.r_[-1, np.sort(rng.uniform(-1, 1, 6)), 1] for _ in range(2))
    values = rng.random(7)
    points = np.linspace(-1, 1, 400_001)[1:-1]
    picture = values[np.digitize(points, old) - 1]
    expected = [picture[np.digitize(points, new) - 1 == cell].mean() for cell in range(7)]
    shares = recurrent._overlaps(torch.tensor(new)[None], torch.tensor(old)[None])[0]
    np.testing.assert_allclose(shares.numpy() @ values, expected, atol=1e-3)


@pytest.mark.parametrize("size", [(8, 6), (9, 7)])
def test_halving_is_torchs_pooling(size):
    images = torch.randint(256, (2, 3, *size), dtype=torch.uint8)
    assert torch.equal(conv.halved(images), torch.nn.functional.avg_pool2d(images.float(), 2))


def test_a_learner_without_its_wrappers_says_what_it_needs():
    with pytest.raises(cbenv.InputError, match="wrap"):
        PPO(conv.ConvPolicy, RetinalCells(gym.make("cbenv/MazeEasy-v1")))


def test_the_map_is_that_of_the_last_choice_while_gaze_is_held():
    env = gym.make("cbenv/FlickerEasy-v1")
    agent = cbenv.as_agent(scrambled_model("recurrent", env))
    observation, _ = env.reset(seed=0)
    maps = []
    for _ in range(7):
        observation, *_ = env.step(agent.act(observation))
        maps.append(agent.priority_map())
    assert [np.array_equal(maps[2], later) for later in maps[3:]] == [True, True, True, False]


def test_playing_weights_leaves_torchs_random_stream_alone():
    before = torch.get_rng_state()
    cbenv.run(cbenv.load_agent("recurrent"), gym.make("cbenv/MazeEasy-v1"), seed=0)
    assert torch.equal(before, torch.get_rng_state())


def test_a_shipped_learner_does_not_guess_between_tasks_that_look_alike():
    observation, _ = gym.make("cbenv/MazeEasy-v1").reset(seed=0)
    with pytest.raises(cbenv.InputError, match="take_instructions"):
        cbenv.load_agent("conv").act(observation)


@pytest.mark.slow
@pytest.mark.parametrize("task", TASKS)
def test_the_shipped_learners_have_skill_on_each_easy_tier(task):
    limit = {"Platformer": 16, "Maze": 60}.get(task, 24)
    results = cbenv.bench(f"{task}Easy", list(LEARNERS), limit=limit, progress=False)
    for learner in LEARNERS:
        assert results.agents[learner]["skill"].value > 0.5


@pytest.mark.slow
def test_recurrent_beats_visiting_on_flicker_only_while_it_keeps_its_state(monkeypatch):
    def skill():
        return cbenv.bench("FlickerEasy", ["recurrent"], limit=30, progress=False).agents["recurrent"]["skill"].value

    def forgetful(network, observation, state, forward=recurrent.Recurrent.forward):
        return forward(network, observation, network.initial_state(1))

    assert skill() > 0.65  # Visiting has 0.53.
    monkeypatch.setattr(recurrent.Recurrent, "forward", forgetful)
    assert skill() < 0.2


@pytest.mark.slow
def test_conv_learns_change_blindness_from_nothing(tmp_path):
    rl.train("ChangeBlindnessEasy", tmp_path, steps=8192, progress=False)
    results = cbenv.bench("ChangeBlindnessEasy", {"mine": str(tmp_path / "policy.npz")}, limit=60, progress=False)
    assert results.agents["mine"]["skill"].value > 0.6
