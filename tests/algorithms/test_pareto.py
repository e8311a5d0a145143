from pathlib import Path

import numpy as np
import pytest
from brute_force import exact_front
from hypothesis import given
from shops import irregular_instances

from jssp_mpi import InputError, load_instance, solve
from jssp_mpi.algorithms.base import Budget
from jssp_mpi.algorithms.driver import run_inline
from jssp_mpi.algorithms.plugins import load_algorithm
from jssp_mpi.problem.objectives import ALL_OBJECTIVES

tiny = irregular_instances(max_jobs=4, max_length=3, max_machines=3)
SUBSETS = [ALL_OBJECTIVES, ALL_OBJECTIVES[:2], ALL_OBJECTIVES[::-2], *zip(ALL_OBJECTIVES)]


def front(name, instance, objectives, evaluations, seed=1, **parameters):
    algorithm = load_algorithm(name)(**parameters)
    outcome = run_inline(algorithm, instance, objectives, Budget(evaluations), seed)
    return [tuple(row) for row in outcome.values.tolist()]


@pytest.mark.parametrize("objectives", SUBSETS, ids="+".join)
@given(tiny)
def test_the_exact_front_of_tiny_instances(objectives, instance):
    assert front("auto", instance, objectives, 15_000) == exact_front(instance, objectives)


def test_the_exact_front_of_ft06():
    proved = Path(__file__).parents[2] / "benchmarks" / "reference" / "ft06_exact_front.csv"
    result = solve("ft06", objectives=ALL_OBJECTIVES, evaluations=6_000_000)
    assert result.values.tolist() == np.loadtxt(proved, delimiter=",", skiprows=1).tolist()


def test_a_target_for_a_sum():
    result = solve("la21", objectives=["total_flow_time"], evaluations=10**8, target=14_000)
    assert result.best.total_flow_time <= 14_000
    assert result.counters["generations"] == 1
    with pytest.raises(InputError, match="target"):
        solve("la21", objectives=ALL_OBJECTIVES[1:], target=14_000)


def test_a_front_is_thinned_to_its_size_and_keeps_the_makespan_end():
    points = front("pareto", load_instance("ft06"), ALL_OBJECTIVES, 4_000_000, front_size=4)
    assert len(points) == 4
    assert np.min(points, axis=0).tolist() == [55, 7, 265]
