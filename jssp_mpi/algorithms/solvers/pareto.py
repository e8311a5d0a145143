"""Fronts by decomposition: a diverse population in which each member has its own weighted sum."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from jssp_mpi.algorithms.base import Plan, Run, Task
from jssp_mpi.algorithms.front import Front, merged, spread_out
from jssp_mpi.algorithms.solvers.pareto_tasks import explore, improve, solution
from jssp_mpi.algorithms.solvers.population import (
    Diversity,
    batches_for,
    filling_slots,
    lattice_divisions,
)
from jssp_mpi.algorithms.solvers.tabu import Targeted, iteration_seconds, iterations
from jssp_mpi.algorithms.solvers.ts_pr import TabuPathRelinking
from jssp_mpi.kernels.arrays import Floats, Indices
from jssp_mpi.kernels.gaps import compacted
from jssp_mpi.kernels.shop import random_order, shop_of
from jssp_mpi.problem.instance import Instance
from jssp_mpi.problem.objectives import ALL_OBJECTIVES, MAKESPAN, Objectives

# Every objective of the run weighs a little, so that a best solution is never dominated.
_LEAST_WEIGHT = 0.002
# Members that weigh the makespan more than this start from the tabu search's schedule.
_MAKESPAN_HEAVY = 0.7
_MATES = 6
_GENERATIONS_A_SCALE = 0.7
_EXPLORING_SHARE = 0.1
# A task with fewer moves an operation than this anneals colder.
_FULL_HEAT_MOVES = 40


class Pareto(Targeted):
    """Annealed weighted sums in a diverse population, for any one, two or three objectives."""

    population: int = Field(16, ge=2, le=10_000)
    """The weighted sums, and the tasks of a generation."""
    generations: int | None = Field(None, ge=1)
    """The generations that share the budget. By default it follows from the budget."""
    makespan_share: float = Field(0.25, gt=0, lt=1)
    """The share of the budget with which ts-pr finds the makespan end."""
    front_size: int = Field(200, ge=3, le=10_000)
    """The most solutions returned."""

    def plan(self, run: Run) -> Plan:
        shortest = TabuPathRelinking(target=self.target)
        if run.objectives == MAKESPAN:
            return (yield from shortest.plan(run))
        shop = shop_of(run.instance)
        shares = _shares(run.objectives, filling_slots(run, self.population), run.rng)
        weights = shares / (1, shop.jobs, shop.jobs)
        parents: list[Sequence[Indices]] = [()] * len(shares)
        fronts: list[Front] = []
        if "makespan" in run.objectives:
            [order] = (yield from shortest.search(run, self.makespan_share)).orders
            fronts = [solution(shop, run.objectives, order)]
            parents = [(order,) if share > _MAKESPAN_HEAVY else () for share in shares[:, 0]]
        generations, heat = self._schedule(run, len(shares))
        closing = 1 + max(1, round(_EXPLORING_SHARE * generations))
        goal = self.target_ticks(run) if len(run.objectives) == 1 else 0
        members: list[Front] = []
        tasks = _improvements(weights, heat, parents)
        for left in reversed(range(generations)):
            until = run.searchable(sum(len(front.values) for front in fronts))
            budgets = run.split(len(tasks), run.share(until, left + 1))
            results = yield [replace(t, budget=b) for t, b in zip(tasks, budgets, strict=True)]
            run.counters["generations"] += 1
            found, children = zip(*(result.value for result in results), strict=True)
            front = self._thinned(merged([*fronts, *found]), weights)
            fronts = [front]
            if left == 0 or run.progress >= until or front.values.sum() <= goal:
                break
            leaders = front.take(_costs(weights, front).argmin(axis=1))
            if left == 1:
                tasks = _improvements(weights, heat / 2, [(order,) for order in leaders.orders])
            elif left <= closing:
                hands = np.resize(run.rng.permutation(len(front.values)), (len(shares), 4))
                tasks = [Task(explore, (heat, front.orders[own])) for own in hands]
            else:
                pool = Front.joined([*children, leaders, *members])
                if not members:
                    diversity = Diversity(shop, Front.joined(children).orders)
                turns = run.rng.permutation(len(shares))
                costs = list(_costs(weights, pool)[turns])
                rows = diversity.survivors(pool.orders, costs, (left - closing - 1) / generations)
                members = [pool.take(rows).take(turns.argsort())]
                tasks = _improvements(weights, heat, _couples(members[0].orders, shares, run.rng))
        return front.starts(run.instance)

    def warm_up(self, objectives: Objectives) -> None:
        super().warm_up(objectives)
        # A toy run may end before it has a child.
        shop = shop_of(Instance.from_jobs([[(0, 1)]]))
        compacted(shop, random_order(shop, np.random.default_rng(0)))

    def _schedule(self, run: Run, size: int) -> tuple[int, float]:
        """The number of generations, and how hot their annealing may be."""
        effort = iterations(run, 1 - self.makespan_share) / run.instance.operation_count
        seconds = effort * run.instance.operation_count * iteration_seconds(run) / size
        generations = self.generations or batches_for(
            seconds, _GENERATIONS_A_SCALE * effort ** (1 / 3)
        )
        return generations, min(1.0, math.sqrt(effort / size / generations / _FULL_HEAT_MOVES))

    def _thinned(self, front: Front, weights: Floats) -> Front:
        """Keeps the best for each objective, then for each weight, then the most spread out."""
        if len(front.values) <= self.front_size:
            return front
        best = _costs(np.vstack((np.eye(3), weights)), front).argmin(axis=1).tolist()
        points = front.values / (np.ptp(front.values, axis=0) + 1)
        return front.take(
            spread_out(points, list(dict.fromkeys(best)), self.front_size)[: self.front_size]
        )


def _shares(objectives: Objectives, size: int, rng: np.random.Generator) -> Floats:
    """A simplex lattice, filled up with random points, with a column for every objective."""
    count = len(objectives)
    divisions = lattice_divisions(count, size)
    grid = itertools.product(range(divisions + 1), repeat=count - 1)
    lattice = np.array([(*row, divisions - sum(row)) for row in grid if sum(row) <= divisions])
    points = np.vstack((lattice / divisions, rng.dirichlet([1] * count, size)))[:size]
    shares = np.zeros((size, len(ALL_OBJECTIVES)))
    shares[:, sorted(map(ALL_OBJECTIVES.index, objectives))] = points + _LEAST_WEIGHT
    return shares / shares.sum(axis=1, keepdims=True)


def _improvements(weights: Floats, heat: float, parents: list[Sequence[Indices]]) -> list[Task]:
    pairs = zip(weights.tolist(), parents, strict=True)
    return [Task(improve, (tuple(row), heat, *own)) for row, own in pairs]


def _costs(weights: Floats, front: Front) -> Floats:
    # Not a matrix product, whose last bits depend on the CPU.
    return (weights[:, None] * front.values).sum(axis=2)


def _couples(orders: Indices, shares: Floats, rng: np.random.Generator) -> list[Sequence[Indices]]:
    """Each member with a mate of similar weights. Tardiness and flow time are much alike."""
    couples: list[Sequence[Indices]] = []
    for member, own in enumerate(shares):
        distances = (np.abs(shares - own) * (1, 0.15, 0.15)).sum(axis=1)
        distances[member] = np.inf
        nearest = np.lexsort((rng.random(len(shares)), distances))[: min(_MATES, len(shares) - 1)]
        couples.append((orders[member], orders[rng.choice(nearest)]))
    return couples
