"""A policy's map is where its sampled actions land."""

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.wrappers import GazeGrid, RelativeSaccades, RetinalCells
from cbenv.wrappers.layout import layout_of

START = (300, 500)
WRAPS = {
    "none": lambda env: env,
    "grid": GazeGrid,
    "retinal": RetinalCells,
    "relative": RelativeSaccades,
    "grid of saccades": lambda env: GazeGrid(RelativeSaccades(env, 5), (5, 4)),
    "rescaled": lambda env: gym.wrappers.RescaleAction(env, np.float32(0), np.float32(3)),
}


def bare(**settings):
    return gym.make("cbenv/VisualSearch-v1", retina_size=36, retina_noise=0, max_saccades=1, **settings)


def mass_within(values, xs, ys):
    """Of a map over the display, between each two edges."""
    for axis, edges in ((0, ys / 768), (1, xs / 1024)):
        totals = np.cumsum(np.insert(values, 0, 0, axis), axis)
        places = np.linspace(0, 1, totals.shape[axis])
        values = np.diff(np.apply_along_axis(lambda line: np.interp(edges, places, line), axis, totals), axis=axis)  # noqa: B023
    return values / values.sum()


def landing(env, action):
    while isinstance(env, gym.Wrapper):
        action, env = env.action(action) if isinstance(env, gym.ActionWrapper) else action, env.env
    return env.display.to_pixels(action)


@pytest.mark.parametrize(
    ("algorithm", "wrap"),
    [*(("PPO", wrap) for wrap in WRAPS), ("RecurrentPPO", "grid"), ("RecurrentPPO", "none"), ("SAC", "none")],
)
def test_the_map_matches_a_histogram_of_sampled_actions(algorithm, wrap):
    torch, sb3, contrib = (pytest.importorskip(name) for name in ("torch", "stable_baselines3", "sb3_contrib"))
    env, is_recurrent = WRAPS[wrap](bare()), algorithm == "RecurrentPPO"
    small = {"net_arch": [8], "features_extractor_kwargs": {"cnn_output_dim": 4}}
    kind, settings = (
        getattr(contrib if is_recurrent else sb3, algorithm),
        {"buffer_size": 1} if algorithm == "SAC" else {},
    )
    model = kind(f"MultiInput{'Lstm' * is_recurrent}Policy", env, seed=0, policy_kwargs=small, **settings)
    with torch.no_grad():
        if algorithm != "SAC":
            bias = model.policy.action_net.bias
            bias += torch.randn_like(bias) * (2 if len(bias) > 2 else 0.4)
            getattr(model.policy, "log_std", bias * 0).fill_(-0.9)
    agent = cbenv.as_agent(model)
    cbenv.run(agent, bare(), seed=0, options={"start": START})

    seen = env.reset(seed=0, options={"start": START})[0]
    batch = {key: np.repeat(values[None], 500, axis=0) for key, values in seen.items()}
    points = np.array([landing(env, action) for _ in range(8) for action in model.predict(batch)[0]])
    xs, ys = np.linspace(0, 1024, 9), np.linspace(0, 768, 7)
    if layout_of(env).grid:
        (layout := layout_of(env)).gaze = seen["gaze"]
        xs, ys = ((edges + 1) * side / 2 for edges, side in zip(layout.edges_on_display(), (1024, 768), strict=True))
    counts = np.histogram2d(points[:, 1], points[:, 0], (ys, xs))[0]
    assert counts.sum() == len(points)
    assert abs(mass_within(agent.priority_map(), xs, ys) - counts / len(points)).sum() / 2 < 0.08
    assert abs(mass_within(agent.priority_map()[::-1, ::-1] + 1e-12, xs, ys) - counts / len(points)).sum() / 2 > 0.12


class Even(cbenv.Agent):
    probabilities = np.full(81, 1 / 81)

    def act(self, observation):
        return 0

    def action_probabilities(self):
        return self.probabilities


def test_a_cells_probability_is_spread_over_its_area():
    cbenv.run(agent := Even(), env := RetinalCells(bare()), seed=0, options={"start": START})
    xs, ys = env.unwrapped.retina.display_edges(START, (9, 9))
    density = agent.priority_map()[0, -1] / 16  # A pixel of the map is 4 x 4 of the display's.
    assert density == pytest.approx(1 / 81 / (np.diff(xs)[-1] * np.diff(ys)[0]), 1e-3)
    assert agent.maps()["Priority"].sum() == pytest.approx(1)


@pytest.mark.parametrize(("given", "cause"), [(np.full(80, 1 / 80), "81 cells"), (np.arange(81.0), "not logits")])
def test_wrong_probabilities_are_refused(given, cause):
    (agent := Even()).probabilities = given
    cbenv.run(agent, RetinalCells(bare()))
    with pytest.raises(ValueError, match=cause):
        agent.priority_map()


@pytest.mark.parametrize("wrap", ["none", "grid", "retinal", "relative", "rescaled"])
def test_the_action_toward_a_point_lands_by_it(wrap):
    env = WRAPS[wrap](bare())
    (layout := layout_of(env)).gaze = env.reset(options={"start": START})[0]["gaze"]
    action, _ = layout.action_toward(env.unwrapped.display.to_action((340, 470)))
    assert landing(env, action) == pytest.approx((340, 470), abs=33 if layout.grid else 0.01)


def test_a_deterministic_policy_has_no_map():
    sb3 = pytest.importorskip("stable_baselines3")
    cbenv.run(agent := cbenv.as_agent(sb3.DQN("MultiInputPolicy", GazeGrid(bare()), buffer_size=1)), bare())
    assert (agent.priority_map(), agent.maps()) == (None, {})


def test_a_subclass_of_our_policy_is_not_replaced_by_the_twin():
    sb3, torch = pytest.importorskip("stable_baselines3"), pytest.importorskip("torch")
    from cbenv_agents.rl import PriorityMapPolicy

    class FirstCell(PriorityMapPolicy):
        def _predict(self, observation, deterministic=False):
            return torch.zeros(1, dtype=torch.long)

    x, y = cbenv.run(sb3.PPO(FirstCell, RetinalCells(bare())), bare(), seed=0).scanpath.xy[-1]
    assert (x, y) < (200, 200) and y < 200
