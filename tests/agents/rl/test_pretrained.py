import csv
import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv_agents import backbone
from cbenv_agents.rl.card import env_card
from cbenv_agents.rl.interface import find_policy
from cbenv_agents.rl.pretrained import features
from cbenv_agents.rl.weights import weights_of

sb3, torch = pytest.importorskip("stable_baselines3"), pytest.importorskip("torch")
SHARP = {"retina_size": (224, 168), "beta": 0, "retina_noise": 0}


@pytest.fixture
def passes(monkeypatch):
    """The shape of each picture that a backbone reads."""
    shapes, read = [], features.patch_features
    monkeypatch.setattr(
        features, "patch_features", lambda image, *rest: shapes.append(image.shape) or read(image, *rest)
    )
    features._read.cache_clear()
    return shapes


@pytest.mark.parametrize(
    ("kind", "task", "arguments"), [("vit", "VisualSearch", {}), ("resnet", "Flicker", {"eye": "human"})]
)
def test_the_bare_network_gives_the_probabilities_of_the_torch_head(kind, task, arguments, tiny_backbones):
    policy = find_policy(f"pretrained,backbone={tiny_backbones[kind]}")
    env = policy.wrap(bare := gym.make(f"cbenv/{task}-v1", **arguments))
    network, settings = policy.sb3_policy(env)
    model = sb3.PPO(network, env, n_steps=64, seed=0, policy_kwargs=settings)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights += 0.1 * torch.randn_like(weights)
    weights, beneath = weights_of(model, env_card(env)), []
    bare_network = weights.network(weights.card, weights.arrays)
    env.env.env = gym.wrappers.TransformObservation(env.env.env, lambda seen: beneath.append(seen) or seen, None)
    for seen in (env.reset(seed=0)[0], env.step(40)[0], env.step(700)[0]):
        assert seen in env.observation_space
        expected = model.policy.get_distribution(model.policy.obs_to_tensor(seen)[0]).distribution.logits[0].detach()
        logits = bare_network.logits(beneath.pop(0))[0].ravel()
        assert logits.std() > 0.1
        np.testing.assert_allclose(logits - np.logaddexp.reduce(logits), expected, atol=2e-3)
    assert bare.unwrapped.scanpath.xy.shape == (3, 2)


@pytest.mark.parametrize(("eyes", "count"), [(SHARP, 1), ({"retina_noise": 0}, 4)])
def test_a_view_that_has_not_changed_is_read_once(eyes, count, tiny_backbones, passes):
    env = find_policy(f"pretrained,backbone={tiny_backbones['vit']}").wrap(gym.make("cbenv/FreeViewing-v1", **eyes))
    passes.clear()
    for _ in range(2):
        env.reset(seed=0)
        for cell in (5, 300, 300, 600):
            env.step(cell)
    assert passes == [(168, 224, 3)] * count


@pytest.mark.parametrize("kind", ["vit", "resnet"])
def test_features_lie_where_their_pixels_do(kind, tiny_backbones):
    plain = np.full((168, 224, 3), 90, np.uint8)
    marked = plain.copy()
    marked[118:134, 40:56] = (255, 0, 0)
    one, other = (backbone.patch_features(image, tiny_backbones[kind], 224 * 168) for image in (plain, marked))
    row, column = np.unravel_index(abs(one - other).sum(axis=2).argmax(), one.shape[:2])
    assert ((column + 0.5) / one.shape[1], (row + 0.5) / one.shape[0]) == pytest.approx((48 / 224, 0.75), abs=0.07)


@pytest.mark.parametrize(
    ("file", "settings", "mean", "std"),
    [
        ("preprocessor_config.json", {"image_mean": [0.4] * 3, "image_std": [0.25] * 3}, 0.4, 0.25),
        ("preprocessor_config.json", {"do_normalize": False}, 0, 1),
        ("preprocessor_config.json", {"do_normalize": False, "do_rescale": False}, 0, 1 / 255),
        ("processor_config.json", {"image_processor": {"image_processor_type": "ViTImageProcessor"}}, 0.5, 0.5),
    ],
)
def test_a_folders_own_normalization_is_used(file, settings, mean, std, tiny_backbones, tmp_path):
    folder = shutil.copytree(tiny_backbones["vit"], tmp_path / "vit")
    (folder / file).write_text(json.dumps(settings))
    loaded = backbone.load_backbone(str(folder))
    np.testing.assert_allclose([loaded.mean, loaded.std], [[mean] * 3, [std] * 3], atol=1e-6)


def test_a_backbone_with_another_networks_weights_is_refused(tiny_backbones, tmp_path):
    folder = shutil.copytree(tiny_backbones["resnet"], tmp_path / "mixed")
    shutil.copy(Path(tiny_backbones["vit"], "config.json"), folder)
    with pytest.raises(cbenv.InputError, match="of the weights of its ViTModel"):
        backbone.load_backbone(str(folder))


def test_with_no_copy_and_no_connection_it_says_how_to_give_a_folder(cli, tmp_path):
    pytest.importorskip("transformers")
    offline = {"HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path / "none"), "HF_HUB_CACHE": str(tmp_path / "none")}
    done = cli("run", "FreeViewing", "--agent", "scanpath", **offline)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "backbone=FOLDER" in done.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pretrained,backbon=x", "has no setting 'backbon'; choose from backbone, tunes_embedding"),
        ("pretrained,tunes_embedding=2", "cannot be 2"),
        ("map,remembers=true", "has no setting 'remembers'"),
    ],
)
def test_a_wrong_setting_is_named(text, message):
    with pytest.raises(cbenv.InputError, match=message):
        find_policy(text)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["facebook/dinov2-small", "microsoft/resnet-50"])
def test_published_backbones_train_on_reward_and_play(name, hub_model, tiny_recipes, tmp_path):
    from cbenv_agents.rl import train

    hub_model(name)
    settings = {"policy": f"pretrained,backbone={name}", "env_kwargs": SHARP | {"max_saccades": 8}, "progress": False}
    model = train("VisualSearch", tmp_path, **settings)
    agents = [cbenv.load_agent(str(path)) for path in (model, model.with_name("policy.npz"))]
    one, other = (cbenv.run(agent, gym.make(agent.env_id, **agent.env_kwargs), seed=1) for agent in agents)
    assert one.scanpath == other.scanpath
    assert np.ptp(agents[0].priority_map()) > 0
    assert name in str(np.load(model.with_name("policy.npz"))["command"])


@pytest.mark.slow
def test_it_learns_from_people_what_only_the_features_show(tiny_backbones, tiny_recipes, save, tmp_path, monkeypatch):
    """Simulated viewers look at the red one of four discs. The mosaic is blinded, so the head must use the backbone."""
    from cbenv_agents.rl import train

    monkeypatch.setattr("cbenv_agents.rl.memory.memory.picture_channels", lambda mosaic: [0.0] * 10)
    monkeypatch.setattr("cbenv_agents.rl.imitation.fitting.MOST_ROUNDS", 12)
    rng, rows = np.random.default_rng(0), ["subject,stimulus,x,y,duration_ms"]
    for number in range(30):
        image, places = np.full((768, 1024, 3), 90, np.uint8), rng.permutation(12)[:4]
        for place, color in zip(places[::-1], [(0, 0, 255), (0, 255, 0), (255, 255, 255), (255, 0, 0)], strict=True):
            x, y = 128 + 256 * (place % 4), 128 + 256 * (place // 4)
            image[y - 50 : y + 50, x - 50 : x + 50] = color
        save(f"study/{number}.png", image)
        for who in range(6):
            rows += [f"p{who},{number}.png,{a},{b},200" for a, b in (rng.uniform(0, 700, 2), rng.normal((x, y), 15))]
    (tmp_path / "study/gaze.csv").write_text("\n".join(rows))
    policy = f"pretrained,backbone={tiny_backbones['vit']}"
    people = {"imitate": "viewing", "data": tmp_path / "study"}
    train("FreeViewing", tmp_path / "run", policy=policy, env_kwargs=SHARP, progress=False, **people)
    with (tmp_path / "run/imitation.csv").open() as file:
        assert max(float(row["held_out_bits"]) for row in csv.DictReader(file)) > 4
