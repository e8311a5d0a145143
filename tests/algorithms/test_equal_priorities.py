import warnings

import pytest

from jssp_mpi import Instance, solve


@pytest.mark.parametrize("algorithm", ["auto", "tabu", "pareto"])
def test_priorities_that_differ_only_by_rounding_give_no_warning(algorithm):
    shop = Instance.from_jobs([[(1, 6), (2, 8), (0, 3)], [(1, 5), (2, 4), (0, 2)]])
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        result = solve(shop, algorithm, objectives=["makespan"], evaluations=2000, threads=1)
    assert result.best.makespan == 20
