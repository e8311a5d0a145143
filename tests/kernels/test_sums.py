"""What each kernel reports of a solution is what the plain-Python validator finds."""

import numpy as np
import pytest
from brute_force import objective_values
from hypothesis import given
from hypothesis import strategies as st
from shops import irregular_instances

from jssp_mpi.algorithms.front import Front
from jssp_mpi.kernels.archive import new_archive
from jssp_mpi.kernels.meter import new_meter
from jssp_mpi.kernels.shop import decode, random_order, shop_of
from jssp_mpi.kernels.weighted import anneal_weighted, new_walk
from jssp_mpi.problem.objectives import ALL_OBJECTIVES
from jssp_mpi.problem.validator import validate

RUNNING = np.zeros(1, np.uint8)
seeds = st.integers(0, 2**32)
larger = irregular_instances(max_jobs=12, max_length=10, max_machines=5)


def checked_values(instance, order):
    assert sorted(order.tolist()) == list(range(instance.operation_count))
    starts, _ = decode(shop_of(instance), order)
    return tuple(objective_values(instance, validate(instance, starts.tolist())).values())


@given(larger, seeds)
def test_weighted_annealing(instance, seed):
    shop, weights = shop_of(instance), (0.5, 0.25, 0.125)
    order = random_order(shop, np.random.default_rng(seed))
    walk = new_walk(shop, new_archive(ALL_OBJECTIVES, len(order)), seed)
    anneal_weighted(walk, order, weights, 5.0, 0.5, new_meter(RUNNING, 500, None, None))
    front = Front.of(walk.archive)
    for values, nodes in zip(*front, strict=True):
        assert values == pytest.approx(checked_values(instance, walk.graph.operation_of[nodes]))
    best = np.dot(weights, checked_values(instance, order))
    assert best == pytest.approx((front.values @ weights).min())
