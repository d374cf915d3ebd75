"""k-medoids under squared Euclidean distance, in memory proportional to the number of points."""

import warnings

import numpy as np

from dhn_pyomo.core.problem import Floats, Ints

RESTARTS = 3
MAX_ROUNDS = 100


def k_medoids(attributes: Floats, weights: Floats, count: int) -> tuple[Ints, Ints]:
    """The rows that are medoids, and each row's cluster. Each column is first scaled to the range 0 to its weight.

    There are fewer clusters than asked for if there are fewer different rows.
    """
    with warnings.catch_warnings():
        # tslearn takes seconds to import, and warns of optional packages that are not needed here.
        warnings.simplefilter("ignore")
        from tslearn.clustering import TimeSeriesKMeans
        from tslearn.preprocessing import TimeSeriesScalerMinMax

    points = TimeSeriesScalerMinMax().fit_transform(attributes[None])[0] * weights
    distinct = np.unique(points, axis=0)
    if len(distinct) <= count:
        return _refine(points, distinct)
    means = TimeSeriesKMeans(count, n_init=RESTARTS, random_state=0).fit(points[:, :, None])
    return _refine(points, means.cluster_centers_[:, :, 0])


def _nearest(points: Floats, centres: Floats) -> Ints:
    return np.argmin([((points - centre) ** 2).sum(axis=1) for centre in centres], axis=0)


def _refine(points: Floats, seeds: Floats) -> tuple[Ints, Ints]:
    """Alternates between assigning points and choosing medoids.

    The member with the least sum of squared distances to the others is the one nearest to their mean.
    """
    cluster = _nearest(points, seeds)
    for _ in range(MAX_ROUNDS):
        members = [np.flatnonzero(cluster == label) for label in np.unique(cluster)]
        medoids = np.array(
            [rows[((points[rows] - points[rows].mean(axis=0)) ** 2).sum(1).argmin()] for rows in members]
        )
        cluster, before = _nearest(points, points[medoids]), cluster
        if (cluster == before).all():
            break
    return medoids, cluster
