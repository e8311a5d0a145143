"""Two-sided tests of significance on costs, where lower is better. Negate a score to test it.

Where the data cannot give a result at the level `alpha`, `p` is NaN and `note` says why. Values
that differ only by floating-point rounding count as ties.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from jssp_mpi.analysis import exact
from jssp_mpi.analysis.noise import Floats, noise_level, without_noise

ALPHA = 0.05
MOST_EXACT_RUNS = 200
MOST_EXACT_INSTANCES = 1000
# With fewer instances, the critical difference and the chi-squared approximation are too rough.
FRIEDMAN_INSTANCES = 5
ALL_TIES = "all ties"
MISSING_VALUES = "missing values"
TOO_FEW_RUNS = "too few runs"
TOO_FEW_INSTANCES = "too few instances"
TOO_FEW_UNTIED = "too few untied instances"


class Difference(NamedTuple):
    """The result of a test of two samples.

    Attributes
    ----------
    p : float
        The two-sided p-value, or NaN if no test could be made.
    effect : float
        The effect size. It is above its neutral value where the first sample is better.
    note : str
        Why there is no p-value. It is empty if there is one.
    """

    p: float
    effect: float
    note: str = ""


class Friedman(NamedTuple):
    """The result of Friedman's test.

    Attributes
    ----------
    mean_ranks : numpy.ndarray
        Each algorithm's mean rank, where 1 is best.
    p : float
        The p-value, or NaN if no test could be made.
    critical_difference : float
        The least difference of two mean ranks that Nemenyi's test finds significant, or NaN.
    note : str
        Why there is no p-value. It is empty if there is one.
    """

    mean_ranks: Floats
    p: float
    critical_difference: float
    note: str = ""


def gains(first: ArrayLike, second: ArrayLike) -> Floats:
    """Return by how much the first cost of each pair is lower than the second, without noise.

    Parameters
    ----------
    first, second : array_like
        Two algorithms' costs, with one value for each instance.

    Returns
    -------
    numpy.ndarray
        The differences. Those that only rounding parts from 0, or from each other, are equal.
    """
    pairs = np.array([first, second], dtype=np.float64)
    # A difference carries the noise of the two costs, which may be far larger than it is.
    differences, levels = pairs[1] - pairs[0], noise_level(pairs, axis=0)
    untied = ~(np.abs(differences) <= levels)
    sizes = np.zeros(len(differences))
    sizes[untied] = without_noise(np.abs(differences[untied]), levels[untied])
    return np.copysign(sizes, differences)


def signed_rank(first: ArrayLike, second: ArrayLike, alpha: float = ALPHA) -> Difference:
    """Make Wilcoxon's signed-rank test on a pair of costs for each instance.

    Instances on which the two tie are dropped, and equal differences share their mean rank. The
    p-value is exact for up to 1,000 untied instances, and from the normal approximation beyond.

    Parameters
    ----------
    first, second : array_like
        Two algorithms' costs, with one value for each instance, in the same order.
    alpha : float
        The level of significance. A sample too small to reach it gets no p-value.

    Returns
    -------
    Difference
        Its effect is the rank-biserial correlation, from -1 to 1.
    """
    everywhere = gains(first, second)
    untied = everywhere[everywhere != 0]
    if np.isnan(untied).any():
        return Difference(math.nan, math.nan, MISSING_VALUES)
    if len(untied) == 0:
        return Difference(math.nan, math.nan, ALL_TIES if len(everywhere) else TOO_FEW_INSTANCES)
    ranks = _doubled_ranks(np.abs(untied))
    won = int(ranks[untied > 0].sum())
    effect = float((2 * won - ranks.sum()) / ranks.sum())
    if 2 * 0.5 ** len(untied) >= alpha:
        note = TOO_FEW_INSTANCES if 2 * 0.5 ** len(everywhere) >= alpha else TOO_FEW_UNTIED
        return Difference(math.nan, effect, note)
    if len(untied) > MOST_EXACT_INSTANCES:
        return Difference(float(stats.wilcoxon(untied).pvalue), effect)
    return Difference(exact.signed_rank_p(ranks, won), effect)


def rank_sum(first: ArrayLike, second: ArrayLike, alpha: float = ALPHA) -> Difference:
    """Make the Wilcoxon-Mann-Whitney test on two algorithms' runs of one instance.

    The p-value is the chance of a rank sum at least as far from its mean as the observed one. It
    is exact, with or without ties, for up to 200 runs in both samples together. Beyond that it
    comes from the normal approximation, with corrections for ties and continuity.

    Parameters
    ----------
    first, second : array_like
        The costs of each algorithm's runs. The two may differ in length.
    alpha : float
        The level of significance. Samples too small to reach it get no p-value.

    Returns
    -------
    Difference
        Its effect is Vargha and Delaney's A12: the chance that a run of the first beats a run of
        the second, where a tie counts half.
    """
    ours, theirs = np.asarray(first), np.asarray(second)
    pooled = without_noise(np.concatenate((ours, theirs)))
    if np.isnan(pooled).any():
        return Difference(math.nan, math.nan, MISSING_VALUES)
    return rank_sums([(pooled[: len(ours)], pooled[len(ours) :])], alpha)[0]


def rank_sums(pairs: Sequence[tuple[Floats, Floats]], alpha: float = ALPHA) -> list[Difference]:
    """Make the test of `rank_sum` on many pairs of samples that hold neither noise nor NaN.

    Parameters
    ----------
    pairs : sequence of (numpy.ndarray, numpy.ndarray)
        The samples. Only equal values count as ties.
    alpha : float
        The level of significance.

    Returns
    -------
    list of Difference
        One result for each pair.
    """
    return [_rank_sum(first, second, alpha) for first, second in pairs]


def holm(p_values: ArrayLike) -> Floats:
    """Adjust p-values for multiple testing by Holm's method.

    Parameters
    ----------
    p_values : array_like
        The p-values of one family of tests. A NaN stands for a test that was not made.

    Returns
    -------
    numpy.ndarray
        The adjusted p-values, in the same order. A NaN stays NaN.
    """
    p = np.asarray(p_values, dtype=np.float64)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def friedman(costs: ArrayLike, alpha: float = ALPHA) -> Friedman:
    """Make Friedman's test, and compute Nemenyi's critical difference.

    The p-value is exact where a million steps can count the arrangements of the ranks. Otherwise
    it comes from the chi-squared approximation with the correction for ties, which needs five
    instances on which not all algorithms tie.

    Parameters
    ----------
    costs : array_like
        A table with a row for each instance and a column for each algorithm.
    alpha : float
        The level of significance of the critical difference.

    Returns
    -------
    Friedman
        The mean ranks, in the order of the columns, and the test's result.
    """
    table = np.asarray(costs, dtype=np.float64)
    instances, algorithms = table.shape
    if instances == 0 or np.isnan(table).any():
        note = MISSING_VALUES if instances else TOO_FEW_INSTANCES
        return Friedman(np.full(algorithms, np.nan), math.nan, math.nan, note)
    ranks = _doubled_ranks([without_noise(row) for row in table])
    mean_ranks = ranks.mean(axis=0) / 2
    untied = ranks[np.ptp(ranks, axis=1) > 0]
    if algorithms < 3:
        return Friedman(mean_ranks, math.nan, math.nan, "fewer than three algorithms")
    if len(untied) == 0:
        return Friedman(mean_ranks, math.nan, math.nan, ALL_TIES)
    if instances < FRIEDMAN_INSTANCES:
        return Friedman(mean_ranks, math.nan, math.nan, TOO_FEW_INSTANCES)
    p = exact.friedman_p(untied)
    if p is None:
        if len(untied) < FRIEDMAN_INSTANCES:
            return Friedman(mean_ranks, math.nan, math.nan, TOO_FEW_UNTIED)
        p = float(stats.friedmanchisquare(*untied.T).pvalue)
    quantile = stats.studentized_range.ppf(1 - alpha, algorithms, np.inf)
    difference = quantile * math.sqrt(algorithms * (algorithms + 1) / (12 * instances))
    return Friedman(mean_ranks, p, float(difference))


def _doubled_ranks(values: ArrayLike) -> exact.Ranks:
    return (2 * stats.rankdata(values, axis=-1)).astype(np.int64)


def _rank_sum(first: Floats, second: Floats, alpha: float) -> Difference:
    m, n = len(first), len(second)
    if min(m, n) == 0:
        return Difference(math.nan, math.nan, TOO_FEW_RUNS)
    _, ties = np.unique(np.concatenate((first, second)), return_counts=True)
    if len(ties) == 1:
        return Difference(math.nan, 0.5, ALL_TIES)
    ours = np.sort(first)
    doubled_wins = int((ours.searchsorted(second) + ours.searchsorted(second, "right")).sum())
    effect = doubled_wins / (2 * m * n)
    if min(m, n) == 1 or 2 / math.comb(m + n, n) >= alpha:
        return Difference(math.nan, effect, TOO_FEW_RUNS)
    if m + n > MOST_EXACT_RUNS:
        test = stats.mannwhitneyu(first, second, method="asymptotic")
        return Difference(float(test.pvalue), effect)
    return Difference(exact.rank_sum_p(tuple(ties.tolist()), n, doubled_wins), effect)
