"""The tasks of `pareto`. The value of each is the front that it saw, and its best solution."""

import math

import numpy as np

from jssp_mpi.algorithms.base import Context, TaskResult
from jssp_mpi.algorithms.front import Front, meter_of, metered_result
from jssp_mpi.algorithms.solvers.starts import dispatched_start
from jssp_mpi.kernels.archive import active_in, new_archive
from jssp_mpi.kernels.arrays import Indices
from jssp_mpi.kernels.gaps import compacted
from jssp_mpi.kernels.meter import is_spent, portion
from jssp_mpi.kernels.moves import job_shift, offspring, sorted_by_time
from jssp_mpi.kernels.shop import Shop, Values, decode, shop_of, weighted_sum
from jssp_mpi.kernels.weighted import anneal_weighted, new_walk
from jssp_mpi.problem.objectives import Objectives

_MUTATION_RATE = 0.2
_START_TRIES = 30
# In mean durations of an operation.
_HOT, _COLD = 0.09, 0.017
_MOST_DOUBLINGS = 2
# The most moves an operation in one cooling; a small instance does better with fewer still.
_IMPROVING_MOVES, _EXPLORING_MOVES = 300, 10


class _Walker:
    def __init__(self, context: Context) -> None:
        self.context, self.shop, self.meter = context, shop_of(context.instance), meter_of(context)
        self.rng = np.random.default_rng(context.seed)
        archive = new_archive(context.objectives, context.instance.operation_count)
        self.walk = new_walk(self.shop, archive, context.seed)
        self._unit = float(self.shop.duration.mean()) or 1.0
        self._coolings = 0

    def cool(self, order: Indices, weights: Values, heat: float, moves: int) -> bool:
        """Leaves the best in `order`, and says whether to go on.

        The more coolings a task has time for, the hotter the later ones may be.
        """
        heat *= 2 ** self.rng.uniform(0, min(self._coolings, _MOST_DOUBLINGS))
        self._coolings += 1
        cooling = portion(self.meter, evaluations=min(moves, len(order)) * len(order))
        unit = heat * self._unit
        anneal_weighted(self.walk, order, weights, _HOT * unit, _COLD * unit, cooling)
        # A cooling that ends early has no arc left to reverse: its cost is the least possible.
        return is_spent(cooling) and not is_spent(self.meter)

    def result(self, best: Indices) -> TaskResult:
        values, nodes = Front.of(self.walk.archive)
        front = Front(values, self.walk.graph.operation_of[nodes])
        value = front, solution(self.shop, self.context.objectives, best)
        return metered_result(self.context, self.meter, value)


def solution(shop: Shop, objectives: Objectives, order: Indices) -> Front:
    starts, values = decode(shop, order)
    orders = sorted_by_time(shop, order, starts)[None]
    return Front(np.array([values]) * active_in(objectives), orders)


def improve(context: Context, weights: Values, heat: float, *parents: Indices) -> TaskResult:
    """Anneal the child of two parents, one parent itself, or a new solution."""
    walker = _Walker(context)
    shop, rng = walker.shop, walker.rng
    match parents:
        case (start, _) if rng.random() < _MUTATION_RATE:
            order = compacted(shop, job_shift(shop, start, rng))
        case (start, guide):
            order = compacted(shop, offspring(shop, start, guide, rng))
        case (start,):
            order = start.copy()
        case _:
            order = dispatched_start(shop, weights, _START_TRIES, rng, walker.meter)
    best, least = order, math.inf
    while True:
        goes_on = walker.cool(order, weights, heat, _IMPROVING_MOVES)
        cost = weighted_sum.py_func(weights, decode(shop, order)[1])
        if cost <= least:
            best, least = order, cost
        if not goes_on:
            return walker.result(best)
        order = compacted(shop, job_shift(shop, best, rng))


def explore(context: Context, heat: float, starts: Indices) -> TaskResult:
    """Short, warm walks around members of the front, for points that no weighted sum prefers."""
    walker = _Walker(context)
    shop, rng = walker.shop, walker.rng
    scale = np.array(walker.walk.archive.active) / (1, shop.jobs, shop.jobs)
    while True:
        order = starts[rng.integers(len(starts))].copy()
        if rng.random() < _MUTATION_RATE:
            order = compacted(shop, job_shift(shop, order, rng))
        shares = rng.exponential(size=3) * (scale > 0)
        weights = tuple((shares / shares.sum() * scale).tolist())
        if not walker.cool(order, weights, 2 * heat, _EXPLORING_MOVES):
            return walker.result(order)
