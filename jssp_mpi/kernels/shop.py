"""An instance as the kernels see it, and the decoding of an order of operations."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jssp_mpi.kernels.arrays import Floats, Indices, Times, fill
from jssp_mpi.kernels.compiler import inlined, kernel
from jssp_mpi.problem.instance import Instance

# Makespan, total tardiness and total flow time, in ticks.
Values = tuple[float, float, float]


class Shop(NamedTuple):
    """Jobs and machines are both *resources*: job j is number j, machine m is `jobs + m`."""

    job: Indices
    machine: Indices
    duration: Times
    job_offsets: Indices
    due: Floats
    jobs: int
    resources: int


@lru_cache(maxsize=32)
def shop_of(instance: Instance) -> Shop:
    instance.freeze()
    used, machines = np.unique(instance.machines, return_inverse=True)
    return Shop(
        instance.job_of.astype(np.uint32),
        (machines + instance.job_count).astype(np.uint32),
        instance.durations.copy(),  # A read-only array would be another type, compiled anew.
        instance.job_offsets.astype(np.uint32),
        np.array(instance.due_ticks, np.float64),
        instance.job_count,
        instance.job_count + len(used),
    )


@inlined
def objective_values(shop: Shop, completions: Times) -> Values:
    makespan = flow_time = 0
    tardiness = 0.0
    for job in range(shop.jobs):
        completion = completions[job]
        makespan = max(makespan, completion)
        flow_time += completion
        lateness = completion - shop.due[job]
        tardiness += lateness if lateness > 0.0 else 0.0
    return float(makespan), tardiness, float(flow_time)


@inlined
def weighted_sum(weights: Values, values: Values) -> float:
    return weights[0] * values[0] + weights[1] * values[1] + weights[2] * values[2]


@inlined
def append(shop: Shop, ready: Times, operation: int) -> int:
    """Start an operation as soon as its job and machine are `ready`, and return its end."""
    job, machine = shop.job[operation], shop.machine[operation]
    end = max(ready[job], ready[machine]) + shop.duration[operation]
    ready[job] = ready[machine] = end
    return end


@kernel
def _decode(shop: Shop, order: Indices, ready: Times, starts: Times) -> Values:
    fill(ready, 0)
    for operation in order:
        starts[operation] = append(shop, ready, operation) - shop.duration[operation]
    return objective_values(shop, ready)


def decode(shop: Shop, order: Indices) -> tuple[Times, Values]:
    """Return the start times and objective values of an order.

    The order is trusted. One that comes from a user must pass `evaluate.checked_order` first.
    """
    starts = np.empty(len(order), np.int64)
    return starts, _decode(shop, order, np.empty(shop.resources, np.int64), starts)


def order_of_job_string(job_string: Indices) -> Indices:
    """Return the order in which the k-th occurrence of a job stands for its k-th operation."""
    order = np.empty(len(job_string), np.uint32)
    order[np.argsort(job_string, kind="stable")] = np.arange(len(job_string))
    return order


def random_order(shop: Shop, generator: np.random.Generator) -> Indices:
    return order_of_job_string(generator.permutation(shop.job))
