"""The code in the docs runs."""

import itertools
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from cbenv import load_agent
from cbenv.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def name(path):
    return path.name


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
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
            if option == "--agent" and not value.endswith((".zip", ".npz")):
                load_agent(value)
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


def test_the_level_in_the_docs_can_be_played(cli, tmp_path):
    (tmp_path / "level.txt").write_text(blocks(ROOT / "docs/platformer.md", "text")[0])
    assert "finished" in cli("run", "Platformer", "--agent", "relevance", "--set", "level=level.txt").stdout
