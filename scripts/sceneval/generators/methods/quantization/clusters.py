"""Weighted k-means: a local minimum of the Wasserstein distance of order 2 to the truth's scenarios."""

import warnings

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.shared.preparation import prepared
from sceneval.generators.shared.reduction import coordinates, distinct, unreduced

# scikit-learn's default, here as a share of the weighted variance.
TOLERANCE = 1e-4


def generate(truth: Truth, size: int, rng: np.random.Generator, *, scale: bool, restarts: int) -> Scenarios:
    """The best clustering from `restarts` random starts."""
    data = distinct(truth)
    if size >= len(data):
        return unreduced(data)
    labels = _clusters(prepared(coordinates, data, scale), data.probabilities, size, restarts, rng)
    # scikit-learn's centres lag a step behind its labels, and would miss the mean. Measuring from a member
    # keeps a value exact where the whole cluster has it.
    member = data.values[np.unique(labels, return_index=True)[1]]
    excess = (data.values - member[labels]) * data.probabilities[:, None]
    mass = np.bincount(labels, data.probabilities).astype(float)
    shift = np.column_stack([np.bincount(labels, column) / mass for column in excess.T])
    return Scenarios(data.names, member + shift, mass)


def _clusters(points: Floats, weights: Floats, size: int, starts: int, rng: np.random.Generator) -> Ints:
    """Each point's cluster, of which none is empty."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    # Its tolerance is relative to the unweighted variance, which one unlikely outlier can inflate.
    variance = weights @ (points - weights @ points) ** 2
    tolerance = TOLERANCE * variance.sum() / points.var(axis=0).sum()
    search = KMeans(size, n_init=starts, tol=tolerance, random_state=int(rng.integers(2**32)))
    with warnings.catch_warnings():
        # It warns of empty clusters, which points too close for its arithmetic can leave.
        warnings.simplefilter("ignore", ConvergenceWarning)
        labels = search.fit(points, sample_weight=weights).labels_.astype(np.int64)
    for empty in np.setdiff1d(np.arange(size), labels):
        loss = weights * ((points - search.cluster_centers_[labels]) ** 2).sum(axis=1)
        labels[np.argmax(np.where(np.bincount(labels)[labels] > 1, loss, -1))] = empty
    return labels
