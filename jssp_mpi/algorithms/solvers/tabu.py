"""Tabu search for the makespan: chains that go on from the best schedule, round after round."""

import math
from collections.abc import Generator, Sequence
from fractions import Fraction

import numpy as np
from pydantic import Field

from jssp_mpi.algorithms.base import Algorithm, Context, Plan, Run, Task, TaskResult
from jssp_mpi.algorithms.front import Front, meter_of, metered_result
from jssp_mpi.algorithms.solvers.population import batches_for, filling_slots
from jssp_mpi.algorithms.solvers.starts import dispatched_start
from jssp_mpi.errors import InputError
from jssp_mpi.kernels.arrays import Indices
from jssp_mpi.kernels.dispatching import makespan_bound
from jssp_mpi.kernels.meter import is_spent
from jssp_mpi.kernels.moves import job_shift, offspring, sorted_by_time
from jssp_mpi.kernels.shop import shop_of
from jssp_mpi.kernels.tabu import new_search, tabu_search
from jssp_mpi.problem.objectives import Objectives

Stage = Generator[Sequence[Task], list[TaskResult], Front]

_ROUNDS = 10
_START_TRIES = 20


class Targeted(Algorithm):
    """A search that stops at a computed lower bound on the makespan, or at the user's target."""

    target: float | None = Field(None, ge=0)
    """Stop once the objective is at most this. Of several, it ends the search for the makespan."""

    def choose_objectives(self, asked: Sequence[str] | None) -> Objectives:
        objectives = super().choose_objectives(asked)
        if self.target is not None and len(objectives) > 1 and "makespan" not in objectives:
            raise InputError("a target needs a single objective, or the makespan among several")
        return objectives

    def target_ticks(self, run: Run) -> Fraction:
        return Fraction(str(self.target or 0)) * run.instance.ticks_per_unit

    def goal(self, run: Run) -> int:
        """The makespan at which to stop."""
        target = min(math.floor(self.target_ticks(run)), 2**62)
        return max(makespan_bound(shop_of(run.instance)), target)


class TabuImprovement(Targeted):
    """The parameters of the tabu search inside a task."""

    makespan_only = True

    tenure: int = Field(6, ge=1, le=10**6)
    """A reversed precedence stays tabu for between this many iterations and twice as many."""
    patience: int = Field(200, ge=1, le=10**9)
    """Iterations without gain, for each operation, before a restart near the task's best."""

    def plan(self, run: Run) -> Plan:
        best = yield from self.search(run, run.searchable(solutions=1))
        return best.starts(run.instance)

    def search(self, run: Run, until: float) -> Stage:
        """Search until the run's progress is `until`, and return the best solution."""
        raise NotImplementedError

    def improve(
        self, run: Run, parents: Sequence[Sequence[Indices]], goal: int, until: float, batches: int
    ) -> Stage:
        """A task for each tuple of none, one or two parents, as the first of so many `batches`."""
        budgets = run.split(len(parents), run.share(until, batches))
        pairs = zip(parents, budgets, strict=True)
        results = yield [Task(_improve, (self, goal, *own), budget) for own, budget in pairs]
        return Front.joined(result.value for result in results)

    def go_on_from_best(self, run: Run, until: float, chains: int) -> Stage:
        goal, chains = self.goal(run), filling_slots(run, chains)
        seconds = iterations(run, until) * iteration_seconds(run) / chains
        best = None
        for left in range(batches_for(seconds, _ROUNDS), 0, -1):
            parents = [() if best is None else (best.orders[0],)] * chains
            found = yield from self.improve(run, parents, goal, until, left)
            best = found.take([found.values[:, 0].argmin()])
            run.counters["rounds"] += 1
            if best.values[0, 0] <= goal or run.progress >= until:
                break
        assert best is not None
        return best


class Tabu(TabuImprovement):
    """Tabu search in the N7 neighbourhood."""

    chains: int = Field(2, ge=1, le=100_000)
    """The tasks of a round. Under a time limit it is raised to a multiple of the threads."""

    def search(self, run: Run, until: float) -> Stage:
        return self.go_on_from_best(run, until, self.chains)


def iteration_seconds(run: Run) -> float:
    """A guess that only sizes populations and tasks: the budget itself is measured."""
    return 2.2e-9 * (run.instance.operation_count + 100)


def iterations(run: Run, until: float) -> float:
    return until * run.budget.moves(iteration_seconds(run), run.slots)


def _improve(
    context: Context, parameters: TabuImprovement, goal: int, *parents: Indices
) -> TaskResult:
    shop, meter = shop_of(context.instance), meter_of(context)
    rng = np.random.default_rng(context.seed)
    match parents:
        case (start, guide):
            order = offspring(shop, start, guide, rng)
        case (start,):
            order = start
        case _:
            order = dispatched_start(shop, (1.0, 0.0, 0.0), _START_TRIES, rng, meter)
    search = new_search(shop, order, context.seed, (parameters.tenure, 2 * parameters.tenure))
    restarts = 0
    while True:
        tabu_search(search, order, meter, goal, parameters.patience * len(order))
        if search.best[0] <= goal or is_spent(meter):
            break
        order = job_shift(shop, search.best_order, rng)
        restarts += 1
    best = Front(np.array([[search.best[0], 0, 0]]), sorted_by_time(shop, search.best_order)[None])
    return metered_result(context, meter, best, restarts=restarts)
