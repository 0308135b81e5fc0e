import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

# The tests already run in several processes.
os.environ.setdefault("OMP_NUM_THREADS", "1")
_STARTUP = str(Path(__file__).with_name("startup"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), _STARTUP]))
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of a real data set, by name."""

    def folder(name):
        path = Path(os.environ.get("CBENV_DATA", ""), name)
        if "CBENV_DATA" not in os.environ or not path.is_dir():
            pytest.skip(f"needs {name} in CBENV_DATA")
        return path

    return folder


@pytest.fixture
def pair():
    """A smooth 160 x 120 scene, a copy with a dark square at x 100-119 and y 30-49, and that square's mask."""
    x, y = np.meshgrid(np.arange(160), np.arange(120))
    a = np.stack([90 + x, 100 + y, 220 - x // 2], axis=-1).astype(np.uint8)
    mask = (x >= 100) & (x < 120) & (y >= 30) & (y < 50)
    return a, np.where(mask[..., None], np.uint8(20), a), mask


@pytest.fixture
def save(tmp_path):
    """Write an array or a Pillow image into the test's folder."""

    def write(name, image, **options):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(path, **options)
        return path

    return write


@pytest.fixture
def tiny_recipes(monkeypatch):
    """Training takes one or two small updates, and is evaluated on two test scenes."""
    training = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)
    usual = training._recipe
    tiny = {"steps": 64, "envs": 2, "steps_an_update": 64, "batch_size": 32}
    monkeypatch.setattr(training, "_recipe", lambda *given: replace(usual(*given), **tiny))
    monkeypatch.setattr("cbenv_agents.rl.reinforcing.TEST_SCENES", 2)
    monkeypatch.setattr("cbenv_agents.rl.imitation.fitting.MOST_ROUNDS", 4)


@pytest.fixture
def scrambled():
    """An untrained model of one of our policies, with every weight random, so that each layer matters."""
    sb3, torch = pytest.importorskip("stable_baselines3"), pytest.importorskip("torch")
    from cbenv_agents.rl.interface import default_policy, find_policy

    def make(env, remembers=False):
        policy = find_policy(default_policy(env, remembers))
        cls, settings = policy.sb3_policy(wrapped := policy.wrap(env))
        model = sb3.PPO(cls, wrapped, n_steps=64, seed=0, policy_kwargs=settings)
        with torch.no_grad():
            for weights in model.policy.parameters():
                weights += 0.1 * torch.randn_like(weights)
        return model, wrapped

    return make


@pytest.fixture
def cli(tmp_path):
    """Run the cbenv command in the test's folder, with no screen."""

    def run(*arguments, wait=True, most_file_bytes=None, **variables):
        hidden = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")
        env = {name: value for name, value in os.environ.items() if name not in hidden} | variables
        command = [sys.executable, "-m", "cbenv", *map(str, arguments)]
        if most_file_bytes:  # Stands for a full disk.
            limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, [{most_file_bytes}] * 2)"
            command[1:3] = ["-B", "-c", f"{limit}; from cbenv.cli import main; main()"]
        if not wait:
            return subprocess.Popen(command, cwd=tmp_path, env=env, stderr=subprocess.PIPE, text=True)
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=600)

    return run


@pytest.fixture(scope="session")
def tiny_backbones(tmp_path_factory):
    """The folders of an untrained transformer and an untrained convolutional network, by kind."""
    transformers, folder = pytest.importorskip("transformers"), tmp_path_factory.mktemp("backbones")
    pytest.importorskip("torch").manual_seed(0)
    configs = {
        "vit": transformers.ViTConfig(hidden_size=16, num_hidden_layers=1, num_attention_heads=1, intermediate_size=8),
        "resnet": transformers.ResNetConfig(embedding_size=8, hidden_sizes=[8, 12], depths=[1, 1], layer_type="basic"),
    }
    for name, config in configs.items():
        transformers.AutoModel.from_config(config).save_pretrained(folder / name)
    return {name: str(folder / name) for name in configs}


@pytest.fixture
def hub_model():
    """Skips unless a pretrained network can be loaded."""
    pytest.importorskip("transformers")
    from cbenv import InputError
    from cbenv_agents.backbone import load_backbone

    def load(name="facebook/dinov2-small"):
        try:
            return load_backbone(name)
        except InputError as error:
            pytest.skip(str(error))

    return load


@pytest.fixture
def browse():
    """A file in a real browser, at a desktop's width and a phone's. It must fit, raise nothing and fetch nothing."""

    def pages(path):
        if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
            pytest.skip("needs chromium on PATH")
        with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium)
            for width in (1280, 360):
                page, faults = browser.new_page(viewport={"width": width, "height": 800}), []
                page.on("pageerror", faults.append)
                page.on("request", lambda request, seen=faults: request.url.startswith("http") and seen.append(request))
                page.goto(path.as_uri())
                assert page.evaluate("document.documentElement.scrollWidth") <= width
                yield page
                assert not faults

    return pages
