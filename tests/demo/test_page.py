"""The demo is made once, without torch, and then used in a real browser."""

import json
import shlex

import pytest

from cbenv import GeneratedScenes
from cbenv.cli import main
from cbenv.demo import making


@pytest.mark.slow
def test_the_demo(cli, browse, tmp_path):
    (tmp_path / "torch.py").write_text("raise ModuleNotFoundError(name='torch')")
    made = cli("demo", "--out", "here")
    assert made.returncode == 0, made.stderr
    results = json.loads((tmp_path / "here/results.json").read_text())
    assert len(results["groups"]) == 1  # All have one eye.
    assert all(scores["skill"]["low"] > 0.2 for scores in results["agents"].values())
    assert (tmp_path / "here/sprt.mp4").exists()

    for page in browse(tmp_path / "here/report.html"):
        for disruptor, name in making.PUZZLES.items():
            solve_the_puzzle(page, f"#{disruptor}", int(name.removeprefix("test-")))
        watch_the_videos(page)
        check_the_text(page, results)


def solve_the_puzzle(page, puzzle, number):
    page.wait_for_timeout(700)
    assert page.is_visible(f"{puzzle} .a") and "twice a second" in page.inner_text(f"{puzzle} .cover")
    page.click(f"{puzzle} .start")
    shown = f"[...document.querySelectorAll('{puzzle} img')].filter(image => !image.hidden).length"
    counts = {page.wait_for_timeout(60) or page.evaluate(shown) for _ in range(20)}
    assert counts == ({0, 1} if puzzle == "#blank" else {1})
    stage, mask = page.locator(f"{puzzle} .stage"), GeneratedScenes(split="test").pair(number).mask
    width = stage.bounding_box()["width"]
    y, x = (places.mean() * width / 1024 for places in mask.nonzero())
    stage.click(position={"x": (x + width / 2) % width, "y": y})
    assert "Not there" in page.inner_text(f"{puzzle} .verdict")
    stage.click(position={"x": x, "y": y})
    assert "You found it" in page.inner_text(f"{puzzle} .verdict")


def watch_the_videos(page):
    found = page.query_selector_all("video")
    assert len(found) == 4
    for video in found:
        assert video.evaluate("video => video.paused")
        video.evaluate("video => { video.muted = true; return video.play() }")
        page.wait_for_function("video => video.currentTime > 0.1 && video.videoWidth > 700", arg=video)
        video.evaluate("video => video.pause()")


def check_the_text(page, results):
    shown = {row.split()[0]: row for row in page.locator("tbody tr").all_inner_texts()}
    assert all(f"{scores['skill']['value']:.2f}" in shown[name] for name, scores in results["agents"].items())
    commands = page.locator("pre").all_inner_texts()
    assert len(commands) == 3
    for line in commands:
        command, words = main, shlex.split(line)[1:]
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context("cbenv", words)
