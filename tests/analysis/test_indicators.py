import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from jssp_mpi.analysis import indicators as ind
from jssp_mpi.errors import InputError

FRONT = [(1, 8), (4, 4), (6, 3)]
REFERENCE = [(1, 5), (2, 4), (5, 1), (6, 0)]
# The whole front of ft06 at due-date factor 1.5, proved with CP-SAT.
FT06 = [
    *((55, 30, 305), (55, 38, 301), (56, 29, 308), (56, 37, 304), (57, 23.5, 305)),
    *((57, 26, 298), (57, 27, 297), (58, 9.5, 280), (60, 8.5, 274), (60, 10.5, 270)),
    *((64, 11.5, 265), (69, 7, 290), (73, 7.5, 285)),
]


def test_relative_error():
    assert ind.relative_error([55, 66, 44], 55) == approx([0, 20, -20])
    assert ind.relative_error([0, 3], 0) == approx([0, math.nan], nan_ok=True)


def test_mid():
    assert ind.mid([(3, 4, 0), (2, 3, 6)]) == (5 + 7) / 2


def test_mid_of_ft06_is_on_the_scale_of_the_thesis():
    assert ind.mid(FT06) == approx(302.49, rel=0.02)  # CMOSA, in its table 5.1


def test_spacing():
    # Manhattan distances to the nearest neighbour: 7, 3, 3. Their mean is 13/3.
    assert ind.spacing(FRONT) == approx(math.sqrt(((8 / 3) ** 2 + 2 * (4 / 3) ** 2) / 3))


def test_spread():
    # Both extremes, (1, 5) and (6, 0), are 3 from the front. Neighbours are 5, √5 and √5 apart.
    mean = (5 + 2 * 5**0.5) / 3
    assert ind.spread(FRONT, REFERENCE) == approx(
        (6 + (5 - mean) + 2 * (mean - 5**0.5)) / (6 + 3 * mean)
    )
    even = [(0, 2), (1, 1), (2, 0)]
    assert ind.spread(even, even) == 0


def test_hypervolume():
    assert ind.hypervolume(FRONT, [10, 10]) == 3 * 2 + 2 * 6 + 4 * 7
    assert ind.hypervolume([(0, 0, 1), (1, 1, 0)], 2) == 4 + 2 - 1
    assert ind.hypervolume(FRONT, [5, 5]) == 1


def test_generational_distances():
    # From the front to the reference: 3, 2, √5. Back: 3, 2, √5, 3.
    assert ind.gd(FRONT, REFERENCE) == approx((5 + 5**0.5) / 3)
    assert ind.gd_thesis(FRONT, REFERENCE) == approx(math.sqrt(9 + 4 + 5) / 3)
    assert ind.igd(FRONT, REFERENCE) == approx((8 + 5**0.5) / 4)
    assert ind.igd_thesis(FRONT, REFERENCE) == approx(math.sqrt(9 + 4 + 5 + 9) / 4)


def test_igd_plus_ignores_where_the_front_is_better():
    assert ind.igd_plus([(0, 4)], [(3, 0), (1, 5)]) == approx((4 + 0) / 2)


def test_additive_epsilon():
    # The shifts that reach each reference point: 3, 2, 2, 3.
    assert ind.epsilon_additive(FRONT, REFERENCE) == 3
    assert ind.epsilon_additive([(0, 0)], [(1, 2)]) == -1


def test_coverage_counts_equal_points_and_is_not_symmetric():
    other = [(1, 8), (5, 5), (7, 2), (0, 9)]
    assert ind.coverage(FRONT, other) == 2 / 4
    assert ind.coverage(other, FRONT) == 1 / 3


def test_front_size_ignores_repeats_and_dominated_points():
    assert ind.front_size([*FRONT, (4, 4), (9, 9)]) == 3


def test_a_front_of_one_point():
    point = [(3, 4)]
    assert (ind.mid(point), ind.front_size(point), ind.hypervolume(point, 5)) == (5, 1, 2)
    assert math.isnan(ind.spacing(point))
    assert ind.spread(point, REFERENCE) == 1
    distances = (ind.gd, ind.igd, ind.gd_thesis, ind.igd_thesis, ind.igd_plus, ind.epsilon_additive)
    assert [measure(point, point) for measure in (*distances, ind.spread)] == [0] * 7


def test_a_zero_range():
    scaled = ind.normalise([(10, 0, 7), (20, 0, 5)], [10, 0, 5], [20, 0, 7])
    assert scaled.tolist() == [[0, 0, 1], [1, 0, 0]]
    assert ind.hypervolume(scaled) == approx(1.1 * (2 * 0.11 - 0.01))


@pytest.mark.parametrize("front", [[], [1, 2], [(1, math.nan)], [(1, 2, 3)]])
def test_what_is_no_front_is_refused(front):
    with pytest.raises(InputError):
        ind.igd(front, REFERENCE)


@given(st.integers(2, 3), st.integers(1, 20), st.integers(1, 20), st.integers(0, 2**32))
def test_against_pymoo(objectives, size, reference_size, seed):
    pytest.importorskip("pymoo")
    from pymoo.indicators.epsilon import Epsilon
    from pymoo.indicators.gd import GD
    from pymoo.indicators.hv import HV
    from pymoo.indicators.igd import IGD
    from pymoo.indicators.igd_plus import IGDPlus
    from pymoo.indicators.spacing import SpacingIndicator

    rng = np.random.default_rng(seed)
    front, reference = (rng.random((count, objectives)) for count in (size, reference_size))
    pairs = {ind.gd: GD, ind.igd: IGD, ind.igd_plus: IGDPlus, ind.epsilon_additive: Epsilon}
    for ours, theirs in pairs.items():
        assert ours(front, reference) == approx(theirs(reference)(front))
    assert ind.hypervolume(front) == approx(HV(ref_point=np.full(objectives, 1.1))(front))
    if size > 1:
        assert ind.spacing(front) == approx(SpacingIndicator()(front))


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 3), min_size=1, max_size=12))
def test_hypervolume_and_dominance_against_brute_force(points):
    def covers(a, b):
        return all(x <= y for x, y in zip(a, b, strict=True))

    cubes = sum(any(covers(p, cube) for p in points) for cube in np.ndindex(5, 5, 5))
    front = sorted({p for p in points if not any(q != p and covers(q, p) for q in points)})
    assert ind.hypervolume(points, 5) == cubes
    assert list(map(tuple, ind.non_dominated(points))) == front
