"""`cbenv play` with a scripted hand, in SDL's dummy window."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import cbenv
from cbenv.cli import main
from cbenv.platformer.replay import replayed_states


@pytest.fixture
def play(monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.chdir(tmp_path)
    from cbenv.playing.person import console
    from cbenv.rendering.window import Window

    monkeypatch.setattr(console, "Window", lambda fps: Window(0))

    def run(hand, *arguments):
        """`hand` gives the pointer for each call of `controls`. It always holds right, jump and the button."""
        pointers = iter(hand)
        monkeypatch.setattr(
            console.Console, "controls", lambda _: console.Controls(next(pointers), False, True, True, True)
        )
        return CliRunner().invoke(main, ["play", *arguments, "--out", "recording"])

    return run


def bench(suite, agent):
    return cbenv.bench(suite, [agent], data="recording", runs=1, progress=False)


@pytest.mark.slow
def test_a_flicker_recording_is_scored_and_a_tracker_can_replace_the_pointer(play, pair, save, tmp_path):
    save("pairs/x_a.png", pair[0]), save("pairs/x_b.png", pair[1])
    hand = [(512, 384)] + [(100 + step % 2, 100) for step in range(39)] + [(700, 250)] * 200
    assert "Trials recorded: 1" in play(hand, "Flicker", "--scenes", "pairs").output
    results = bench("flicker-gaze", "difference")
    assert (results.human["median_rt_s"].value, results.human["fixation_ms"].value) == (1.0, 500)
    assert "mouse pointer" in " ".join(results.notes)
    assert play(hand, "Flicker").exit_code == 2

    (tmp_path / "recording/gaze.csv").write_text("stimulus,x,y,duration_ms\npair0,512,384,2500\npair0,700,250,3000")
    results = bench("flicker-gaze", "difference")
    assert results.human["median_rt_s"].value == 2.5
    assert "mouse pointer" not in " ".join(results.notes)
    assert results.folder.name == "flicker-gaze-2"


@pytest.mark.slow
def test_a_game_recording_replays_and_goal_relevance_joins_in(play, tmp_path):
    (tmp_path / "level.txt").write_text("P......w........G.\n##################")
    assert (
        "Frames recorded: 64" in play([(160, 120)] + [(160, 190)] * 99, "Platformer", "--set", "level=level.txt").output
    )
    facts = json.loads((tmp_path / "recording/recording.json").read_text())
    assert facts["gaze_source"] == "pointer"
    goals = [state["player"][9] - state["player"][0] for state in replayed_states(facts, 64, "recording")]
    assert goals[-3:] == [12, 8, 4]
    results = bench("game-gaze", "relevance")
    assert results.baselines["goal relevance"]["auc"].value > 0.9
    assert results.agents["relevance"]["auc"].value > 0.7


@pytest.mark.slow
def test_a_simulated_viewer_who_watches_the_player_is_best_predicted_by_relevance(play, tmp_path):
    """Figure 31's analysis. The player is always in the mask of relevance, and is one thing of many in saliency."""
    (tmp_path / "level.txt").write_text("P" + "." * 38 + "G.\n" + "#" * 41)
    play([(160, 120)] + [(160, 190)] * 300, "Platformer", "--set", "level=level.txt")
    script = Path(__file__).parents[2] / "examples/papers/relevance_gaze.py"
    subprocess.run([sys.executable, script, "--quick", "--recording", "recording", "--out", "."], check=True)
    rows = json.loads(Path("relevance_gaze.json").read_text(encoding="utf-8"))["findings"]
    assert "untestable" not in {row["verdict"] for row in rows}
    nss = {name: float(value) for name, value in re.findall(r"(\w\w) (-?[\d.]+)", rows[-1]["ours"])}
    assert nss["GR"] > nss["BU"] + 1
    assert next(row for row in rows if row["claim"] == "Goal relevance adds to BU")["holds"]


def test_only_the_part_around_the_pointer_is_sharp(play):
    from cbenv.playing.person.console import Console, pygame

    console, image = Console((320, 240), 9, 1, 0), np.random.default_rng(0).integers(0, 256, (240, 320, 3), np.uint8)
    console.show(image, (80, 60))
    shown = pygame.surfarray.array3d(console._window._window.get_surface()).swapaxes(0, 1)
    console.close()
    assert np.array_equal(shown[50:70, 70:90], image[50:70, 70:90])
    assert shown[120:, 160:].std() < image.std() / 4
