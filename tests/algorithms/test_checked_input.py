"""No public call passes an unchecked order to a kernel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shops import irregular_instances

from jssp_mpi import Instance, Schedule
from jssp_mpi.toolkit import Budget, Context, Front, Search

SHOP = Instance.from_jobs([[(0, 3), (1, 2)], [(1, 4), (0, 1)]])
GOOD = [0, 2, 1, 3]
WRONG = [
    [1, 0, 2, 3],
    [0, 1, 2, 2],
    [0, 1, 2, 4],
    [0, 1, 2, -1],
    [0, 1, 2, 2**32 + 3],
    [0, 1, 2],
    [0, 1, 2, 3.5],
    [0, 1, 2, 4 * 10**9],
]


def new_search():
    return Search(Context(SHOP, ("makespan",), 1, Budget(), np.zeros(1, np.uint8)))


@pytest.mark.parametrize("order", WRONG)
def test_a_front_refuses_a_wrong_order(order):
    with pytest.raises(ValueError, match="order"):
        Front(np.zeros((1, 3)), np.array([order])).starts(SHOP)


@pytest.mark.parametrize("order", WRONG)
def test_every_tool_of_a_search_refuses_a_wrong_order(order):
    search = new_search()
    crossovers = (lambda o: search.crossover(GOOD, o), lambda o: search.crossover(o, GOOD))
    for tool in (search.evaluate, search.exchange, search.shift_job, *crossovers):
        with pytest.raises(ValueError, match="order"):
            tool(order)


@pytest.mark.parametrize("jobs", [[0, 0, 0, 1], [0, 0, 1], [0, 0, 1, 2**32 + 1], [0.0, 0, 1, 1]])
def test_a_wrong_job_string_is_refused(jobs):
    with pytest.raises(ValueError, match="job string"):
        new_search().order_of_jobs(jobs)


@given(irregular_instances(max_jobs=3, max_length=2), st.data())
def test_a_front_decodes_just_the_orders_that_keep_each_jobs_sequence(instance, data):
    order = data.draw(st.permutations(range(instance.operation_count)))
    front = Front(np.zeros((1, 3)), np.array([order]))
    if sorted(order, key=instance.job_of.__getitem__) == sorted(order):
        assert Schedule(instance, *front.starts(instance)).makespan >= instance.job_work.max()
    else:
        with pytest.raises(ValueError, match="not the next operation"):
            front.starts(instance)
