"""Pins a release. With that release installed, `python pin.py FOLDER` writes what test_released.py holds later code to.

The recordings come from a scripted hand and the gaze table is made up, so nothing here is a person's data.
"""

import importlib
import inspect
import itertools
import json
import os
import pkgutil
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np

import cbenv
from cbenv.cli import main

SMALL = {"retina_size": 36, "beta": 0.03, "time_limit_ms": 4000}
EPISODES = [
    ("ChangeBlindness", {"time_limit_ms": 4000}),
    ("ChangeBlindness", {"catch_rate": 0.5, "disruptor": "mudsplash", "change_size": 250, "time_limit_ms": 1500}),
    ("Flicker", {"time_limit_ms": 2000}),
    ("Flicker", {"dwell_ms": 500, "change_size": 250, "retina_noise": 0}),
    ("VisualSearch", {"max_saccades": 5}),
    ("Platformer", {"time_limit_ms": 2000}),
    ("Platformer", {"level": "practice", "variant": "small", "observation": "state"}),
    ("PlatformerControl", {"time_limit_ms": 1000}),
]


def episodes(name, arguments):
    """Each step's results through several episodes. Of an observation, its mean and a few of its values."""
    env, rng = gym.make(f"cbenv/{name}-v0", **arguments), np.random.default_rng(0)
    results = [env.reset(seed=7)]
    for step in range(20):
        if step % 2 == 0:  # Held for two steps, so that a dwell can end a trial.
            shares = rng.random(3)
            action = (shares * (20, 15, 6)).astype(int) if "Control" in name else np.float32(2 * shares[:2] - 1)
        results.append(env.step(action))
        if any(results[-1][2:4]):
            results[-1] += (np.column_stack([env.unwrapped.scanpath, env.unwrapped.scanpath.start_ms]).tolist(),)
            results.append(env.reset())
    return [[{key: _sample(values) for key, values in seen.items()}, *rest] for seen, *rest in results]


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
    kinds = type(gym.make(env_id).unwrapped).__mro__
    found = [parameters(kind.__init__)[1:] for kind in kinds if "__init__" in vars(kind)]
    return sorted({name for own in found for name, kind, _ in own if kind == "KEYWORD_ONLY"})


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


def _record(hand, *arguments):
    from cbenv.play import console
    from cbenv.rendering.window import Window

    pointers = iter(hand)
    console.Window = lambda fps: Window(0)
    console.Console.controls = lambda _: console.Controls(next(pointers), False, True, False, True)
    main(["play", *arguments])


def _stored_files():
    from stable_baselines3 import PPO

    from cbenv_agents.rl import recipes, training

    Path("level.txt").write_text("P.......w.......G.\n##################\n")
    small = ["--set", "display_size=(96,72)", "--set", "pixels_per_degree=4", "--set", "dwell_ms=500"]
    hand = itertools.chain([(48, 36)], [(10, 10)] * 8, [(80, 20)] * 8, itertools.repeat((30, 60)))
    _record(hand, "Flicker", "--trials", "1", "--out", "flicker-recording", *small)
    hand = ((160 + step, 120 + step) for step in itertools.count())
    _record(hand, "Platformer", "--set", "level=level.txt", "--out", "game-recording")
    Path("made-up.csv").write_text("subject,stimulus,x,y,duration_ms\n=p,desk,10.5,20,200\n=p,desk,300,40,\n")
    main(["data", "convert", "made-up.csv", "--out", "gaze.csv"])
    cbenv.bench("flicker", ["difference", "center"], limit=6, runs=2, out="results")

    env_id = "cbenv/ChangeBlindness-v0"
    recipes.RECIPES[env_id] = replace(recipes.RECIPES[env_id], envs=2, steps_an_update=256)
    unlink, Path.unlink = Path.unlink, lambda *_, **__: None  # Keeps the checkpoint.
    training.train(env_id, "run", steps=512, env_kwargs=SMALL)
    Path.unlink = unlink
    network = {"net_arch": [4], "features_extractor_kwargs": {"cnn_output_dim": 4}}
    PPO("MultiInputPolicy", gym.make(env_id, retina_size=36), policy_kwargs=network, seed=0).save("stock.zip")
    # Pictures are for people, and no program opens them again.
    for name in ("made-up.csv", "results/report.html", "run/curve.png"):
        Path(name).unlink()
    return {
        name: cbenv.run(agent, gym.make(env_id, time_limit_ms=4000, **agent.env_kwargs), seed=0).scanpath.xy.tolist()
        for name in ("run/model.zip", "run/policy.npz", "stock.zip")
        for agent in [cbenv.load_agent(name)]
    }


if __name__ == "__main__":
    from importlib.metadata import entry_points

    from cbenv.scoring.suite import SUITES

    os.environ["SDL_VIDEODRIVER"] = "dummy"
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    _write("names.json", dict(_public_names()))
    _write("commands.json", dict(commands()))
    _write("arguments.json", {env_id: env_arguments(env_id) for env_id in gym.registry if env_id.startswith("cbenv/")})
    plugins = {group: sorted(entry_points(group=f"cbenv.{group}").names) for group in ("agents", "saliency")}
    _write("plugins.json", plugins | {"suites": sorted(SUITES)})
    _write("episodes.json", {json.dumps(case): episodes(*case) for case in EPISODES})
    _write("scanpaths.json", _stored_files())
