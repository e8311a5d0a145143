"""Quality indicators, as plain functions of arrays with a row for each point.

Every objective is minimised. Nothing is normalised here unless you call `normalise`. Equation
numbers are those of Hernández Ramírez's thesis (2021).
"""

import math

import moocore
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist

from jssp_mpi.analysis.noise import NOISE
from jssp_mpi.errors import InputError

Points = NDArray[np.float64]


def relative_error(value: ArrayLike, best: float) -> Points:
    """Percent above `best`. Above a best of 0 it is undefined (NaN)."""
    excess = np.asarray(value, dtype=np.float64) - best
    return np.where(excess == 0, 0.0, 100 * excess / (best or math.nan))


def non_dominated(points: ArrayLike) -> Points:
    """The distinct points that no other dominates, in lexicographic order."""
    return np.unique(moocore.filter_dominated(_points(points)), axis=0)


def normalise(points: ArrayLike, ideal: ArrayLike, nadir: ArrayLike) -> Points:
    """Map `ideal` to 0 and `nadir` to 1. An objective with a zero range is only shifted."""
    span = np.subtract(nadir, ideal)
    return (_points(points) - np.asarray(ideal)) / np.where(span > 0, span, 1.0)


def front_size(front: ArrayLike) -> int:
    """The number of distinct non-dominated points."""
    return int(moocore.is_nondominated(_points(front)).sum())


def mid(front: ArrayLike) -> float:
    """Mean ideal distance (2.7.1): the mean Euclidean distance from the origin."""
    return float(np.linalg.norm(_points(front), axis=1).mean())


def spacing(front: ArrayLike) -> float:
    """The standard deviation of the Manhattan distances to the nearest neighbour (2.7.2, 2.7.3).

    A single point has no neighbour, so its spacing is undefined (NaN) and not a perfect 0.
    """
    points = _points(front)
    if len(points) == 1:
        return math.nan
    return math.sqrt(np.mean(_deviations(_neighbour_distances(points, "cityblock")) ** 2))


def spread(front: ArrayLike, reference: ArrayLike) -> float:
    """Generalised spread (2.7.4): 0 for evenly spaced points that hold the reference's extremes.

    An objective's extreme is the reference point lowest in it; the other objectives break ties.
    """
    points, targets = _pair(front, reference)
    extremes = [np.lexsort((*targets.T[::-1], column))[0] for column in targets.T]
    to_extremes = _nearest(targets[extremes], points).sum()
    gaps = _neighbour_distances(points, "euclidean") if len(points) > 1 else np.zeros(1)
    total = to_extremes + gaps.sum()
    return float((to_extremes + _deviations(gaps).sum()) / total) if total else 0.0


def hypervolume(front: ArrayLike, reference_point: ArrayLike = 1.1) -> float:
    """The volume that the front dominates up to `reference_point` (2.7.5).

    The default suits a normalised front. One number stands for every objective.
    """
    points = _points(front)
    corner = np.broadcast_to(np.asarray(reference_point, dtype=np.float64), points.shape[1])
    return float(moocore.hypervolume(points, ref=corner.copy()))


def gd(front: ArrayLike, reference: ArrayLike) -> float:
    """Generational distance in its usual form: the mean distance to the reference front."""
    return igd(reference, front)


def igd(front: ArrayLike, reference: ArrayLike) -> float:
    """Inverted generational distance in its usual form: the mean distance from the reference."""
    return float(moocore.igd(*_pair(front, reference)))


def gd_thesis(front: ArrayLike, reference: ArrayLike) -> float:
    """The root of the summed squared distances to the reference, over their number (2.7.6)."""
    distances = _nearest(*_pair(front, reference))
    return float(np.linalg.norm(distances) / len(distances))


def igd_thesis(front: ArrayLike, reference: ArrayLike) -> float:
    """The root of the summed squared distances from the reference, over their number (2.7.8)."""
    return gd_thesis(reference, front)


def igd_plus(front: ArrayLike, reference: ArrayLike) -> float:
    """IGD that counts only the objectives in which the front is worse (Ishibuchi et al. 2015)."""
    return float(moocore.igd_plus(*_pair(front, reference)))


def epsilon_additive(front: ArrayLike, reference: ArrayLike) -> float:
    """The least shift with which the front weakly dominates the whole reference."""
    return float(moocore.epsilon_additive(*_pair(front, reference)))


def coverage(front: ArrayLike, other: ArrayLike) -> float:
    """The share of `other` that is dominated by, or equal to, a point of `front` (2.7.10)."""
    points, others = _pair(front, other)
    covers = np.ones((len(points), len(others)), bool)
    for ours, theirs in zip(points.T, others.T, strict=True):
        covers &= ours[:, None] <= theirs
    return float(covers.any(axis=0).mean())


def _points(values: ArrayLike) -> Points:
    points = np.ascontiguousarray(values, dtype=np.float64)
    if points.ndim != 2 or points.size == 0 or not np.isfinite(points).all():
        raise InputError("a front is one or more rows of finite numbers, a row for each point")
    return points


def _pair(first: ArrayLike, second: ArrayLike) -> tuple[Points, Points]:
    ours, theirs = _points(first), _points(second)
    if ours.shape[1] != theirs.shape[1]:
        raise InputError(f"the fronts have {ours.shape[1]} and {theirs.shape[1]} objectives")
    return ours, theirs


def _nearest(sources: Points, targets: Points) -> Points:
    return cdist(sources, targets).min(axis=1)


def _deviations(distances: Points) -> Points:
    """Return how far each distance is from the mean. Even spacing gives exactly 0, not noise."""
    deviations = np.abs(distances - distances.mean())
    return np.where(deviations > NOISE * distances.max(), deviations, 0.0)


def _neighbour_distances(points: Points, metric: str) -> Points:
    distances = cdist(points, points, metric)
    np.fill_diagonal(distances, np.inf)
    return distances.min(axis=1)
