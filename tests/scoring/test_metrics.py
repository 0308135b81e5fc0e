import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from cbenv import InputError
from cbenv.scoring import metrics

GOLDEN = json.loads(Path(__file__).with_name("golden_metrics.json").read_text())
MAP = np.random.default_rng(0).random((6, 8))
XY = [[1.5, 2.5], [7.9, 5.9], [0, 0]]


@pytest.mark.parametrize("case", GOLDEN["maps"], ids=lambda case: case["name"])
def test_map_metrics_match_pysaliency(case):
    for name, other in {"nss": "xy", "auc": "xy", "cc": "human", "sim": "human", "kl": "human"}.items():
        assert getattr(metrics, name)(case["model"], case[other]) == pytest.approx(case[name], abs=1e-6), name


@pytest.mark.parametrize("case", GOLDEN["scanpaths"])
def test_multimatch_matches_multimatch_gaze(case):
    found = metrics.multimatch(case["a"], case["b"], case["screen_size"])
    assert found == pytest.approx([case[name] for name in found._fields], abs=1e-6)


@pytest.mark.parametrize("value", [0, 0.1, 1 / 3, -7.7, 1e300])
def test_a_constant_map_is_at_chance(value):
    flat = np.full((37, 41), value)
    assert metrics.nss(flat, XY) == metrics.cc(flat, np.eye(37, 41)) == 0
    assert {metrics.auc(flat, XY), metrics.auc_judd(flat, XY), metrics.auc_borji(flat, XY)} == {0.5}
    assert metrics.information_gain(flat, XY, np.ones((37, 41))) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("metric", [metrics.nss, metrics.auc, metrics.auc_judd, metrics.auc_borji])
def test_fixations_off_the_image_are_dropped_and_counted(metric):
    off = [[-1, 2], [8, 2], [3, 6], [-0.5, 1], [np.nan, 1]]
    assert metric(MAP, XY + off) == metric(MAP, XY)
    assert metrics.on_image(XY + off, (8, 6))[1] == 5
    assert np.isnan(metric(MAP, off))


def test_the_other_aucs():
    fixated, other = MAP[[2, 5, 0], [1, 7, 0]], [[3, 3], [4, 1], [1, 2]]
    assert metrics.shuffled_auc(MAP, XY, other) == mannwhitneyu(fixated, MAP[[3, 1, 2], [3, 4, 1]]).statistic / 9
    assert metrics.auc_borji(MAP, XY, splits=5000) == pytest.approx(metrics.auc(MAP, XY), abs=0.01)
    # The curve runs through (0, 0), (0, 1/2), (1/2, 1) and (1, 1).
    assert metrics.auc_judd([[4, 3, 2, 1]], [[0, 0], [2, 0]]) == 0.875


def test_information_gain_is_in_bits():
    assert metrics.information_gain([[4, 2, 1, 1]], [[0, 0], [1, 0]], np.ones((1, 4))) == pytest.approx(0.5)


def test_the_low_pass_halves_eight_cycles():
    spectrum = np.abs(np.fft.fft(metrics.low_passed_map([[200, 150]], (400, 300)).sum(axis=0)))
    assert spectrum[[0, 8]] == pytest.approx([1, 0.5], abs=0.005)


@pytest.mark.parametrize("bad", [np.ones(4), [[np.nan, 1]], np.ones((2, 2))])
def test_a_map_that_cannot_be_compared_is_refused(bad):
    with pytest.raises(InputError):
        metrics.cc(bad, [[1, 2]])


def test_a_scanpath_matches_itself_unless_it_is_too_short():
    path = [[0, 0, 100], [30, 40, 200], [30, 0, 0], [0, 0, 150]]
    assert metrics.multimatch(path, path, (80, 60)) == (1,) * 5
    assert np.isnan(metrics.multimatch(path, path[:2], (80, 60))).all()
    assert metrics.distance_travelled(path) == 120
    shares = metrics.saccade_distribution([path, path[:1]], 70, bins=(2, 4))
    assert shares.tolist() == [[0, 0.5, 0, 0], [0.5, 0, 0, 0]]


def test_bic_finds_the_clusters():
    truth = np.array([[100, 100], [500, 120], [300, 400], [700, 500]])
    points = truth.repeat(40, axis=0) + np.random.default_rng(0).normal(0, 15, (160, 2))
    centers = metrics.cluster_fixations(points, most=12)
    assert sorted(metrics.nearest_cluster(truth, centers)) == list(range(len(centers))) == [0, 1, 2, 3]
    assert metrics.cluster_fixations([[5, 5]] * 9).tolist() == [[5, 5]]


def test_edit_distance():
    assert [metrics.edit_distance(a, b) for a, b in [("kitten", "sitting"), ("", "ab"), ("", "")]] == [3 / 7, 1, 0]


def test_the_saccade_matrix_is_ordered_by_dwell():
    centers = np.array([[0, 0], [100, 0], [200, 0]])
    path = [[0, 0, 100], [100, 0, 500], [0, 0, 100], [100, 0, 500], [200, 0, 50]]
    np.testing.assert_allclose(metrics.saccade_matrix([path], centers, top=2), [[0, 1 / 3], [2 / 3, 0]])
