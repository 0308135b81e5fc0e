"""Pins a release. With that release installed, `python pin.py FOLDER` writes what test_released.py holds later code to.

It stores the formats that are new in the release, so each release rewrites it. This is release 0.3's. The gaze is made
up, so nothing here is a person's data.
"""

import json
import os
import re
import shutil
import sys
import zipfile
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from unittest.mock import patch

import gymnasium as gym
import numpy as np
import torch
import transformers
from click.testing import CliRunner
from observed import HUMAN, SMALL, episodes, logits, make_photos, sb3_policy, scanpath
from stable_baselines3 import PPO

import cbenv
from cbenv.cli import main
from cbenv.playing.person import console
from cbenv.rendering.window import Window
from cbenv.scorecard import training as scorecard_training
from cbenv_agents.rl import training

ROOT = Path(cbenv.__file__).resolve().parents[1]
EPISODES = [
    ("ChangeBlindness-v1", {"eye": "human", "time_limit_ms": 4000}),
    ("Flicker-v1", {"eye": "human", "report": "button", "time_limit_ms": 2000}),
    ("Flicker-v1", {"disruptor": "gradual", "time_limit_ms": 2000}),
    ("VisualSearch-v1", {"eye": "human", "max_saccades": 3}),
    ("FreeViewing-v1", {"time_limit_ms": 2000}),
    ("ChangeDetection-v1", {}),
    ("SearchArray-v1", {"eye": "human"}),
    ("Platformer-v1", {"eye": "human", "time_limit_ms": 2000}),
]
RUNS = {
    "map": ("ChangeBlindness", {"env_kwargs": HUMAN}),
    "memory": ("Flicker", {"env_kwargs": HUMAN, "memory": True}),
    "imitated": ("FreeViewing", {"env_kwargs": SMALL, "imitate": "viewing", "data": "photos"}),
    "control": ("PlatformerControl", {"env_kwargs": {"time_limit_ms": 2000}}),
    "recall": ("ChangeDetection", {"env_kwargs": {"retina_size": 36}}),
    "cnn": ("ChangeBlindness", {"env_kwargs": SMALL, "policy": "cnn"}),
    "cnn-stack": ("Flicker", {"env_kwargs": SMALL, "policy": "cnn-stack"}),
    "pretrained": ("FreeViewing", {"env_kwargs": SMALL, "policy": "pretrained,backbone=backbone"}),
    "network": ("ChangeBlindness", {"env_kwargs": SMALL, "policy": "network.py:SmallNetwork"}),
}
WITH_CHECKPOINTS = ("memory", "imitated")


def command(line):
    done = CliRunner().invoke(main, line.split(), catch_exceptions=False, env={"COLUMNS": "200"})
    assert done.exit_code == 0, done.output
    return done.output


def write_json(path, document):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def train_every_policy():
    torch.manual_seed(0)
    config = transformers.ResNetConfig(embedding_size=8, hidden_sizes=[8, 12], depths=[1, 1], layer_type="basic")
    transformers.AutoModel.from_config(config).save_pretrained("backbone")
    shutil.copy(ROOT / "examples/custom_network.py", "network.py")
    usual = training._recipe
    training._recipe = lambda *given: replace(usual(*given), envs=2, steps_an_update=128, batch_size=32)
    for name, (env_name, settings) in RUNS.items():
        with patch.object(Path, "unlink"):  # Keeps the checkpoint.
            training.train(env_name, name, steps=256, **settings)
        if name not in WITH_CHECKPOINTS:
            Path(name, "checkpoint.zip").unlink()
        if name == "network":  # Saved again, it would name the class and no longer hold it.
            continue
        model = PPO.load(f"{name}/model.zip")
        model.policy.optimizer.state.clear()  # Two thirds of the file.
        model.save(f"{name}/model.zip")
    Path("network.py").unlink()  # The zip must hold the class itself.


def write_scanpaths():
    tasks = {}
    for name, (env_name, _) in RUNS.items():
        for file in sorted(Path(name).glob("[mp]*.*p*")):
            tasks[f"{file.as_posix()},deterministic=False"] = f"cbenv/{env_name}-v1"
    for file in ("run/model.zip", "run/policy.npz", "stock.zip,deterministic=True"):
        tasks[f"../0.1.0/{file}"] = "cbenv/ChangeBlindness-v1"
    write_json(
        "scanpaths.json", {text: {"env": env_id, "xy": scanpath(text, env_id)} for text, env_id in tasks.items()}
    )


def observations_for(path):
    """Three steps of the weights' own task. A zip's network takes what its wrappers give, so it gets random ones."""
    if path.suffix == ".zip":
        space = sb3_policy(path).observation_space
        space.seed(0)
        steps = [space.sample() for _ in range(2)]
    else:
        agent = cbenv.load_agent(str(path))
        env = gym.make(agent.env_id.replace("-v0", "-v1"), **agent.env_kwargs)
        env.action_space.seed(0)
        steps = [env.reset(seed=0)[0], *(env.step(env.action_space.sample())[0] for _ in range(2))]
    return {key: np.stack([step[key] for step in steps]) for key in steps[0]}


def write_logits():
    """For the policies of every release so far, and those that this one ships."""
    Path("shipped").mkdir()
    for name in ("change_blindness.npz", "visual_search.npz", "platformer.npz"):
        shutil.copy(ROOT / "agents/rl" / name, "shipped")
    releases = Path("..").resolve()
    zips = [path for path in releases.rglob("*.zip") if path.name not in ("checkpoint.zip", "frames.zip")]
    arrays = {}
    for path in sorted([*zips, *releases.rglob("policy.npz"), *releases.glob("*/shipped/*")]):
        name = path.relative_to(releases).as_posix()
        observations = observations_for(path)
        arrays |= {f"{name}:{key}": values for key, values in observations.items()}
        arrays[f"{name}:logits"] = logits(path, observations).astype(np.float32)
    np.savez_compressed("logits.npz", **arrays)


def write_results():
    seeds = ["difference", "saliency"]
    cbenv.bench("flicker", {"seeds": seeds, "center": "center"}, limit=4, runs=1, out="results")
    Path("comparison.txt").write_text(command("compare results seeds center"))
    cbenv.bench("viewing", ["center"], data="photos", runs=1, out="viewing-results")
    cbenv.bench("change-detection", ["random"], limit=6, runs=1, out="classic-results")


def write_card():
    command("scorecard score center --task visual-search --limit 2 --jobs 1 --out card")
    shutil.copy(ROOT / "cbenv/scorecard/leaderboard.json", "leaderboard.json")
    Path("training").mkdir()
    scorecard_training._begin(Path("training"), scorecard_training._method("map", None), 3, [], False)


def write_recording():
    """Six trials of change detection. In each, the hand presses "different" 600 ms into the probe."""
    moves = cycle([()] * 22 + [("2",)] + [()] * 2)
    clock = [0]

    def controls(_):
        clock[0] += 100
        return console.Controls((512, 384), False, True, True, True, next(moves))

    console.Window = lambda fps: Window(0)
    console.Console.controls = controls
    console.Console.now_ms = lambda _: clock[0]
    command("play ChangeDetection --trials 6 --out recording")


def write_minari_set():
    os.environ["MINARI_DATASETS_PATH"] = str(Path("minari").absolute())
    Path("pairs").mkdir()
    shutil.copytree("../0.1.0/flicker-recording", "pairs", dirs_exist_ok=True)
    command("data export flicker-gaze --data pairs --set retina_size=36 --minari lab/people-v0")
    shutil.rmtree("pairs")


def compress(path):
    """SB3 stores a zip's members as they are."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def write_manual():
    Path("manual").mkdir()
    for page in {ROOT / "README.md", *(ROOT / "docs").rglob("*.md")} - {ROOT / "docs/tutorial.md"}:
        if blocks := re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
            name = page.relative_to(ROOT).with_suffix(".txt").as_posix().lower().removeprefix("docs/")
            Path("manual", name.replace("/", "-")).write_text("\n".join(blocks))


if __name__ == "__main__":
    os.environ["SDL_VIDEODRIVER"] = "dummy"
    os.environ["CBENV_DATA"] = "none"
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    make_photos(Path("photos"))
    write_json("episodes.json", {json.dumps(case): episodes(*case) for case in EPISODES})
    write_minari_set()
    write_recording()
    write_results()
    write_card()
    train_every_policy()
    write_scanpaths()
    write_logits()
    write_manual()
    shutil.rmtree("photos")
    for archive in Path().rglob("*.zip"):
        compress(archive)
    for suffix in ("png", "html", "pdf", "svg", "tex"):  # No program opens them again.
        for picture in Path().rglob(f"*.{suffix}"):
            picture.unlink()
