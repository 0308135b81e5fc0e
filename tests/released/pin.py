"""Pins a release. With that release installed, `python pin.py FOLDER` writes what test_released.py holds later code to.

It stores the formats that are new in the release, so each release rewrites its last part. The gaze is made up, so
nothing here is a person's data.
"""

import importlib
import inspect
import json
import os
import pkgutil
import re
import runpy
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
from click.testing import CliRunner
from PIL import Image

import cbenv
from cbenv.cli import main

SMALL = {"retina_size": 36, "beta": 0.03, "time_limit_ms": 4000}
OWN_TASK = Path(__file__).with_name("own_task.py")
EPISODES = [
    ("ChangeBlindness-v1", {"time_limit_ms": 4000}),
    ("ChangeBlindness-v1", {"catch_rate": 0.5, "disruptor": "mudsplash", "change_size": 250, "time_limit_ms": 1500}),
    ("ChangeBlindness-v1", {"report": "button", "change_size": 250}),
    ("Flicker-v1", {"time_limit_ms": 2000}),
    ("Flicker-v1", {"dwell_ms": 500, "change_size": 250, "retina_noise": 0}),
    ("Flicker-v1", {"image_ms": 200, "blank_ms": 400, "time_limit_ms": 3000}),
    ("VisualSearch-v1", {"max_saccades": 5}),
    ("Platformer-v1", {"time_limit_ms": 2000}),
    ("Platformer-v1", {"level": "practice", "variant": "small", "observation": "state"}),
    ("PlatformerControl-v1", {"time_limit_ms": 1000}),
    ("Quiz", {}),
    ("Quiz", {"eye": "right"}),
]
RUNS = {
    "memory": ("ChangeBlindness", {"env_kwargs": SMALL, "memory": True}),
    "near": ("ChangeBlindness", {"env_kwargs": SMALL, "imitate": "viewing", "data": "photos"}),
    "control": ("PlatformerControl", {"env_kwargs": {"time_limit_ms": 2000}, "memory": True}),
}


def make(name, arguments):
    if name == "Quiz":
        return runpy.run_path(str(OWN_TASK))[name](**arguments)
    return gym.make(f"cbenv/{name}" if "-v" in name else f"cbenv/{name}-v0", **arguments)


def episodes(name, arguments):
    """Each step's results through several episodes. Of an observation, its mean and a few of its values."""
    env, rng = make(name, arguments), np.random.default_rng(0)
    results = [env.reset(seed=7)]
    for step in range(20):
        if step % 2 == 0:  # Held for two steps, so that a dwell can end a trial.
            shares = rng.random(3)
            gaze = np.float32(2 * shares - (1, 1, 1.5))[: env.action_space.shape[0]]
            action = (shares * (20, 15, 6)).astype(int) if "Control" in name else gaze
        results.append(env.step(action))
        if any(results[-1][2:4]):
            results[-1] += (np.column_stack([env.unwrapped.scanpath, env.unwrapped.scanpath.start_ms]).tolist(),)
            results.append(env.reset())
    return [[{key: _sample(values) for key, values in seen.items()}, *rest] for seen, *rest in results]


def scanpath(agent_text, env_id):
    """Of a saved agent, or of a game-gaze model."""
    is_model = agent_text.endswith("gaze_model.npz")
    agent = cbenv.load_agent("random" if is_model else agent_text)
    if env_id.startswith("cbenv/"):
        env = gym.make(env_id, **({} if "Search" in env_id else {"time_limit_ms": 4000}) | agent.env_kwargs)
    else:
        game = gym.make(env_id, render_mode="rgb_array")
        env = cbenv.wrappers.Foveate(game, retina_size=36, gaze_model=agent_text if is_model else None)
    return cbenv.run(agent, env, seed=0).scanpath.xy.tolist()


def make_photos(folder):
    folder.mkdir()
    Image.linear_gradient("L").save(folder / "desk.png")
    points = np.random.default_rng(0).integers(256, size=(48, 2))
    rows = [f"p{number // 8},desk,{x},{y}" for number, (x, y) in enumerate(points)]
    (folder / "gaze.csv").write_text("\n".join(["subject,stimulus,x,y", *rows]))


def _sample(values):
    return [round(float(values.mean()), 4), *values.ravel()[:: values.size // 6 + 1].astype(float).round(4).tolist()]


def parameters(target):
    """Each one's name, kind and default."""
    try:
        found = inspect.signature(target).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, "required" if p.default is p.empty else _plain(p.default)] for p in found]


def _plain(value):
    return repr(value) if isinstance(value, bool | int | float | str | tuple | None) else "object"


def commands(command=main, name="cbenv"):
    yield name, sorted(option for parameter in command.params for option in parameter.opts if option[0] == "-")
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def env_arguments(env_id):
    return sorted([*gym.make(env_id).unwrapped.defaults(), "id_version", "render_mode"])


def _public_names():
    packages = [importlib.import_module(name) for name in ("cbenv", "cbenv_agents")]
    inner = [found.name for root in packages for found in pkgutil.walk_packages(root.__path__, f"{root.__name__}.")]
    listed = {"cbenv.atomic": ["atomic_path", "refuse_to_replace", "write_text"]}  # The examples import these.
    for module in [*packages, *map(importlib.import_module, inner)]:
        for name in getattr(module, "__all__", listed.get(module.__name__, [])):
            target, path = getattr(module, name), f"{module.__name__}:{name}"
            yield path, parameters(target)
            for kind in target.__mro__ if isinstance(target, type) else ():
                for member in vars(kind) if kind.__module__.startswith("cbenv") else ():
                    if member[0] != "_":
                        value = getattr(target, member)
                        yield f"{path}.{member}", parameters(value) if inspect.isroutine(value) else []


def _write(path, document):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _trained_policies():
    from stable_baselines3 import PPO

    from cbenv_agents.rl import training

    usual = training.recipe_for
    training.recipe_for = lambda *given: replace(usual(*given), envs=2, steps_an_update=256)
    make_photos(Path("photos"))
    unlink, Path.unlink = Path.unlink, lambda *_, **__: None  # Keeps the checkpoints.
    for name, (env_name, settings) in RUNS.items():
        training.train(env_name, name, steps=512, **settings)
    Path.unlink = unlink
    training.train("VisualSearch", "map", steps=256, env_kwargs={"retina_size": 36})
    shutil.rmtree("photos")
    Path("control/checkpoint.zip").unlink()
    control = PPO.load("control/model.zip")
    control.policy.optimizer.state.clear()  # Two thirds of the file.
    control.save("control/model.zip")
    tasks = {"map": "VisualSearch"} | {name: env_name for name, (env_name, _) in RUNS.items()}
    return {f"{name}/{file}": f"cbenv/{tasks[name]}-v1" for name in tasks for file in ("model.zip", "policy.npz")}


def _saved_agents():
    from sb3_contrib import RecurrentPPO
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

    from cbenv.wrappers import Foveate, GazeGrid, RelativeSaccades, StackViews

    def saved(name, algorithm, policy, env, wrap=None, **own):
        network = {"net_arch": [4], "features_extractor_kwargs": {"cnn_output_dim": 4}, **own}
        model = algorithm(policy, env, n_steps=16, batch_size=16, n_epochs=1, policy_kwargs=network, seed=0).learn(16)
        model.policy.optimizer.state.clear()
        cbenv.save_agent(model, name, wrap)

    def flicker():
        return gym.make("cbenv/Flicker-v1", retina_size=36)

    stacked = VecFrameStack(DummyVecEnv([lambda: RelativeSaccades(flicker(), 40)]), 2)
    saved("normalised.zip", PPO, "MultiInputPolicy", VecNormalize(stacked, norm_obs_keys=["gaze", "time"]))
    grid = GazeGrid(StackViews(flicker(), 2), (4, 3))
    saved("recurrent.zip", RecurrentPPO, "MultiInputLstmPolicy", grid, lstm_hidden_size=4)
    game = Foveate(gym.make("CartPole-v1", render_mode="rgb_array"), retina_size=36)
    saved("game.zip", PPO, "MultiInputPolicy", StackViews(game, 2))
    on_flicker = ["normalised.zip", "recurrent.zip,deterministic=False"]
    return dict.fromkeys(on_flicker, "cbenv/Flicker-v1") | {"game.zip": "CartPole-v1"}


def _results():
    cbenv.bench("flicker", ["difference", "center"], limit=6, runs=2, out="results")
    cbenv.bench("game-gaze", ["center"], data=Path(__file__).with_name("0.1.0") / "game-recording", out="game")
    Path("game/gaze_model.npz").rename("gaze_model.npz")
    shutil.rmtree("game")
    Path("comparison.txt").write_text(CliRunner().invoke(main, ["compare", "results", "difference", "center"]).output)
    return {"gaze_model.npz": "CartPole-v1"}


def _manual():
    Path("manual").mkdir()
    root = Path(cbenv.__file__).parents[1]
    for page in {root / "README.md", *(root / "docs").rglob("*.md")} - {root / "docs/tutorial.md"}:
        if blocks := re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
            name = page.relative_to(root).with_suffix(".txt").as_posix().lower().removeprefix("docs/")
            Path("manual", name.replace("/", "-")).write_text("\n".join(blocks))


if __name__ == "__main__":
    from importlib.metadata import entry_points

    os.environ["SDL_VIDEODRIVER"] = "dummy"
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    _write("names.json", dict(_public_names()))
    _write("commands.json", dict(commands()))
    _write("arguments.json", {env_id: env_arguments(env_id) for env_id in gym.registry if env_id.startswith("cbenv/")})
    groups = ("agents", "saliency", "suites")
    _write("plugins.json", {group: sorted(entry_points(group=f"cbenv.{group}").names) for group in groups})
    _write("episodes.json", {json.dumps(case): episodes(*case) for case in EPISODES})
    agents = _trained_policies() | _saved_agents() | _results()
    _write("scanpaths.json", {text: {"env": env_id, "xy": scanpath(text, env_id)} for text, env_id in agents.items()})
    _manual()
    for picture in [*Path().rglob("*.png"), Path("results/report.html")]:  # No program opens them again.
        picture.unlink()
