from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jssp_mpi import Instance, load_instance, solve
from jssp_mpi.algorithms.base import Budget, Context
from jssp_mpi.algorithms.thesis.annealer import Annealer, slope
from jssp_mpi.algorithms.thesis.cooling import (
    Cooling,
    Geometric,
    tuned_schedule,
    with_threshold_tail,
)
from jssp_mpi.algorithms.thesis.scatter_search import reference_set
from jssp_mpi.kernels.metropolis import BOLTZMANN, CURRENT, SUM, THRESHOLD

MAKESPAN_METHODS = ["sa-manual", "sa", "sase", "sarh", "sapc", "psa"]
FRONT_METHODS = ["cmosa", "cmota", "amosa", "ss-ls", "ss-cmosa", "ss-cmota"]


def test_the_worked_tuning_example():
    schedule = tuned_schedule(1261, 1, 100, 0.99)
    assert schedule.initial_temperature == pytest.approx(125_468.44, abs=0.005)
    assert schedule.final_temperature == pytest.approx(0.2171, abs=5e-5)
    # The thesis counts its steps to the rounded final temperature.
    assert replace(schedule, final_temperature=0.2171).steps == pytest.approx(1320.08, abs=0.005)
    assert schedule.beta == pytest.approx(1.00466, abs=5e-6)
    assert schedule.cooling().lengths[[0, -1]].tolist() == [1, 460]


@given(st.lists(st.integers(0, 10_000), min_size=2, max_size=50))
def test_the_slope_is_that_of_least_squares(costs):
    x = np.arange(1, len(costs) + 1)
    expected = np.polyfit(x, costs, 1)[0]
    assert slope(len(costs), sum(costs), x @ costs) == pytest.approx(expected, abs=1e-6)


def test_the_threshold_leaves_the_temperature_for_the_last_twentieth():
    cooling = Geometric(1, 0.5**99.5, 0.5, 1).cooling()
    thresholds = with_threshold_tail(cooling, 0.978).temperatures
    assert (thresholds[:95] == cooling.temperatures[:95]).all()
    assert thresholds[95:] / thresholds[94:-1] == pytest.approx([0.978] * 5)


@pytest.mark.parametrize(
    ("rule", "temperature", "share_worse"),
    [(BOLTZMANN, 8, 1 / (1 + np.e)), (THRESHOLD, 7.9, 0), (THRESHOLD, 8.1, 0.5)],
)
def test_a_chain_of_two_states_settles_as_its_rule_demands(rule, temperature, share_worse):
    # The flow time is 11 with the short job first, and 19 otherwise.
    instance = Instance.from_jobs([[(0, 1)], [(0, 9)]])
    context = Context(instance, ("total_flow_time",), 1, Budget(), np.zeros(1, np.uint8))
    annealer = Annealer(context, np.array([0, 1], np.uint32), rule)
    annealer.cool(Cooling.constant(temperature, 200_000))
    assert annealer.chain.costs[CURRENT] in (11, 19)
    assert (annealer.chain.costs[SUM] / 200_000 - 11) / 8 == pytest.approx(share_worse, abs=0.01)


def test_the_reference_set_is_the_best_and_then_the_most_distant():
    values = np.array([[5, 5], [1, 4], [4, 2], [1, 4], [30, 30], [29, 30], [4, 20]], float)
    assert reference_set(values, elite=2, diverse=2) == [1, 2, 4, 6]


@pytest.mark.parametrize("evaluations", [1, 997, 300_000])
@pytest.mark.parametrize("name", MAKESPAN_METHODS + FRONT_METHODS)
def test_an_evaluations_budget_is_spent(name, evaluations):
    assert solve("la01", name, evaluations=evaluations).evaluations == evaluations


@pytest.mark.parametrize("name", MAKESPAN_METHODS)
def test_a_small_budget_still_ends_cold(name):
    # A chain that is cut off hot stays near a random order's makespan, about 1,600.
    assert solve("ft10", name, evaluations=20_000).best.makespan < 1150


@pytest.mark.parametrize(
    ("name", "fired"),
    [
        ("sa", set()),
        ("sase", {"equilibrium_cycles"}),
        ("sarh", {"equilibrium_cycles", "reheats"}),
        ("sapc", {"equilibrium_cycles", "reheats", "chaotic_restarts"}),
        ("psa", {"equilibrium_cycles", "stages"}),
        ("cmosa", {"chaotic_restarts"}),
        ("cmota", {"chaotic_restarts"}),
        ("ss-ls", {"generations"}),
        ("ss-cmosa", {"generations", "reheats", "chaotic_restarts"}),
        ("ss-cmota", {"generations", "reheats", "chaotic_restarts"}),
    ],
)
def test_each_mechanism_fires(name, fired):
    assert {key for key, count in solve("ft06", name).counters.items() if count} == fired


@pytest.mark.parametrize(("parameters", "chain"), [({}, 36), ({"chain_moves": 50}, 50)])
def test_table_3_4s_schedule_has_684_temperatures(parameters, chain):
    assert solve("ft06", "sa-manual", **parameters).evaluations == 684 * chain


def test_chaos_begins_after_five_of_ten_reheats():
    counters = solve("la01", "sapc").counters
    assert (counters["reheats"], counters["chaotic_restarts"]) == (10, 5)


def test_scatter_search_goes_on_while_a_budget_lasts():
    short = {"generations": 2, "descent": 5}
    assert solve("ft06", "ss-ls", **short).counters["generations"] == 2
    assert solve("ft06", "ss-ls", evaluations=27_000, **short).counters["generations"] == 10


@pytest.mark.parametrize("name", FRONT_METHODS)
def test_two_objectives_in_any_order_come_near_both_ends_of_ft06(name):
    result = solve(load_instance("ft06"), name, objectives=["total_flow_time", "makespan"])
    flow_time, makespan = result.values.min(axis=0)
    assert 265 <= flow_time <= 265 * 1.06
    assert 55 <= makespan <= 55 * 1.06
