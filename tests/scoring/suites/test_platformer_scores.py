import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.scoring.suites.platformer.scores import FINDINGS
from cbenv.scoring.suites.platformer.stage import CLASSES, ObjectTally


def test_the_attention_ratio_is_the_share_of_visible_fixations(tmp_path):
    (tmp_path / "level.txt").write_text("." * 15 + "R\n" + "\n" * 5 + "P\n" + "#" * 40)
    tally = ObjectTally(gym.make("cbenv/Platformer-v1", level=tmp_path / "level.txt"), of_relevance=False)
    cbenv.run(lambda _: (0.5, 0), tally, seed=0)
    # The ledge's left side starts at 154 + 240 on the screen, and moves 24 pixels a fixation.
    lefts = np.array([left for left in range(394, -99, -24) if -16 < left < 320])
    assert tally.ratios()["raised_ledge"] == pytest.approx(np.mean(np.abs(lefts + 8 - 240) <= 24))
    assert tally.ratios()["tunnel"] is None


@pytest.mark.slow
def test_standing_still_shows_as_unfinished(tmp_path):
    def still(observation):
        return np.array([10, 7, 0])

    still.env_id = "cbenv/PlatformerControl-v1"
    (tmp_path / "flat.txt").write_text("P\n" + "#" * 20)
    results = cbenv.bench("platformer", {"still": still}, data=tmp_path, runs=1, out=tmp_path / "out", progress=False)
    assert [results.agents["still"][key].value for key in ("finish_rate", "score")] == [0, 91_000]
    assert results.baselines["omniscient pilot"]["finish_rate"].value == 1


def test_a_finding_needs_a_strict_order():
    def shown(ratios):
        return [finding.tag for finding in FINDINGS if finding.holds(ratios)]

    ratios = np.full((len(CLASSES), 4), 0.5)
    assert shown(ratios) == shown(ratios * np.nan) == []
    ratios[CLASSES.index("wall_lower"), 1] = 0.4
    ratios[CLASSES.index("raised_ledge"), 2] = 0.6
    ratios[CLASSES.index("wall_upper"), 0] = 0.6
    assert shown(ratios) == ["wall_lower", "raised_ledge"]


def test_chance_shows_findings_but_seldom_makes_one_clear():
    rng, wall = np.random.default_rng(0), FINDINGS[2]
    studies = rng.random((200, 8, len(CLASSES), 4))
    assert np.mean([wall.holds(levels.mean(axis=0)) for levels in studies]) > 0.15
    assert np.mean([wall.is_clear(levels) for levels in studies]) < 0.025
    studies[:, :, CLASSES.index(wall.tag), 2] += 1
    assert all(map(wall.is_clear, studies))
