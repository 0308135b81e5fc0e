"""The demo is made once, without torch, and then used in a real browser."""

import json
import shlex
import shutil

import pytest

from cbenv import GeneratedScenes
from cbenv.cli import main
from cbenv.demo import making


@pytest.mark.slow
def test_the_demo(cli, tmp_path):
    (tmp_path / "torch.py").write_text("raise ModuleNotFoundError(name='torch')")
    made = cli("demo", "--out", "here")
    assert made.returncode == 0, made.stderr
    results = json.loads((tmp_path / "here/results.json").read_text())
    assert len(results["groups"]) == 1
    assert all(gains["hit_rate"]["low"] > 0 for gains in results["differences"].values())
    assert (tmp_path / "here/sprt.mp4").exists()

    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("the rest needs chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for width in (1280, 360):
            page, faults = browser.new_page(viewport={"width": width, "height": 800}), []
            page.on("pageerror", faults.append)
            page.on("request", lambda request, own=faults: request.url.startswith("http") and own.append(request))
            page.goto((tmp_path / "here/report.html").as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            solve_the_puzzle(page)
            watch_the_videos(page)
            assert not faults
        check_the_text(page, results)


def solve_the_puzzle(page):
    page.wait_for_timeout(700)
    assert page.is_visible("#a") and "flashes" in page.inner_text("#cover")
    page.click("#start")
    page.wait_for_function("!document.getElementById('b').hidden")
    area, mask = page.locator("#stage").bounding_box(), GeneratedScenes(split="test").pair(making._PUZZLE).mask
    y, x = (places.mean() * area["width"] / 1024 for places in mask.nonzero())
    page.click("#stage", position={"x": (x + area["width"] / 2) % area["width"], "y": y})
    assert "Not there" in page.inner_text("#verdict")
    page.click("#stage", position={"x": x, "y": y})
    assert "You found it" in page.inner_text("#verdict")


def watch_the_videos(page):
    videos = page.query_selector_all("video")
    assert len(videos) == 4
    for video in videos:
        assert video.evaluate("video => video.paused")
        video.evaluate("video => { video.muted = true; return video.play() }")
        page.wait_for_function("video => video.currentTime > 0.1 && video.videoWidth > 700", arg=video)
        video.evaluate("video => video.pause()")


def check_the_text(page, results):
    shown = {row.split()[0]: row for row in page.locator("tbody tr").all_inner_texts()}
    assert all(f"{scores['hit_rate']['value']:.0%}" in shown[name] for name, scores in results["agents"].items())
    commands = page.locator("pre").all_inner_texts()
    assert len(commands) == 3
    for line in commands:
        command, words = main, shlex.split(line)[1:]
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context("cbenv", words)
