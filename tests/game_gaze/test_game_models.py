import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.files.stored_arrays import load_arrays, save_arrays
from cbenv.game_gaze.blend import Blend
from cbenv.game_gaze.masks import blur
from cbenv.game_gaze.network import probabilities
from cbenv.wrappers import Foveate


class Dots(gym.Env):
    """A red dot and a green one jump about."""

    observation_space, action_space = gym.spaces.Box(0, 255, (48, 64, 3), np.uint8), gym.spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return self.step(0)[0], {}

    def step(self, action):
        frame, (self.red, green) = np.zeros((48, 64, 3), np.uint8), self.np_random.integers(6, [58, 42], (2, 2))
        for channel, (x, y) in enumerate([self.red, green]):
            frame[y - 3 : y + 3, x - 3 : x + 3, channel] = 255
        return frame, 0.0, False, False, {}


def thirds(masks, cells):
    gaze = (np.column_stack([cells % 16, cells // 16]) + 0.5) / [16, 12]
    parts = np.array_split(np.arange(len(cells)), 3)
    return [({name: mask[part] for name, mask in masks.items()}, gaze[part]) for part in parts]


def test_a_blend_leaves_out_a_mask_that_helps_only_for_a_while():
    rng = np.random.default_rng(0)
    masks = {name: np.exp(blur(rng.normal(size=(3000, 12, 16)), 2) / 5) for name in ("steady", "passing")}
    logs = 1.5 * np.log(masks["steady"]) + (np.arange(3000) >= 2000)[:, None, None] * 1.5 * np.log(masks["passing"])
    folds = thirds(masks, (logs.reshape(3000, -1) + rng.gumbel(size=(3000, 192))).argmax(axis=1))
    assert list(Blend.fit(folds).powers) == ["steady"]
    assert set(Blend.fit(folds[-1:]).powers) == {"steady", "passing"}


def test_a_blend_finds_the_powers_that_gaze_was_drawn_with():
    rng = np.random.default_rng(0)
    masks = {name: np.exp(blur(rng.normal(size=(3000, 12, 16)), 2) / 5) for name in ("a", "b", "noise")}
    truth = masks["a"] ** 1.5 * masks["b"] ** 0.5
    cells = (np.log(truth).reshape(3000, -1) + rng.gumbel(size=(3000, 192))).argmax(axis=1)
    blend = Blend.fit(thirds(masks, cells))
    assert [blend.powers.get(name, 0) for name in masks] == pytest.approx([1.5, 0.5, 0], abs=0.2)
    assert np.corrcoef(blend(masks).ravel(), (truth / truth.sum(axis=(1, 2), keepdims=True)).ravel())[0, 1] > 0.97


def test_the_network_without_torch_is_the_one_with_it():
    fitting = pytest.importorskip("cbenv_agents.game_gaze", exc_type=ImportError)
    channels = np.random.default_rng(0).integers(-128, 128, (2, 20, 28, 6), np.int8)
    network = fitting.GazeNetwork(6).eval()
    expected = network(fitting.torch.tensor(channels)).softmax(1).detach().numpy().reshape(2, 10, 14)
    weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    np.testing.assert_allclose(probabilities(weights, channels), expected, rtol=1e-3)


@pytest.mark.slow
def test_a_model_of_a_player_who_watches_the_red_dot_watches_it_in_the_game(save, tmp_path):
    pytest.importorskip("torch")
    game, rows = Dots(), ["frame,x,y"]
    game.reset(seed=0)
    for number in range(120):
        save(f"game/{number}.png", game.step(0)[0])
        rows.append(f"{number},{game.red[0]},{game.red[1]}")
    (tmp_path / "game/gaze.csv").write_text("\n".join(rows))
    scores = cbenv.bench("game-gaze", ["center"], data=tmp_path / "game", out=tmp_path, progress=False).baselines
    assert min(scores["best"]["nss"].value, scores["learned"]["nss"].value) > 1.5 * scores["motion"]["nss"].value > 2

    env, errors = Foveate(game, gaze_model=(file := tmp_path / "gaze_model.npz")), []
    assert env.action_space == game.action_space
    env.reset(seed=1)
    for _ in range(20):
        errors.append(np.linalg.norm(env.display.to_pixels(env.step(0)[0]["gaze"]) - game.red))
    assert np.median(errors) < 3

    arrays = load_arrays(file, kind := "a model of gaze in a game")
    for name in ("blend", "top_down/center", "network 0/first.weight"):
        save_arrays(file, kind, arrays | {name: arrays[name].ravel()[:0]})
        with pytest.raises(cbenv.InputError, match="damaged"):
            Foveate(game, gaze_model=file)


@pytest.mark.slow
def test_without_torch_the_learned_model_is_left_out_and_the_note_says_so(cli, save, tmp_path):
    game = Dots()
    for number in range(40):
        save(f"game/{number}.png", game.reset(seed=number)[0])
    (tmp_path / "game/gaze.csv").write_text("\n".join(["frame,x,y", *(f"{n},{n + 5},9" for n in range(40))]))
    (tmp_path / "torch.py").write_text("raise ModuleNotFoundError(name='torch')")
    printed = cli("bench", "game-gaze", "--data", "game", "--agent", "center", "--jobs", 1).stdout
    assert "best (baseline)" in printed and "learned (baseline)" not in printed and "needs torch" in printed
