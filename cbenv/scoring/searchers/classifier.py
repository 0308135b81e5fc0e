"""Telling two classes of searches apart, and finding which measures do it. Needs scikit-learn."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from tqdm import trange

from ...core import Array, InputError, arguments, needs_extra

Measures = Mapping[str, np.ndarray]
"""By each measure's name, its value in every search."""

_FOLDS = 5
_TREES = 100


class Classification(NamedTuple):
    """A classifier's cross-validated AUC, and its permutation test."""

    auc: float
    p: float
    null: Array
    """The AUC under each shuffling of the labels."""


def classify(
    measures: Measures,
    labels: Any,
    subjects: Any,
    permutations: int = 100,
    degree: int = 2,
    seed: int = 0,
    progress: bool = False,
) -> Classification:
    """Score a polynomial SVM in five folds that keep each subject's rows together, with a permutation test.

    Labels that belong to subjects are shuffled among subjects, and others among rows. Rows with a NaN are left out.
    """
    values, labels, groups = _complete_rows(measures, labels, subjects)
    auc = _cross_validated_auc(values, labels, groups, degree)

    subject_labels = np.zeros(groups.max() + 1, bool)
    subject_labels[groups] = labels
    is_by_subject = np.array_equal(subject_labels[groups], labels)

    rng = np.random.default_rng(seed)
    null = np.empty(arguments.whole("permutations", permutations))
    for index in trange(len(null), desc="permutations", disable=not progress):
        shuffled = rng.permutation(subject_labels)[groups] if is_by_subject else rng.permutation(labels)
        null[index] = _cross_validated_auc(values, shuffled, groups, degree)
    p = (1 + np.sum(null >= auc)) / (1 + len(null))
    return Classification(auc, float(p), null)


def rank_features(
    measures: Measures,
    labels: Any,
    subjects: Any,
    seed: int = 0,
) -> dict[str, dict[str, float]]:
    """Score each measure in the paper's four ways (eqs. 4-7). Higher is more informative."""
    values, labels, groups = _complete_rows(measures, labels, subjects)
    auc = _cross_validated_auc(values, labels, groups)
    importances = _out_of_bag_importances(values, labels, seed)

    scores: dict[str, dict] = {}
    for column, name in enumerate(measures):
        others = np.delete(values, column, axis=1)
        by_method = {
            "Fisher score": fisher_score(values[:, column], labels),
            "information gain": information_gain(values[:, column], labels),
            "AUC change": auc - _cross_validated_auc(others, labels, groups),
            "bagged trees": importances[column],
        }
        for method, score in by_method.items():
            scores.setdefault(method, {})[name] = float(score)
    return scores


def fisher_score(values: Array, labels: Array) -> float:
    """Return the spread of the two classes' means, over the spread within the classes."""
    between = within = 0
    for members in (values[labels], values[~labels]):
        between += (members.mean() - values.mean()) ** 2
        within += members.var(ddof=1)
    return between / within


def information_gain(values: Array, labels: Array) -> float:
    """Return the bits that the best single threshold on a measure tells about the labels."""
    from sklearn.tree import DecisionTreeClassifier

    stump = DecisionTreeClassifier(criterion="entropy", max_depth=1)
    stump.fit(values[:, None], labels)
    return stump.tree_.compute_feature_importances(normalize=False)[0]


def _complete_rows(measures: Measures, labels: Any, subjects: Any) -> tuple[Array, ...]:
    """Check the arguments, and drop the searches with a NaN. Returns the values, labels and subjects' numbers."""
    lengths = set(map(len, [labels, subjects, *measures.values()]))
    if len(measures) < 2 or len(lengths) != 1:
        raise InputError("give at least two measures, and a value of each, a label and a subject for every search")

    values = np.column_stack(list(measures.values()))
    kept = np.isfinite(values).all(axis=1)
    labels = np.asarray(labels, bool)[kept]
    names, groups = np.unique_inverse(np.asarray(subjects)[kept])
    fewest = min(len(set(groups[labels])), len(set(groups[~labels])))
    if fewest < _FOLDS:
        raise InputError(
            f"each class needs searches with every measure from at least {_FOLDS} subjects, "
            f"and one has {fewest} of the {len(names)}; add more"
        )
    return values[kept], labels, groups


def _cross_validated_auc(values: Array, labels: Array, groups: Array, degree: int = 2) -> float:
    with needs_extra("analysis"):
        from sklearn import model_selection, pipeline, preprocessing, svm

    model = pipeline.make_pipeline(
        preprocessing.StandardScaler(),
        preprocessing.PolynomialFeatures(degree),
        svm.LinearSVC(dual=False, class_weight="balanced"),
    )
    folds = []
    for train, test in model_selection.StratifiedGroupKFold(_FOLDS).split(values, labels, groups):
        if len(set(labels[test])) == 2:  # A fold with only one class has no AUC.
            folds.append((train, test))
    aucs = model_selection.cross_val_score(model, values, labels, cv=folds, scoring="roc_auc")
    return float(aucs.mean())


def _out_of_bag_importances(values: Array, labels: Array, seed: int) -> Array:
    """Measure how much a tree's accuracy falls, on the rows that it never saw, when one measure is shuffled."""
    from sklearn.ensemble import RandomForestClassifier

    rng = np.random.default_rng(seed)
    forest = RandomForestClassifier(_TREES, random_state=rng.integers(2**31))
    forest.fit(values, labels)

    losses = np.zeros(values.shape[1])
    for tree, seen in zip(forest.estimators_, forest.estimators_samples_, strict=True):
        rows = np.delete(values, seen, axis=0)
        truth = np.delete(labels, seen)
        accuracy = tree.score(rows, truth)
        for column in range(len(losses)):
            shuffled = rows.copy()
            rng.shuffle(shuffled[:, column])
            losses[column] += accuracy - tree.score(shuffled, truth)
    return losses / _TREES
