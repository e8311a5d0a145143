import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from jssp_mpi.analysis.statistics import friedman, holm, rank_sum, rank_sums, signed_rank


def test_signed_rank_by_hand():
    # Only the smallest of seven differences is a loss: 2 of 2^7 signings are as extreme, each way.
    assert signed_rank(np.zeros(7), [-1, 2, 3, 4, 5, 6, 7]) == (4 / 128, approx(26 / 28), "")


@pytest.mark.parametrize("gains", [[1, 1, -2, 3, 3, 3, 4, -1], [*range(-5, 0), *range(2, 30)]])
def test_signed_rank_against_scipy(gains):
    assert signed_rank(np.zeros(len(gains)), gains).p == approx(stats.wilcoxon(gains).pvalue)


def test_rank_sum_by_hand():
    assert rank_sum([1, 2, 3, 4], [5, 6, 7, 8]) == (approx(2 / 70), 1.0, "")
    assert rank_sum([1, 2], [2, 3]).effect == 3.5 / 4


@given(st.lists(st.tuples(*[st.lists(st.integers(0, 40), min_size=4, max_size=5)] * 2), max_size=6))
def test_batched_rank_sums_equal_single_calls_of_scipy(pairs):
    tests = rank_sums([(np.array(a, float), np.array(b, float)) for a, b in pairs])
    for (a, b), test in zip(pairs, tests, strict=True):
        expected = stats.mannwhitneyu(a, b).pvalue if len({*a, *b}) > 1 else math.nan
        assert test.p == approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("test", "note"),
    [
        (signed_rank([1] * 5, [2] * 5), "too few instances"),
        (signed_rank([], []), "too few instances"),
        (signed_rank([1] * 9, [1] * 7 + [2, 3]), "too few untied instances"),
        (signed_rank([0.1 + 0.2] * 9, [0.3] * 9), "all ties"),
        (rank_sum([1, 2, 3], [4, 5, 6]), "too few runs"),
        (rank_sum([1], range(2, 99)), "too few runs"),
        (rank_sum([], [1]), "too few runs"),
        (rank_sum([55] * 30, [55] * 30), "all ties"),
        (friedman([[1, 2, 3]] * 4), "too few instances"),
        (friedman([[1, 2]] * 9), "fewer than three algorithms"),
        (friedman([[7, 7, 7]] * 9), "all ties"),
    ],
)
def test_words_take_the_place_of_a_meaningless_number(test, note):
    assert math.isnan(test.p)
    assert test.note == note


def test_holm_by_hand():
    adjusted = holm([0.04, math.nan, 0.01, 0.03, 0.9])
    assert adjusted == approx([0.09, math.nan, 0.04, 0.09, 0.9], nan_ok=True)
    assert holm([0.6, 0.7]).tolist() == [1, 1]


def test_friedman_by_hand():
    test = friedman([[10, 20, 30]] * 5 + [[2, 1, 3]])
    assert test.mean_ranks == approx([7 / 6, 11 / 6, 3])
    statistic = 12 / (6 * 3 * 4) * (7**2 + 11**2 + 18**2) - 3 * 6 * 4
    assert test.p == approx(math.exp(-statistic / 2))
    # Demšar (2006) tabulates q = 2.343 for three algorithms.
    assert test.critical_difference == approx(2.343 * math.sqrt(3 * 4 / (6 * 6)), abs=1e-3)
