import math
from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from jssp_mpi.analysis.indicators import spacing, spread
from jssp_mpi.analysis.statistics import friedman, holm, rank_sum, signed_rank


def test_signed_rank_by_hand():
    # Only the smallest of seven differences is a loss: 2 of 2^7 signings are as extreme, each way.
    assert signed_rank(np.zeros(7), [-1, 2, 3, 4, 5, 6, 7]) == (4 / 128, approx(26 / 28), "")


@given(st.lists(st.integers(-4, 4), min_size=6, max_size=16).filter(any))
def test_signed_rank_agrees_with_full_enumeration(gains):
    untied = np.array([gain for gain in gains if gain])
    ranks = stats.rankdata(abs(untied))
    signs = 1 - 2 * (np.arange(2 ** len(untied))[:, None] >> np.arange(len(untied)) & 1)
    expected = np.mean(abs(signs @ ranks) >= abs(np.sign(untied) @ ranks))
    assert signed_rank(np.zeros(len(gains)), gains, alpha=2).p == approx(expected, rel=1e-12)


@pytest.mark.parametrize(("wins", "losses"), [(21, 9), (45, 25), (560, 440)])
def test_signed_rank_with_equal_differences_is_the_sign_test(wins, losses):
    gains = [1] * wins + [-1] * losses + [0] * 3
    expected = stats.binomtest(wins, wins + losses).pvalue
    assert signed_rank(np.zeros(len(gains)), gains).p == approx(expected, rel=1e-9)


def test_rank_sum_by_hand():
    assert rank_sum([1, 2, 3, 4], [5, 6, 7, 8]) == (approx(2 / 70), 1.0, "")
    assert rank_sum([1, 2], [2, 3]).effect == 3.5 / 4


def test_rank_sum_is_exact_with_ties():
    assert rank_sum([55] * 5, [55, 58, 58, 58, 58]).p == approx(12 / 252)


@given(*[st.lists(st.integers(0, 5), min_size=2, max_size=7)] * 2)
def test_rank_sum_agrees_with_full_enumeration(first, second):
    assume(len({*first, *second}) > 1)
    ranks = stats.rankdata(first + second)
    ranks -= ranks.mean()
    sums = np.array([sum(chosen) for chosen in combinations(ranks, len(first))])
    expected = np.mean(abs(sums) >= abs(ranks[: len(first)].sum()))
    assert rank_sum(first, second, alpha=1).p == approx(expected, rel=1e-12)


@pytest.mark.parametrize(("runs", "misses"), [(30, (0, 5)), (30, (0, 30)), (100, (30, 45))])
def test_rank_sum_of_two_values_is_fishers_exact_test(runs, misses):
    first, second = ([55] * (runs - missed) + [58] * missed for missed in misses)
    expected = stats.fisher_exact([[runs - missed, missed] for missed in misses]).pvalue
    assert rank_sum(first, second).p == approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(("m", "n"), [(30, 30), (17, 44)])
def test_rank_sum_without_ties_agrees_with_scipys_exact_method(m, n):
    rng = np.random.default_rng(m)
    first, second = rng.normal(size=m), rng.normal(0.6, size=n)
    expected = stats.mannwhitneyu(first, second, method="exact").pvalue
    assert rank_sum(first, second).p == approx(expected, rel=1e-9)


def test_the_approximations_take_over_close_to_the_exact_values():
    rng = np.random.default_rng(1)
    first, second = rng.integers(20, size=100), rng.integers(2, 22, size=100)
    approximate = stats.mannwhitneyu(first, second).pvalue
    assert rank_sum(first, second).p == approx(approximate, abs=1e-3)
    first = [*first, 10]
    assert rank_sum(first, second).p == approx(stats.mannwhitneyu(first, second).pvalue)
    gains = rng.normal(0.05, size=1001)
    assert signed_rank(0 * gains, gains).p == approx(stats.wilcoxon(gains).pvalue)
    costs = rng.integers(5, size=(40, 6))
    assert friedman(costs).p == approx(stats.friedmanchisquare(*costs.T).pvalue)


@settings(max_examples=20)
@given(st.lists(st.tuples(*[st.integers(0, 2)] * 3), min_size=5, max_size=5))
def test_friedman_agrees_with_full_enumeration(costs):
    assume(any(len(set(row)) > 1 for row in costs))
    ranks = stats.rankdata(costs, axis=1)
    sums = np.array(list(product(*(permutations(row) for row in ranks.tolist())))).sum(axis=1)
    expected = np.mean((sums**2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum())
    assert friedman(costs).p == approx(expected)


def test_friedman_is_exact_where_most_instances_tie():
    # The same one of six algorithms is the odd one out twice, which has the chance 1/6.
    assert friedman([[5] * 6] * 20 + [[5, 5, 5, 5, 5, 6]] * 2).p == approx(1 / 6)


def test_noise_does_not_break_ties_between_differences():
    first = np.array([10001, 200003, 30007, 7, 5000009, 61, 900001, 13])
    second = first + np.array([1, 1, -1, 1, -1, 1, 2, 2])
    assert signed_rank(first / 10, second / 10) == signed_rank(first, second)


def test_neighbouring_floats_tie_wherever_they_lie():
    low = 1 + 2.0**-40
    high = np.nextafter(low, 2)
    assert rank_sum([low] * 5, [high] * 5).note == "all ties"
    assert signed_rank([low] * 9, [high] * 9).note == "all ties"
    assert friedman([[low, high, low]] * 9).note == "all ties"


def test_large_whole_numbers_are_not_taken_for_ties():
    assert rank_sum([10**14] * 5, [10**14 + 1] * 5).p == approx(2 / 252)


def test_even_spacing_is_exactly_zero():
    front = np.array([(i, 7 - i) for i in range(8)]) / 7
    assert (spacing(front), spread(front, front)) == (0, 0)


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
        (friedman([[7] * 12] * 9 + [range(12)] * 2), "too few untied instances"),
        (rank_sum([1, 2, 3, math.nan], [4, 5, 6, 7]), "missing values"),
        (signed_rank([1] * 9, [2] * 8 + [math.nan]), "missing values"),
        (friedman([[1, 2, math.nan]] * 9), "missing values"),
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
    # As extreme are the 6 unanimous rankings, and each with one of 2 swaps on one of 6 instances.
    assert test.p == approx((6 + 6 * 2 * 6) / 6**6)
    # Demšar (2006) tabulates q = 2.343 for three algorithms.
    assert test.critical_difference == approx(2.343 * math.sqrt(3 * 4 / (6 * 6)), abs=1e-3)
