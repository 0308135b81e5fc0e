"""An outside package, made of the code in docs/extending.md, is installed and used."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text(encoding="utf-8")


def blocks(language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE))


@pytest.mark.slow
def test_a_package_adds_a_task_an_agent_and_a_suite(cli, tmp_path):
    project, site = tmp_path / "project", tmp_path / "site"
    project.mkdir()
    (project / "my_lab.py").write_text(blocks("python"))
    (project / "pyproject.toml").write_text(blocks("toml"))
    install = [
        "pip",
        "install",
        "--quiet",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        site,
        project,
    ]
    subprocess.run([sys.executable, "-m", *install], check=True)

    def use(*arguments):
        done = cli(*arguments, PYTHONPATH=str(site))
        assert done.returncode == 0, done.stderr
        return done.stdout

    listing = use("list")
    for line in ("my_lab/Spot-v0 +Look at the one bright spot", "brightest +Looks at", "spots +How soon"):
        assert re.search(line, listing)
    assert "found" in use("run", "Spot", "--agent", "brightest")
    use("bench", "spots", "--agent", "brightest", "--limit", 6, "--jobs", 2)
    results = json.loads((tmp_path / "results/spots/results.json").read_text())
    assert results["agents"]["brightest"]["success_rate"]["value"] == 1
    assert results["agents"]["brightest"]["time_s"]["value"] < results["baselines"]["random"]["time_s"]["value"]
    use("bench", "my_lab/Spot-v0", "--agent", "center", "--limit", 2, "--jobs", 2)
