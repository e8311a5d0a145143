"""Two-sided tests of significance on costs: lower is better. Negate a score before you pass it.

Where the data cannot give a result at the level `alpha`, `p` is NaN and `note` says why.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

Floats = NDArray[np.float64]

ALPHA = 0.05
# Below this, the chi-squared approximation of Friedman's statistic is too rough to quote.
FRIEDMAN_INSTANCES = 5
ALL_TIES = "all ties"
TOO_FEW_RUNS = "too few runs"
TOO_FEW_INSTANCES = "too few instances"


class Difference(NamedTuple):
    """A test of two samples. `effect` is above its neutral value where the first is better."""

    p: float
    effect: float
    note: str = ""


class Friedman(NamedTuple):
    """`mean_ranks` has one entry an algorithm; 1 is best."""

    mean_ranks: Floats
    p: float
    critical_difference: float
    note: str = ""


def without_noise(values: ArrayLike) -> Floats:
    """Round to 40 bits, so that values which differ by the order of a sum count as ties."""
    fractions, exponents = np.frexp(np.asarray(values, dtype=np.float64))
    return np.ldexp(np.round(fractions * 2.0**40), exponents - 40)


def signed_rank(first: ArrayLike, second: ArrayLike, alpha: float = ALPHA) -> Difference:
    """Wilcoxon's test on a pair of values for each instance. Tied instances are dropped.

    The effect is the rank-biserial correlation, from -1 to 1.
    """
    ours, theirs = np.asarray(first, dtype=np.float64), np.asarray(second, dtype=np.float64)
    gains = without_noise(theirs - ours)[without_noise(ours) != without_noise(theirs)]
    if len(gains) == 0:
        return Difference(math.nan, math.nan, ALL_TIES if len(ours) else TOO_FEW_INSTANCES)
    ranks = stats.rankdata(np.abs(gains))
    signed_sum = (np.sign(gains) * ranks).sum()
    effect = float(signed_sum / ranks.sum())
    if 2 * 0.5 ** len(gains) >= alpha:
        note = TOO_FEW_INSTANCES if 2 * 0.5 ** len(ours) >= alpha else "too few untied instances"
        return Difference(math.nan, effect, note)
    if len(gains) <= 13:
        # The exact p-value. With tied ranks scipy enumerates the same signs, but takes a second.
        sums = np.zeros(1)
        for rank in ranks:
            sums = np.concatenate((sums - rank, sums + rank))
        return Difference(float(np.mean(np.abs(sums) >= abs(signed_sum))), effect)
    return Difference(float(stats.wilcoxon(gains).pvalue), effect)


def rank_sum(first: ArrayLike, second: ArrayLike, alpha: float = ALPHA) -> Difference:
    """The Wilcoxon-Mann-Whitney test on two algorithms' runs of one instance.

    The effect is Vargha and Delaney's A12: the chance that a run of the first beats a run of the
    second, a tie counting half.
    """
    return rank_sums([(without_noise(first), without_noise(second))], alpha)[0]


def rank_sums(pairs: Sequence[tuple[Floats, Floats]], alpha: float = ALPHA) -> list[Difference]:
    """`rank_sum` for many pairs. Pairs of one shape share a call of scipy, for speed."""
    results = [Difference(math.nan, math.nan, TOO_FEW_RUNS)] * len(pairs)
    batches: defaultdict[tuple[int, int, bool], list[int]] = defaultdict(list)
    for index, (first, second) in enumerate(pairs):
        if len(first) and len(second):
            distinct = len({*first.tolist(), *second.tolist()})
            if distinct == 1:
                results[index] = Difference(math.nan, 0.5, ALL_TIES)
            else:
                # scipy chooses one method for a whole batch, by whether it holds any tie.
                batches[len(first), len(second), distinct < len(first) + len(second)].append(index)
    for (m, n, _), indices in batches.items():
        firsts, seconds = zip(*(pairs[index] for index in indices), strict=True)
        test = stats.mannwhitneyu(np.array(seconds), np.array(firsts), axis=1)
        enough = min(m, n) > 1 and 2 / math.comb(m + n, n) < alpha
        for index, wins, p in zip(indices, test.statistic, test.pvalue, strict=True):
            effect = float(wins / (m * n))
            results[index] = (
                Difference(float(p), effect)
                if enough
                else Difference(math.nan, effect, TOO_FEW_RUNS)
            )
    return results


def holm(p_values: ArrayLike) -> Floats:
    """Holm's adjusted p-values. A NaN is a test that was not made, and stays NaN."""
    p = np.asarray(p_values, dtype=np.float64)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def friedman(costs: ArrayLike, alpha: float = ALPHA) -> Friedman:
    """Friedman's test on instances x algorithms, with Nemenyi's critical difference."""
    table = without_noise(costs)
    instances, algorithms = table.shape
    if instances == 0:
        return Friedman(np.full(algorithms, np.nan), math.nan, math.nan, TOO_FEW_INSTANCES)
    mean_ranks = stats.rankdata(table, axis=1).mean(axis=0)
    if algorithms < 3:
        return Friedman(mean_ranks, math.nan, math.nan, "fewer than three algorithms")
    if (table == table[:, :1]).all():
        return Friedman(mean_ranks, math.nan, math.nan, ALL_TIES)
    if instances < FRIEDMAN_INSTANCES:
        return Friedman(mean_ranks, math.nan, math.nan, TOO_FEW_INSTANCES)
    quantile = stats.studentized_range.ppf(1 - alpha, algorithms, np.inf)
    difference = quantile * math.sqrt(algorithms * (algorithms + 1) / (12 * instances))
    return Friedman(mean_ranks, float(stats.friedmanchisquare(*table.T).pvalue), float(difference))
