"""What an algorithm is: validated parameters, and a plan that yields batches of pure tasks."""

import math
import time
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from jssp_mpi.errors import InputError
from jssp_mpi.problem.instance import Instance, Integers
from jssp_mpi.problem.objectives import ALL_OBJECTIVES, MAKESPAN, Objectives, check_objectives

DEFAULT_SECONDS = 10.0
_CHECK_SECONDS_AN_OPERATION = 1.5e-6


@dataclass(frozen=True)
class Budget:
    """Limits on a run or a task; the first one reached ends it. False when there is none."""

    evaluations: int | None = None
    cpu_seconds: float | None = None
    wall_seconds: float | None = None

    def __bool__(self) -> bool:
        return self != Budget()

    def moves(self, seconds_each: float, slots: int) -> float:
        """About how many evaluations the budget allows, if each takes so long."""
        limits = (
            (self.evaluations, 1.0),
            (self.cpu_seconds, 1 / seconds_each),
            (self.wall_seconds, slots / seconds_each),
        )
        return min((limit * rate for limit, rate in limits if limit is not None), default=math.inf)

    def fraction_spent(self, evaluations: int, cpu_seconds: float, wall_seconds: float) -> float:
        pairs = (
            (evaluations, self.evaluations),
            (cpu_seconds, self.cpu_seconds),
            (wall_seconds, self.wall_seconds),
        )
        return max(
            (spent / limit if limit else 1.0 for spent, limit in pairs if limit is not None),
            default=0.0,
        )


@dataclass(frozen=True)
class Context:
    """All that a task may depend on, besides its arguments.

    `stop[0]` turns non-zero when the job is interrupted: return at once. A study drops that
    result, and the `solve` command takes it as the best so far.
    """

    instance: Instance
    objectives: Objectives
    seed: int
    budget: Budget
    stop: NDArray[np.uint8]


@dataclass
class TaskResult:
    """What a task returns.

    Each `trace` row is evaluations, CPU seconds, then the best of each of the run's objectives so
    far, in ticks and counted from the task's start. `execute` adds the calling thread's time to
    `cpu_seconds`.
    """

    value: Any = None
    evaluations: int = 0
    counters: dict[str, int] = field(default_factory=dict)
    trace: NDArray[np.float64] | None = None
    cpu_seconds: float = 0.0


@dataclass(frozen=True)
class Task:
    """The call `function(context, *arguments)`, on any rank, so both must pickle.

    It must not change its arguments: on the same rank they are not copies.
    """

    function: Callable[..., TaskResult]
    arguments: tuple[Any, ...] = ()
    budget: Budget = Budget()


@dataclass(frozen=True)
class Tuning:
    """A batch that runs once for each instance, objective set and `key`, whichever run asks.

    Its seeds come from the instance alone, and its cost is recorded apart from the search.
    """

    key: str
    tasks: Sequence[Task]


# A plan returns flat start times in ticks, one array a schedule.
Plan = Generator[Sequence[Task] | Tuning, list[TaskResult], Sequence[Integers]]


@dataclass
class Run:
    """A plan's view of its run. The totals are brought up to date after every batch.

    `slots` is the number of threads on all ranks. Only a plan under a wall-clock budget may let it
    change the search, or results would depend on the allocation.
    """

    instance: Instance
    objectives: Objectives
    budget: Budget
    rng: np.random.Generator
    slots: int = 1
    evaluations: int = 0
    cpu_seconds: float = 0.0
    counters: Counter[str] = field(default_factory=Counter)
    began: float = field(default_factory=time.monotonic)

    @property
    def wall_seconds(self) -> float:
        return time.monotonic() - self.began

    @property
    def progress(self) -> float:
        """The fraction of the budget that is spent; 0 without one."""
        return self.budget.fraction_spent(self.evaluations, self.cpu_seconds, self.wall_seconds)

    def searchable(self, solutions: int) -> float:
        """The progress at which to stop, so that checking the solutions fits a wall-clock limit."""
        if not self.budget.wall_seconds:
            return 1.0
        checking = solutions * self.instance.operation_count * _CHECK_SECONDS_AN_OPERATION
        return max(0.5, 1 - checking / self.budget.wall_seconds)

    def share(self, until: float, batches: int) -> float:
        """The `fraction` for the next of so many equal batches, to end at a progress of `until`."""
        progress = self.progress
        return (until - progress) / (1 - progress) / batches if progress < until else 0.0

    def split(self, tasks: int, fraction: float = 1.0) -> list[Budget]:
        """Budgets for a batch of `tasks` that together spend `fraction` of what is left."""
        budget = self.budget
        cpu_seconds = wall_seconds = None
        if budget.cpu_seconds is not None:
            cpu_seconds = max(0.0, budget.cpu_seconds - self.cpu_seconds) * fraction / tasks
        if budget.wall_seconds is not None:
            waves = -(-tasks // self.slots)
            wall_seconds = max(0.0, budget.wall_seconds - self.wall_seconds) * fraction / waves
        if budget.evaluations is None:
            return [Budget(None, cpu_seconds, wall_seconds)] * tasks
        left = max(0, budget.evaluations - self.evaluations)
        each, extra = divmod(min(left, max(1, round(left * fraction))), tasks)
        return [Budget(each + (task < extra), cpu_seconds, wall_seconds) for task in range(tasks)]


class Algorithm(BaseModel):
    """Subclasses declare their parameters as fields and implement `plan`.

    A plan must be a function of its run and its tasks' results alone: resuming replays it.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    objective_counts: ClassVar[tuple[int, ...]] = (1, 2, 3)
    makespan_only: ClassVar[bool] = False
    # False: the search needs a budget, and gets DEFAULT_SECONDS without one.
    ends_by_itself: ClassVar[bool] = False

    def plan(self, run: Run) -> Plan:
        raise NotImplementedError(f"{type(self).__name__} must define plan(self, run)")

    def cost(self, instance: Instance, budget: Budget) -> float:
        """A rough guess of a run's CPU seconds, so that long runs can start first."""
        if budget.cpu_seconds is not None:
            return budget.cpu_seconds
        moves = budget.evaluations or 2000 * instance.operation_count
        return moves * instance.operation_count * 1e-9

    def warm_up(self, objectives: Objectives) -> None:
        """Compile or load the kernels, by default with a short run on a toy instance."""
        from jssp_mpi.algorithms.driver import rehearse

        rehearse(self, objectives)

    def choose_objectives(self, asked: Sequence[str] | None) -> Objectives:
        """The objectives of a run, or an `InputError` if this algorithm cannot handle them."""
        counts = (1,) if self.makespan_only else self.objective_counts
        if asked is None:
            return MAKESPAN if counts == (1,) else ALL_OBJECTIVES[: max(counts)]
        objectives = check_objectives(asked)
        if self.makespan_only and objectives != MAKESPAN:
            raise InputError(f"it minimises makespan alone, not {', '.join(objectives)}")
        if len(objectives) not in counts:
            wanted = " or ".join(map(str, counts))
            raise InputError(f"it takes {wanted} objectives, not {len(objectives)}")
        return objectives
