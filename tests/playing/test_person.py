"""`cbenv play` with a scripted hand, in SDL's dummy window."""

import csv
import json
import re
import subprocess
import sys
from itertools import cycle, product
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

    def run(hand, *arguments, frame_ms=25):
        """`hand` gives the pointer, or that and a key, for each frame. It always holds right, jump and the button."""
        moves, clock = iter(hand), [0]

        def controls(_):
            move, clock[0] = next(moves), clock[0] + frame_ms
            return console.Controls(move[:2], False, True, True, True, move[2:])

        monkeypatch.setattr(console.Console, "controls", controls)
        monkeypatch.setattr(console.Console, "now_ms", lambda _: clock[0])
        return CliRunner().invoke(main, ["play", *arguments, "--out", "recording"])

    return run


def bench(suite, agent):
    return cbenv.bench(suite, [agent], data="recording", runs=1, progress=False)


@pytest.mark.slow
def test_a_flicker_recording_is_scored_and_a_tracker_can_replace_the_pointer(play, pair, save, tmp_path):
    save("pairs/x_a.png", pair[0]), save("pairs/x_b.png", pair[1])
    hand = [(512, 384)] * 2 + [(100 + step % 2, 100) for step in range(39)] + [(700, 250)] * 200
    assert "Trials recorded: 1" in play(hand, "Flicker", "--scenes", "pairs").output
    results = bench("flicker-gaze", "difference")
    assert (results.human["median_rt_s"].value, results.human["fixation_ms"].value) == (1.0, 500)
    assert "mouse pointer" in " ".join(results.notes)
    assert play(hand, "Flicker").exit_code == 2

    (tmp_path / "recording/gaze.csv").write_text("stimulus,x,y,duration_ms\npair0,512,384,2500\npair0,700,250,3000")
    earlier = results.folder
    results = bench("flicker-gaze", "difference")
    assert results.human["median_rt_s"].value == 2.5
    assert "mouse pointer" not in " ".join(results.notes)
    assert results.folder != earlier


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
    assert "untestable" not in {row["verdict"] for row in rows[1:]}  # The first needs play in every variant.
    nss = {name: float(value) for name, value in re.findall(r"(\w\w) (-?[\d.]+)", rows[-1]["ours"])}
    assert nss["GR"] > nss["BU"] + 1
    assert next(row for row in rows if row["claim"] == "Goal relevance adds to BU")["holds"]


def trials():
    with Path("recording/trials.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("frame_ms", [100, 700])
def test_answers_have_real_times_and_conditions_come_in_whole_blocks(play, frame_ms):
    """Each trial has a key that comes too early, and then "different" at 2.1 s, which is 600 ms into the probe."""
    frames = {100: 21, 700: 3}[frame_ms]
    trial = [(512, 384)] * 2 + [(512, 384, "1")] + [(512, 384)] * (frames - 2) + [(512, 384, "2")]
    trial += [(512, 384)] * {100: 2, 700: 1}[frame_ms]
    assert "recorded: 6" in play(cycle(trial), "ChangeDetection", "--trials", "4", frame_ms=frame_ms).output
    rows = trials()
    assert sorted((row["set_size"], row["change"]) for row in rows) == sorted(product("258", ("False", "True")))
    assert {(row["answer"], row["rt_ms"]) for row in rows} == {("different", "600.0")}
    for suite, ending in (("ChangeDetection", ""), ("change-detection", ".5")):
        people = cbenv.bench(suite, ["center"], data="recording", limit=6, progress=False).human
        assert [people[key + ending].value for key in ("hit_rate", "false_alarm_rate", "rt_ms")] == [1, 1, 600]
    with pytest.raises(cbenv.InputError, match="holds trials of ChangeDetectionEnv"):
        cbenv.bench("SearchArray", ["center"], data="recording")


def test_in_a_search_each_click_is_a_saccade(play):
    hand = [(512, 384)] * 2 + [(5, 5)] * 40 + [(5, 5, "click"), (9, 9), (1020, 5, "click")]
    assert play(hand, "VisualSearch", "--trials", "1", "--set", "max_saccades=2").exit_code == 0
    (path,) = cbenv.human.read_gaze("recording/pointer.csv").scanpaths.values()
    assert (path.xy.tolist(), path.start_ms.tolist()) == ([[512, 384], [5, 5], [1020, 5]], [0, 1025, 1075])
    assert cbenv.bench("VisualSearch", ["center"], data="recording", limit=2).human["fixations"].value == 3


def test_a_person_clicks_four_times_in_a_maze(play):
    hand = [(512, 384)] * 2 + [(300, 200, "click"), (700, 200, "click"), (300, 600, "click"), (700, 600, "click")]
    assert play(hand, "Maze", "--trials", "1").exit_code == 0
    assert cbenv.bench("Maze", ["center"], data="recording", limit=2).human["fixations"].value == 5


def test_free_viewing_is_scored_by_its_gaze(play):
    assert "bench viewing" in play(cycle([(512, 384)] * 9 + [(90, 90)] * 9), "FreeViewing", "--trials", "1").output
    assert bench("viewing", "center").baselines["center bias"]["auc"].value == pytest.approx(0.5, abs=0.1)


def test_a_key_between_two_frames_is_not_lost(play):
    from cbenv.playing.person.console import Console, pygame

    console, image = Console((320, 240), 9, 1, 0), np.zeros((240, 320, 3), np.uint8)
    console.show(image, (0, 0))
    pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=233, unicode="é", scancode=pygame.KSCAN_2))
    console.show(image, (0, 0))
    assert [console.controls().presses for _ in range(2)] == [["2"], []]
    console.close()


def test_only_the_part_around_the_pointer_is_sharp(play):
    from cbenv.playing.person.console import Console, pygame

    console, image = Console((320, 240), 9, 1, 0), np.random.default_rng(0).integers(0, 256, (240, 320, 3), np.uint8)
    console.show(image, (80, 60))
    shown = pygame.surfarray.array3d(console._window.get_surface()).swapaxes(0, 1)
    console.close()
    assert np.array_equal(shown[50:70, 70:90], image[50:70, 70:90])
    assert shown[120:, 160:].std() < image.std() / 4
