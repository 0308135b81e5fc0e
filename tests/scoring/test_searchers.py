"""On made-up searches, whose differences are known."""

import numpy as np
import pytest
from scipy import stats

import cbenv
from cbenv.scoring import searchers
from cbenv.scoring.searchers.classifier import fisher_score, information_gain


@pytest.fixture(scope="module")
def searches():
    """Even subjects succeed, fixate for longer, and keep to the left."""
    rng, made = np.random.default_rng(0), []
    for subject, stimulus in np.ndindex(14, 8):
        is_good = subject % 2 == 0
        durations, xy = (
            rng.normal(250 + 60 * is_good, 40, 10),
            rng.uniform(0, 300, (10, 2)) + np.array([400 * (not is_good), 0]),
        )
        made.append(
            searchers.Search(
                f"s{subject}", f"i{stimulus}", cbenv.Scanpath(xy, np.cumsum(durations) - durations, durations), is_good
            )
        )
    return made


def test_a_planted_difference_is_found_and_ranked_first(searches):
    pytest.importorskip("sklearn")
    good, poor = searchers.good_and_poor(searches)
    assert good == {f"s{n}" for n in range(0, 14, 2)}
    assert len(poor) == 7
    measures, labels, subjects = (
        searchers.gaze_measures(searches),
        [s.found for s in searches],
        [s.subject for s in searches],
    )
    assert not any("saccade duration" in name for name in measures)
    test = searchers.classify(measures, labels, subjects, permutations=19)
    assert (test.auc, test.p, test.null.mean()) == (pytest.approx(1, abs=0.05), 0.05, pytest.approx(0.5, abs=0.15))
    for scores in searchers.rank_features(measures, labels, subjects).values():
        assert max(scores, key=scores.get) == "fixation duration, mean"


def test_knowing_the_subject_is_no_help():
    pytest.importorskip("sklearn")
    rng, subjects = np.random.default_rng(0), np.arange(20).repeat(20)
    quirks = dict(enumerate(rng.normal(size=(8, 20))[:, subjects] + rng.normal(0, 0.01, (8, 400))))
    assert searchers.classify(quirks, subjects % 2, subjects, permutations=0).auc < 0.8


def test_feature_scores_match_their_definitions():
    pytest.importorskip("sklearn")
    rng = np.random.default_rng(0)
    labels = rng.random(60) < 0.4
    values = rng.normal(labels, 1).round(1)

    def entropy(part):
        return stats.entropy(np.bincount(part), base=2) * len(part) / 60

    best = min(entropy(labels[values <= cut]) + entropy(labels[values > cut]) for cut in np.unique(values)[:-1])
    assert information_gain(values, labels) == pytest.approx(entropy(labels) - best)
    assert fisher_score(np.array([0.0, 2, 4, 6]), np.array([False, False, True, True])) == 2


def test_groups_that_look_at_different_places_are_told_apart(searches):
    routes = searchers.route_similarities(searches, *searchers.good_and_poor(searches))
    assert routes["edit distance"]["mixed"].tolist() == [1] * 8
    assert routes["edit distance"]["good"].mean() < 0.9
    assert all(matrix.sum() == pytest.approx(1) for matrix in searchers.domain_transitions(searches).values())


@pytest.mark.parametrize(
    ("outcomes", "expected"),
    [
        ("subject,stimulus,outcome\nann,a,hit\nann,b,miss\n", [True, False]),
        ("\ufeffParticipant;Image;Trial;Found\r\nann;a;1;0\r\n\r\nann;b;2;TRUE\r\n", [False, True]),
        ("subject,stimulus,outcome\nann,a,maybe\n", "line 2.*'maybe'"),
        ("subject,stimulus,outcome\nann,a,1\nann,a,0\n", "line 3.*two outcomes"),
        ("subject,stimulus,outcome\nbob,a,1\n", "names none"),
    ],
)
def test_outcomes_are_joined_to_fixations(outcomes, expected, tmp_path):
    files = tmp_path / "gaze.csv", tmp_path / "outcomes.csv"
    files[0].write_text("subject,stimulus,trial,x,y\nann,a,1,50,60\nann,b,2,70,80\n")
    files[1].write_text(outcomes, encoding="utf-8")
    if isinstance(expected, str):
        with pytest.raises(cbenv.InputError, match=expected):
            searchers.read_searches(*files)
    else:
        assert [search.found for search in searchers.read_searches(*files)] == expected


@pytest.mark.parametrize("subjects", [("7", "12"), ("007", "012")])
def test_outcomes_are_joined_with_or_without_leading_zeros(subjects, tmp_path):
    (tmp_path / "gaze.csv").write_text("subject,stimulus,x,y\n007,a,50,60\n012,a,70,80\n")
    (tmp_path / "outcomes.csv").write_text("subject,stimulus,outcome\n{},a,hit\n{},a,miss\n".format(*subjects))
    searches = searchers.read_searches(tmp_path / "gaze.csv", tmp_path / "outcomes.csv")
    assert [(search.subject, search.found) for search in searches] == [("007", True), ("012", False)]


def search_through(points, durations):
    return searchers.Search("s", "i", cbenv.Scanpath(np.array(points, float), np.cumsum(durations), durations), True)


def test_fixated_components_are_those_of_a_plain_svd():
    rng = np.random.default_rng(0)
    grey, points = rng.integers(0, 256, (60, 80), np.uint8), rng.integers(4, 56, (40, 2))
    search = search_through([(40, 30), *points, (2, 30), (78, 30), (40, 30)], np.full(44, 200.0))
    found = searchers.fixated_components([search], lambda _: np.dstack([grey] * 3), side=8, count=5)
    patches = np.array([grey[y - 4 : y + 4, x - 4 : x + 4].ravel() for x, y in points], float)
    expected = np.linalg.svd(patches - patches.mean(axis=0))[2][:5]
    assert abs(found.reshape(5, -1) @ expected.T) == pytest.approx(np.eye(5), abs=1e-6)
    with pytest.raises(cbenv.InputError, match="smaller side"):
        searchers.fixated_components([search], lambda _: np.dstack([grey] * 3))


def test_shares_by_distance_leave_out_the_start_and_the_report():
    search = search_through([(0, 0), (130, 100), (100, 220), (100, 240), (100, 100)], np.array([9, 200, 100, 100, 9.0]))
    shares = searchers.shares_by_distance([search], {"i": (100, 100)})
    assert shares["s"] == pytest.approx(np.array([[1 / 3, 0, 2 / 3], [0.5, 0, 0.5]]))
