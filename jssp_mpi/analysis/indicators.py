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
    """Return the percentage by which a value is above `best`: 100 (value - best) / best.

    Parameters
    ----------
    value : array_like
        One or more objective values.
    best : float
        The value to compare with, such as the best known makespan.

    Returns
    -------
    numpy.ndarray
        The errors, which are negative below `best`. If `best` is 0, any other value gives NaN.
    """
    excess = np.asarray(value, dtype=np.float64) - best
    return np.where(excess == 0, 0.0, 100 * excess / (best or math.nan))


def non_dominated(points: ArrayLike) -> Points:
    """Return the distinct points that no other point dominates.

    Parameters
    ----------
    points : array_like
        The points, with a row for each point and a column for each objective.

    Returns
    -------
    numpy.ndarray
        Those points, in lexicographic order.

    Raises
    ------
    InputError
        If a front is empty, or holds anything but rows of finite numbers.
    """
    return np.unique(moocore.filter_dominated(_points(points)), axis=0)


def normalise(points: ArrayLike, ideal: ArrayLike, nadir: ArrayLike) -> Points:
    """Scale each objective so that `ideal` becomes 0 and `nadir` becomes 1.

    Parameters
    ----------
    points : array_like
        The points, with a row for each point and a column for each objective.
    ideal, nadir : array_like
        The lower and the upper bound of each objective.

    Returns
    -------
    numpy.ndarray
        The scaled points. An objective whose two bounds are equal is only shifted.

    Raises
    ------
    InputError
        If a front is empty, or holds anything but rows of finite numbers.
    """
    span = np.subtract(nadir, ideal)
    return (_points(points) - np.asarray(ideal)) / np.where(span > 0, span, 1.0)


def front_size(front: ArrayLike) -> int:
    """Count the distinct non-dominated points.

    Parameters
    ----------
    front : array_like
        The points, with a row for each point and a column for each objective.

    Returns
    -------
    int
        Their number.

    Raises
    ------
    InputError
        If a front is empty, or holds anything but rows of finite numbers.
    """
    return int(moocore.is_nondominated(_points(front)).sum())


def mid(front: ArrayLike) -> float:
    """Return the mean ideal distance (equation 2.7.1).

    Parameters
    ----------
    front : array_like
        The points, with a row for each point and a column for each objective.

    Returns
    -------
    float
        The mean Euclidean distance of the points from the origin. Lower is better.

    Raises
    ------
    InputError
        If a front is empty, or holds anything but rows of finite numbers.
    """
    return float(np.linalg.norm(_points(front), axis=1).mean())


def spacing(front: ArrayLike) -> float:
    """Return how unevenly the points are spaced (equations 2.7.2 and 2.7.3).

    Parameters
    ----------
    front : array_like
        The points, with a row for each point and a column for each objective.

    Returns
    -------
    float
        The standard deviation of the Manhattan distances to the nearest neighbour. Lower is better.
        A single point has no neighbour, so its spacing is NaN and not a perfect 0.

    Raises
    ------
    InputError
        If a front is empty, or holds anything but rows of finite numbers.
    """
    points = _points(front)
    if len(points) == 1:
        return math.nan
    return math.sqrt(np.mean(_deviations(_neighbour_distances(points, "cityblock")) ** 2))


def spread(front: ArrayLike, reference: ArrayLike) -> float:
    """Return the generalised spread (equation 2.7.4).

    It is (E + Σ|d - mean d|) / (E + Σd), where d is a point's Euclidean distance to its nearest
    neighbour, and E is the sum of the distances from the reference's extremes to the front. An
    objective's extreme is the reference point that is lowest in it. The other objectives break
    ties.

    Parameters
    ----------
    front, reference : array_like
        The two fronts, with a row for each point and a column for each objective.

    Returns
    -------
    float
        The spread, which is 0 for evenly spaced points that include the extremes.

    Raises
    ------
    InputError
        If a front is empty or not finite, or if the two have different numbers of objectives.
    """
    points, targets = _pair(front, reference)
    extremes = [np.lexsort((*targets.T[::-1], column))[0] for column in targets.T]
    to_extremes = _nearest(targets[extremes], points).sum()
    gaps = _neighbour_distances(points, "euclidean") if len(points) > 1 else np.zeros(1)
    total = to_extremes + gaps.sum()
    return float((to_extremes + _deviations(gaps).sum()) / total) if total else 0.0


def hypervolume(front: ArrayLike, reference_point: ArrayLike = 1.1) -> float:
    """Return the volume that the front dominates up to a reference point (equation 2.7.5).

    Parameters
    ----------
    front : array_like
        The points, with a row for each point and a column for each objective.
    reference_point : float or array_like
        The far corner of the volume. One number stands for every objective. The default suits a
        normalised front.

    Returns
    -------
    float
        The volume. Higher is better.

    Raises
    ------
    InputError
        If a front is empty, or holds anything but rows of finite numbers.
    """
    points = _points(front)
    corner = np.broadcast_to(np.asarray(reference_point, dtype=np.float64), points.shape[1])
    return float(moocore.hypervolume(points, ref=corner.copy()))


def gd(front: ArrayLike, reference: ArrayLike) -> float:
    """Return the generational distance in its usual form.

    Parameters
    ----------
    front, reference : array_like
        The two fronts, with a row for each point and a column for each objective.

    Returns
    -------
    float
        The mean distance from a point of the front to the nearest reference point. Lower is better.

    Raises
    ------
    InputError
        If a front is empty or not finite, or if the two have different numbers of objectives.
    """
    return igd(reference, front)


def igd(front: ArrayLike, reference: ArrayLike) -> float:
    """Return the inverted generational distance in its usual form.

    Parameters
    ----------
    front, reference : array_like
        The two fronts, with a row for each point and a column for each objective.

    Returns
    -------
    float
        The mean distance from a reference point to the nearest point of the front. Lower is better.

    Raises
    ------
    InputError
        If a front is empty or not finite, or if the two have different numbers of objectives.
    """
    return float(moocore.igd(*_pair(front, reference)))


def gd_thesis(front: ArrayLike, reference: ArrayLike) -> float:
    """Return the generational distance as the thesis defines it (equation 2.7.6).

    Parameters
    ----------
    front, reference : array_like
        The two fronts, with a row for each point and a column for each objective.

    Returns
    -------
    float
        √(Σd²) / n, over the distances d from the front's n points to the reference. Lower is
        better.

    Raises
    ------
    InputError
        If a front is empty or not finite, or if the two have different numbers of objectives.
    """
    distances = _nearest(*_pair(front, reference))
    return float(np.linalg.norm(distances) / len(distances))


def igd_thesis(front: ArrayLike, reference: ArrayLike) -> float:
    """Return the inverted generational distance as the thesis defines it (equation 2.7.8).

    Parameters
    ----------
    front, reference : array_like
        The two fronts, with a row for each point and a column for each objective.

    Returns
    -------
    float
        √(Σd²) / n, over the distances d from the n reference points to the front. Lower is better.

    Raises
    ------
    InputError
        If a front is empty or not finite, or if the two have different numbers of objectives.
    """
    return gd_thesis(reference, front)


def igd_plus(front: ArrayLike, reference: ArrayLike) -> float:
    """Return IGD+ (Ishibuchi et al. 2015).

    Parameters
    ----------
    front, reference : array_like
        The two fronts, with a row for each point and a column for each objective.

    Returns
    -------
    float
        The IGD, with distances that count only the objectives in which the front is worse. Lower is
        better.

    Raises
    ------
    InputError
        If a front is empty or not finite, or if the two have different numbers of objectives.
    """
    return float(moocore.igd_plus(*_pair(front, reference)))


def epsilon_additive(front: ArrayLike, reference: ArrayLike) -> float:
    """Return the additive epsilon indicator.

    Parameters
    ----------
    front, reference : array_like
        The two fronts, with a row for each point and a column for each objective.

    Returns
    -------
    float
        The least amount to subtract from all of the front's values so that it dominates or equals
        every reference point. Lower is better.

    Raises
    ------
    InputError
        If a front is empty or not finite, or if the two have different numbers of objectives.
    """
    return float(moocore.epsilon_additive(*_pair(front, reference)))


def coverage(front: ArrayLike, other: ArrayLike) -> float:
    """Return the coverage C(front, other) (equation 2.7.10).

    Parameters
    ----------
    front : array_like
        The points, with a row for each point and a column for each objective.
    other : array_like
        Another front, with the same columns.

    Returns
    -------
    float
        The share of `other` that a point of `front` dominates or equals. Higher is better.

    Raises
    ------
    InputError
        If a front is empty or not finite, or if the two have different numbers of objectives.
    """
    points, others = _pair(front, other)
    covers = np.ones((len(points), len(others)), bool)
    for ours, theirs in zip(points.T, others.T, strict=True):
        covers &= ours[:, None] <= theirs
    return float(covers.any(axis=0).mean())


def _points(values: ArrayLike) -> Points:
    points = np.ascontiguousarray(values, dtype=np.float64)
    if points.ndim != 2 or points.size == 0 or not np.isfinite(points).all():
        raise InputError("a front must have one row of finite numbers for each of its points")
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
