"""Places and platforms that differ from a developer's."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import cbenv
from cbenv.scoring.engine import workers

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_kernels_compile_where_nothing_can_be_written(tmp_path):
    """A file stands where each cache folder would go, which stops even root."""
    package = shutil.copytree(ROOT / "cbenv", tmp_path / "cbenv", ignore=shutil.ignore_patterns("__pycache__"))
    for module in package.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    script = """
import numba, cbenv, cbenv.platformer, cbenv.vision.retina_kernels as kernels
print(cbenv.__file__, cbenv.vision.Retina(beta=0).to_retina((256, 192), (0, 0)).round())
numba.njit(cache=True)(kernels.to_retina.py_func)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.stdout == f"{package / '__init__.py'} [21. 21.]\n"
    assert "no locator available" in done.stderr  # Plain numba does refuse here.


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    assert workers.usable_jobs(128) == 128
    monkeypatch.setattr(workers.sys, "platform", "win32")
    assert (workers.usable_jobs(128), workers.usable_jobs(8)) == (61, 8)


def test_the_wrong_pygame_is_named_with_the_remedy(cli, tmp_path):
    (tmp_path / "pygame.py").touch()
    refused = cli("run", "Flicker", "--agent", "center", "--window")
    assert refused.returncode == 2
    assert "pygame has overwritten pygame-ce" in refused.stderr


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {"cbenv": "cbenv", "agents": "cbenv_agents", "levels": "cbenv_levels"}
    found = [path.parent.relative_to(ROOT).parts for top in folders for path in (ROOT / top).rglob("__init__.py")]
    assert sorted(listed) == sorted(".".join([folders[top], *rest]) for top, *rest in found)
    assert Path(cbenv.__file__).with_name("py.typed").exists()
