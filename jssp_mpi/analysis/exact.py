"""Exact p-values of rank tests, with ties.

Each is the share of all equally likely arrangements of the observed ranks that are at least as
extreme as the observed one. The arrangements are counted by dynamic programming; scipy is exact
only without ties. Ranks are doubled, so that the mean rank of a tie is a whole number.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from jssp_mpi.analysis.noise import Floats

Ranks = NDArray[np.int64]
TieSizes = tuple[int, ...]

_MOST_FRIEDMAN_STEPS = 1_000_000


def signed_rank_p(doubled_ranks: Ranks, doubled_sum: int) -> float:
    """Return the two-sided p-value, given the sum of the ranks that have one of the two signs."""
    limit = min(doubled_sum, int(doubled_ranks.sum()) - doubled_sum)
    ways = np.zeros(limit + 1)
    ways[0] = 1
    for rank in doubled_ranks[doubled_ranks <= limit].tolist():
        ways[rank:] += ways[:-rank]
    return min(1.0, math.ldexp(ways.sum(), 1 - len(doubled_ranks)))


@lru_cache(maxsize=4096)
def rank_sum_p(ties: TieSizes, size: int, doubled_u: int) -> float:
    """Return the chance that Mann and Whitney's U is at least this far from its mean.

    `ties` counts how often each distinct value occurs in both samples together, from the lowest
    value up. `size` is the size of either sample.
    """
    total = sum(ties)
    other = total - size
    limit = min(doubled_u, 2 * size * other - doubled_u)
    # U is high for one sample exactly where it is low for the other.
    ways = _ways_up_to(ties, size, limit)
    ways += ways if other == size else _ways_up_to(ties, other, limit)
    return min(1.0, ways / math.comb(total, size))


def _ways_up_to(ties: TieSizes, size: int, limit: int) -> float:
    """Count the samples of `size` values whose doubled U is at most `limit`.

    The low and the high values are counted apart and then combined. That is eight times less work,
    because the work grows with the fourth power of the number of values.
    """
    cut = int(np.abs(2 * np.cumsum(ties) - sum(ties)).argmin()) + 1
    low, high = _ways_by_size(ties[:cut]), _ways_by_size(ties[cut:])
    ways = 0.0
    for from_low in range(max(0, size - len(high) + 1), min(size, len(low) - 1) + 1):
        from_high = size - from_low
        # Each high value in the sample is above each low value outside it.
        left = limit - 2 * from_high * (len(low) - 1 - from_low)
        if left >= 0:
            own = low[from_low][: left + 1]
            at_most = high[from_high][: left + 1].cumsum()
            ways += (own * at_most.take(np.arange(left, left - len(own), -1), mode="clip")).sum()
    return float(ways)


@lru_cache(maxsize=16)
def _ways_by_size(ties: TieSizes) -> list[Floats]:
    """For each size of a sample of these values, count the samples with each doubled U."""
    total = sum(ties)
    half = total // 2
    # A sample of k values with the doubled rank sum s is counted at k * stride + s.
    stride = total * total // 2 + 1
    ways = np.zeros(half * (stride + half + 1) + stride)
    ways[0], used, seen = 1, 1, 0
    for tied in ties:
        step = stride + 2 * seen + tied + 1
        before = ways[:used].copy()
        for taken in range(1, min(tied, half) + 1):
            target = ways[taken * step : taken * step + used]
            part = before[: len(target)]
            target += part if tied == 1 else float(math.comb(tied, taken)) * part
        used, seen = used + tied * step, seen + tied
    small = [ways[k * (stride + k + 1) :][: 2 * k * (total - k) + 1] for k in range(half + 1)]
    # A large sample is what a small one leaves over, and its U is the mirror image.
    return small + [small[total - k][::-1] for k in range(half + 1, total + 1)]


def friedman_p(doubled_ranks: Ranks) -> float | None:
    """Return the p-value for ranks of instances by algorithms, or None if counting takes too long.

    The statistic does not depend on which algorithm has which rank sum, so sorted sums suffice.
    """
    first, *others = sorted(doubled_ranks, key=_count_arrangements, reverse=True)
    sums, chances = first[None], np.ones(1)
    arrangements_left, steps_left = sum(map(_count_arrangements, others)), _MOST_FRIEDMAN_STEPS
    for ranks in others:
        if len(sums) * arrangements_left > steps_left:
            return None
        arranged = _arrangements(ranks)
        arrangements_left -= len(arranged)
        steps_left -= len(sums) * len(arranged)
        sums, places = _distinct_rows(np.sort((sums[:, None] + arranged).reshape(-1, len(ranks))))
        chances = np.bincount(places, chances.repeat(len(arranged))) / len(arranged)
    observed = (doubled_ranks.sum(axis=0) ** 2).sum()
    return min(1.0, float(chances[(sums**2).sum(axis=1) >= observed].sum()))


def _count_arrangements(ranks: Ranks) -> int:
    return math.factorial(len(ranks)) // math.prod(map(math.factorial, np.bincount(ranks).tolist()))


def _arrangements(ranks: Ranks) -> Ranks:
    rows = ranks[None, :1]
    for count, rank in enumerate(ranks[1:], start=2):
        longer = [np.insert(rows, place, rank, axis=1) for place in range(count)]
        rows, _ = _distinct_rows(np.vstack(longer))
    return rows


def _distinct_rows(rows: Ranks) -> tuple[Ranks, Ranks]:
    """Do what `np.unique(rows, axis=0, return_inverse=True)` does, several times faster."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    places = np.empty(len(rows), np.int64)
    places[order] = is_new.cumsum() - 1
    return ordered[is_new], places
