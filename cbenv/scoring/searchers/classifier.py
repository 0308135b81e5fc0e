"""Telling two classes of searches apart, and which measures do it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import entr
from tqdm import trange

from ...core import arguments
from ...core.errors import InputError
from ...core.lazy import needs_extra

Measures = Mapping[str, np.ndarray]

_FOLDS, _TREES = 5, 100


class Classification(NamedTuple):
    """A classifier's cross-validated AUC, and its permutation test."""

    auc: float
    p: float
    null: np.ndarray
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
    """A polynomial SVM's AUC in five folds that keep each subject's rows together, with a permutation test.

    Labels that belong to subjects are shuffled among subjects, and others among rows. Rows with a NaN are left out.
    """
    values, labels, groups = _complete_rows(measures, labels, subjects)
    rng, owners = np.random.default_rng(seed), np.zeros(groups.max() + 1, bool)
    owners[groups] = labels

    def shuffled() -> np.ndarray:
        return rng.permutation(owners)[groups] if np.array_equal(owners[groups], labels) else rng.permutation(labels)

    auc = _cross_validated_auc(values, labels, groups, degree)
    rounds = trange(arguments.whole("permutations", permutations), desc="permutations", disable=not progress)
    null = np.array([_cross_validated_auc(values, shuffled(), groups, degree) for _ in rounds])
    return Classification(auc, float((1 + np.sum(null >= auc)) / (1 + len(null))), null)


def rank_features(measures: Measures, labels: Any, subjects: Any, seed: int = 0) -> dict[str, dict[str, float]]:
    """The paper's four scores of each measure (eqs. 4-7). Higher is more informative."""
    values, labels, groups = _complete_rows(measures, labels, subjects)
    whole = _cross_validated_auc(values, labels, groups)
    without = (_cross_validated_auc(np.delete(values, column, 1), labels, groups) for column in range(len(measures)))
    scores = {
        "Fisher score": [fisher_score(column, labels) for column in values.T],
        "information gain": [information_gain(column, labels) for column in values.T],
        "AUC change": [whole - auc for auc in without],
        "bagged trees": _out_of_bag_importance(values, labels, np.random.default_rng(seed)).tolist(),
    }
    return {method: dict(zip(measures, found, strict=True)) for method, found in scores.items()}


def fisher_score(values: np.ndarray, labels: np.ndarray) -> float:
    classes = values[labels], values[~labels]
    return float(
        sum((part.mean() - values.mean()) ** 2 for part in classes) / sum(part.var(ddof=1) for part in classes)
    )


def information_gain(values: np.ndarray, labels: np.ndarray) -> float:
    """In bits, at the best single threshold."""

    def entropy(share: Any) -> Any:
        return (entr(share) + entr(1 - share)) / np.log(2)

    order, total = np.argsort(values), len(values)
    below = np.flatnonzero(np.diff(values[order]) > 0) + 1
    positive = np.cumsum(labels[order])[below - 1]
    left = below * entropy(positive / below) + (total - below) * entropy((labels.sum() - positive) / (total - below))
    return float(entropy(labels.mean()) - left.min(initial=total * entropy(labels.mean())) / total)


def _complete_rows(measures: Measures, labels: Any, subjects: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if len(measures) < 2 or len({len(labels), len(subjects), *map(len, measures.values())}) != 1:
        raise InputError("give at least two measures, and a value of each, a label and a subject for every search")
    values = np.column_stack(list(measures.values()))
    kept = np.isfinite(values).all(axis=1)
    labels, groups = np.asarray(labels, bool)[kept], np.unique(np.asarray(subjects)[kept], return_inverse=True)[1]
    if (fewest := min(len(set(groups[labels])), len(set(groups[~labels])))) < _FOLDS:
        raise InputError(
            f"each class needs searches with every measure from at least {_FOLDS} subjects, "
            f"and one has {fewest} of the {len(set(groups))}; add more"
        )
    return values[kept], labels, groups


def _cross_validated_auc(values: np.ndarray, labels: np.ndarray, groups: np.ndarray, degree: int = 2) -> float:
    with needs_extra("analysis"):
        from sklearn.metrics import roc_auc_score
        from sklearn.model_selection import StratifiedGroupKFold
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import PolynomialFeatures, StandardScaler
        from sklearn.svm import LinearSVC

    model = make_pipeline(StandardScaler(), PolynomialFeatures(degree), LinearSVC(dual=False, class_weight="balanced"))
    aucs = [
        roc_auc_score(labels[test], model.fit(values[train], labels[train]).decision_function(values[test]))
        for train, test in StratifiedGroupKFold(_FOLDS).split(values, labels, groups)
        if np.ptp(labels[test].astype(int))
    ]
    return float(np.mean(aucs))


def _out_of_bag_importance(values: np.ndarray, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """How much a tree's error on the rows that it never saw grows when one measure is shuffled."""
    from sklearn.ensemble import RandomForestClassifier

    forest = RandomForestClassifier(_TREES, random_state=int(rng.integers(2**31))).fit(values, labels)
    losses = np.zeros(values.shape[1])
    for tree, seen in zip(forest.estimators_, forest.estimators_samples_, strict=True):
        rows, truth = np.delete(values, seen, 0), np.delete(labels, seen)
        for column in range(len(losses)):
            shuffled = rows.copy()
            rng.shuffle(shuffled[:, column])
            losses[column] += np.mean(tree.predict(shuffled) != truth) - np.mean(tree.predict(rows) != truth)
    return losses / _TREES
