"""The three rows of likeness: people's own data score high, and each measure is what it says."""

import numpy as np
import pandas as pd
import pytest

import cbenv
from cbenv.human.dataset import open_dataset
from cbenv.scoring import Estimate, SuiteOptions
from cbenv.scoring.other_viewers import others_maps
from cbenv.scoring.suites import likeness as rows


def likeness_of(suite, table):
    """A table's likeness, where the other stimulus's trials are those of the next half of the stimuli."""
    others = table.set_axis(np.roll(table.index, len(table) // 2)).sort_index()
    return rows.likeness(suite.agreement(table), suite.agreement(others), suite.ceiling)


def test_likeness_runs_from_the_other_stimulus_to_the_ceiling_and_is_not_clipped():
    def value(seen, unseen):
        return rows.likeness(Estimate(seen), Estimate(unseen), Estimate(0.8)).value

    assert [value(0.5, 0.2), value(-0.1, 0.2), value(0.4, None)] == pytest.approx([0.5, -0.5, 0.5])
    assert value(None, -0.3) == value(0.9, 0.85) == 0


def test_each_photo_is_scored_with_the_weight_of_the_others():
    bits = np.array([[0, 1, 9], [0, 2, -4], [0, 3, -4]], float)
    assert rows.held_out_gain(bits, np.ones(3)).value == pytest.approx((1 - 4 - 4) / 3)


def test_the_mirrored_scenes_times_score_high(data):
    suite = rows.TimeLikeness(SuiteOptions(data("cb-database"), split="dev"))
    times = suite._peoples_s.groupby(suite._scenes)
    mirrored = times.transform("last").where(times.transform("size") == 2)
    suite.ceiling  # noqa: B018  # It needs both versions.
    suite._peoples_s = times.transform("first")
    assert likeness_of(suite, pd.DataFrame({"rt_s": mirrored, "has_change": True})).value > 0.5


def test_half_of_the_raters_score_high(data):
    suite = rows.NoticingLikeness(SuiteOptions(data("mazes")))
    raters = suite._people[0]
    half = suite._by_obstacle(raters[raters.person % 2 == 0])
    suite._attention[0] = suite._by_obstacle(raters[raters.person % 2 == 1])
    table = pd.DataFrame(half.repeat(8, axis=0)).add_prefix("noticed_")
    assert likeness_of(suite, table).value > 0.8


@pytest.mark.slow
def test_other_viewers_maps_score_high(data):
    suite = rows.FixationLikeness(SuiteOptions(limit=8, split="dev"), open_dataset("interiors", data("interiors")))
    maps = [others_maps(people.viewings, people.size, 0.03) for people in suite._forced]

    def agreement(shift):
        bits = []
        for index, people in enumerate(suite._forced):
            shown = maps[index - shift]
            bits.append(rows.added_bits(people, {step: shown[step[0] % len(shown)] for step in people.steps}))
        return suite.agreement(pd.DataFrame({"__bits": bits, "fixations": [len(p.steps) for p in suite._forced]}))

    assert agreement(3).value < 0.05 and rows.likeness(agreement(0), agreement(3), suite.ceiling).value > 0.8


def test_the_looks_notice_what_the_maze_says_that_they_do(data):
    suite = rows.NoticingLikeness(SuiteOptions(data("mazes"), limit=2))
    for seed, stage in enumerate(suite.stages[::4]):
        agent = cbenv.load_agent("random")
        episode = cbenv.run(agent, stage.make_env(agent), seed)
        assert list(stage.play(agent, seed).measures.values()) == episode.info["noticed"][:7].tolist()


def test_an_agent_that_finds_the_other_pairs_change_gets_no_hit_for_it(data):
    suite = rows.TimeLikeness(SuiteOptions(data("cb-database"), limit=8, split="dev"))
    true, other = suite.stages[0], suite.stages[0].measure_once.args[0]
    pairs = [stage.arguments["scenes"].pair(0) for stage in (true, other)]
    assert np.array_equal(pairs[0].mask, pairs[1].mask) and not np.array_equal(pairs[0].a, pairs[1].a)
