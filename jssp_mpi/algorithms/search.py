"""The compiled evaluator, moves and archive, behind one object for searches written in Python."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from jssp_mpi.algorithms.base import Algorithm, Context, Plan, Run, Task, TaskResult
from jssp_mpi.algorithms.front import Front, meter_of, metered_result
from jssp_mpi.kernels import moves
from jssp_mpi.kernels.archive import new_archive
from jssp_mpi.kernels.arrays import Indices
from jssp_mpi.kernels.evaluate import checked_order, evaluate_order
from jssp_mpi.kernels.meter import is_spent, spent_fraction
from jssp_mpi.kernels.shop import order_of_job_string, random_order, shop_of
from jssp_mpi.problem.objectives import ALL_OBJECTIVES

Order = Indices | Sequence[int]


class BudgetSpent(BaseException):
    """Ends a search that goes on evaluating. Not an `Exception`, so that it is not swallowed."""


class Search:
    """A task's tools. An *order* lists the operations' numbers, each job's in their sequence.

    Every evaluated order is offered to an archive, whose members are the task's `front`.
    """

    def __init__(self, context: Context) -> None:
        self.instance = context.instance
        self.objectives = context.objectives
        self.rng = np.random.default_rng(context.seed)
        self._context = context
        self._shop = shop_of(context.instance)
        self._meter = meter_of(context)
        self._archive = new_archive(context.objectives, self.instance.operation_count)
        self._ready = np.zeros(self._shop.resources, np.int64)
        self._columns = [ALL_OBJECTIVES.index(name) for name in context.objectives]

    @property
    def done(self) -> bool:
        """Whether the budget is spent or the job is stopping. Never before one evaluation."""
        return self._archive.size[0] > 0 and is_spent(self._meter)

    @property
    def progress(self) -> float:
        """The fraction of the budget that is spent."""
        return spent_fraction(self._meter)

    def evaluate(self, order: Order) -> tuple[float, ...]:
        """The values of the run's objectives, in the instance's unit."""
        if self.done:
            raise BudgetSpent
        checked = checked_order(self._shop, order)
        values = evaluate_order(self._shop, checked, self._ready, self._archive, self._meter)
        return tuple(values[column] / self.instance.ticks_per_unit for column in self._columns)

    def random_order(self) -> Indices:
        return random_order(self._shop, self.rng)

    def order_of_jobs(self, job_string: Sequence[int] | Any) -> Indices:
        """The order in which the k-th occurrence of a job stands for its k-th operation."""
        jobs = self._as_order(job_string)
        if not np.array_equal(np.sort(jobs), self._shop.job):
            raise ValueError("a job string names each job once for each of its operations")
        return order_of_job_string(jobs)

    def exchange(self, order: Order) -> Indices:
        """A neighbour: two random places of the job string are exchanged."""
        jobs = self._shop.job[self._as_order(order)]
        one, other = self.rng.integers(len(jobs), size=2)
        jobs[one], jobs[other] = jobs[other], jobs[one]
        return order_of_job_string(jobs)

    def shift_job(self, order: Order) -> Indices:
        """A distant neighbour: a whole job moves, or two trade places."""
        return moves.job_shift(self._shop, self._as_order(order), self.rng)

    def crossover(self, first: Order, second: Order) -> Indices:
        """A child in which about half of the jobs take their places from each parent."""
        parents = self._as_order(first), self._as_order(second)
        return moves.job_mix(self._shop, *parents, 0.5, self.rng)

    @property
    def front(self) -> Front:
        """The non-dominated solutions so far; with one objective, the best."""
        return Front.of(self._archive)

    def result(self, **counters: int) -> TaskResult:
        """What a task returns: its `value` is the front."""
        return metered_result(self._context, self._meter, self.front, **counters)

    def _as_order(self, order: Order) -> Indices:
        array = np.asarray(order)
        if array.shape != self._shop.job.shape or array.dtype.kind not in "iu":
            raise ValueError(f"an order is a flat list of {len(self._shop.job)} whole numbers")
        return array.astype(np.uint32)


class SingleSearch(Algorithm):
    """An algorithm of one task, whose result is the archive of all that it evaluated."""

    def search(self, search: Search) -> None:
        raise NotImplementedError

    def plan(self, run: Run) -> Plan:
        [result] = yield [Task(_run_search, (self,), run.split(1)[0])]
        return result.value.starts(run.instance)


def _run_search(context: Context, algorithm: SingleSearch) -> TaskResult:
    search = Search(context)
    with contextlib.suppress(BudgetSpent):
        algorithm.search(search)
    return search.result()
