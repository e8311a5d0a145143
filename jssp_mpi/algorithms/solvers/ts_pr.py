"""Tabu search with path relinking (Peng, Lü and Cheng 2015) in a population kept diverse."""

import numpy as np
from pydantic import Field

from jssp_mpi.algorithms.base import Run
from jssp_mpi.algorithms.front import Front
from jssp_mpi.algorithms.solvers.population import Diversity, batches_for, filling_slots
from jssp_mpi.algorithms.solvers.tabu import (
    Stage,
    TabuImprovement,
    iteration_seconds,
    iterations,
)
from jssp_mpi.kernels.shop import shop_of

# Below this, a population has too little time for each member, and chains do better.
_SMALLEST_POPULATION = 4
_LARGEST_POPULATION = 64
_MEMBERS_A_SCALE, _GENERATIONS_A_SCALE = 0.75, 1.1


class TabuPathRelinking(TabuImprovement):
    """A population improved by tabu search, with path relinking and managed diversity."""

    population: int | None = Field(None, ge=2, le=10_000)
    """The members, and the tasks of a generation. By default it follows from the budget."""
    generations: int | None = Field(None, ge=1)
    """The generations that share the budget. By default it follows from the budget."""

    def search(self, run: Run, until: float) -> Stage:
        size, generations = self._shape(run, until)
        if self.population is None and size < _SMALLEST_POPULATION:
            return (yield from self.go_on_from_best(run, until, 2))
        goal = self.goal(run)
        members = yield from self.improve(run, [()] * size, goal, until, generations)
        members = members.take(np.argsort(members.values[:, 0], kind="stable"))
        diversity = Diversity(shop_of(run.instance), members.orders)
        run.counters["generations"] += 1
        for left in range(generations - 1, 0, -1):
            if members.values[0, 0] <= goal or run.progress >= until:
                break
            parents = [tuple(members.orders[_two_winners(size, run.rng)]) for _ in range(size)]
            children = yield from self.improve(run, parents, goal, until, left)
            pool = Front.joined([children, members])
            costs = [pool.values[:, 0]] * size
            members = pool.take(
                diversity.survivors(pool.orders, costs, max(0, left - 2) / generations)
            )
            run.counters["generations"] += 1
        return members.take([0])

    def _shape(self, run: Run, until: float) -> tuple[int, int]:
        """Members, generations and a task's length all grow as the cube root of the effort."""
        total = iterations(run, until)
        scale = (total / run.instance.operation_count) ** (1 / 3)
        size = self.population or filling_slots(
            run, min(2 * round(_MEMBERS_A_SCALE * scale / 2), _LARGEST_POPULATION)
        )
        seconds = total * iteration_seconds(run) / max(size, 1)
        return size, self.generations or batches_for(seconds, _GENERATIONS_A_SCALE * scale)


def _two_winners(size: int, rng: np.random.Generator) -> list[int]:
    """Two different members by binary tournament; members stand in the order of their choice."""
    first, second = rng.integers([[size], [size - 1]], size=(2, 2)).min(axis=1).tolist()
    return [first, second + (second >= first)]
