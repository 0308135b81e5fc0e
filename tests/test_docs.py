"""The code in the docs runs."""

import importlib
import inspect
import itertools
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

import cbenv
from cbenv import load_agent
from cbenv.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
NOTEBOOK = ROOT / "examples/tutorial.ipynb"
HEADINGS = ["Action", "Observation", "Reward", "End", "Arguments", "Scores to beat"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def name(path):
    return path.name


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python") and page != TUTORIAL], ids=name)
def test_python_in_the_docs_runs(page, pair, save, tmp_path):
    save("my_pairs/desk_a.png", pair[0]), save("my_pairs/desk_b.png", pair[1]), save("my_photos/desk.png", pair[0])
    subprocess.run([sys.executable, "-c", "\n".join(blocks(page, "python"))], cwd=tmp_path, check=True)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_commands_and_links_in_the_docs_are_valid(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    for line in re.findall(r"(?:^|&& )cbenv ([^#&\n]*)", "".join(blocks(page, "sh")).replace("\\\n", ""), re.MULTILINE):
        command, words = main, shlex.split(line)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context("cbenv", list(words))
        for option, value in itertools.pairwise(words):
            if option == "--agent" and not re.search(r"^person|\.zip|\.npz|^my_|backbone=", value):
                if re.search("semantic|saliency_only|scanpath", value):
                    pytest.importorskip("transformers")
                load_agent(value)
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


def test_the_level_in_the_docs_can_be_played(cli, tmp_path):
    (tmp_path / "level.txt").write_text(blocks(ROOT / "docs/platform-game.md", "text")[0])
    assert "finished" in cli("run", "Platformer", "--agent", "relevance", "--set", "level=level.txt").stdout


def test_the_notebook_is_the_tutorial():
    made = runpy.run_path(str(ROOT / "docs/make_notebook.py"))["notebook"]()
    assert NOTEBOOK.read_text(encoding="utf-8") == made, "run python docs/make_notebook.py"


@pytest.mark.slow
def test_the_notebook_runs_and_every_cell_shows_something(tmp_path):
    """As written, but with less training and fewer scenes."""
    pytest.importorskip("stable_baselines3")
    text = (
        NOTEBOOK.read_text(encoding="utf-8").replace("steps=12_288", "steps=1").replace("seeds=1", "seeds=1, limit=2")
    )
    notebook = pytest.importorskip("nbformat").reads(text, 4)
    pytest.importorskip("nbclient").execute(notebook, cwd=tmp_path, timeout=600)
    first, *others = (cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code")
    assert "retina" in first["text/plain"]
    kinds = [re.search("<(img|video)", shown.get("text/html", "<img"))[1] for shown in others]
    assert kinds == ["img", "video", "img", "video", "img"] and "image/png" in others[2]
    assert "mine" in others[-1]["text/html"]


def test_every_public_name_has_a_docstring_and_a_place_in_the_reference():
    pytest.importorskip("stable_baselines3")
    listed = re.findall(r"automodule:: (\S+)", "".join(page.read_text() for page in ROOT.glob("docs/reference/*.rst")))
    sources = [
        path for top in ("cbenv", "agents") for path in (ROOT / top).rglob("*.py") if "\n__all__" in path.read_text()
    ]
    assert len(listed) == len(sources) - 1  # The top of cbenv_agents only gathers names from below.
    for module in map(importlib.import_module, listed):
        for public in module.__all__:
            if inspect.isclass(value := getattr(module, public)) or inspect.isfunction(value):
                assert value.__doc__ and not value.__doc__.startswith(f"{public}("), f"{module.__name__}.{public}"


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/tasks/*.md")), ids=name)
def test_each_tasks_page_has_a_moving_picture_and_the_same_headings(page):
    text = page.read_text(encoding="utf-8")
    assert re.findall(r"^## (.*)", text, re.MULTILINE) == HEADINGS
    assert Image.open(page.parent / re.search(r"\((\S+\.gif)\)", text)[1]).n_frames > 3


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {cbenv.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert re.search(r"^## (\d.*)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1] == cbenv.__version__
